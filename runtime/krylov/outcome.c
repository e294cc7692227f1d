#include "runtime/krylov/outcome.h"

#include <stdio.h>

void report_iteration(Progress progress, int iteration, double residual) {
  char line[80];
  snprintf(line, sizeof line, "  iteration %d, residual %.1e", iteration, residual);
  if (progress.report) progress.report(progress.context, line);
}
