#include "cli/progress.h"

#include <sched.h>

// Starting ranks takes about a second, so a shorter solve has little to gain from them.
#define LONG_SOLVE_SECONDS 10

typedef struct {
  FILE *out;
  double start;
  int spare_processors; // 0 once that has been said
} Printer;

static void print_line(void *context, const char *line) {
  Printer *printer = context;
  fprintf(printer->out, "%s\n", line);
  if (printer->spare_processors > 0 && MPI_Wtime() - printer->start > LONG_SOLVE_SECONDS) {
    fprintf(printer->out, "this solve uses one processor of %d; --ranks N shares it among N\n",
            printer->spare_processors + 1);
    printer->spare_processors = 0;
  }
  fflush(printer->out);
}

void show_progress(riesz_problem *problem, FILE *out, bool may_advise) {
  static Printer printer;
  cpu_set_t usable;
  printer = (Printer){.out = out, .start = MPI_Wtime()};
  if (may_advise && sched_getaffinity(0, sizeof usable, &usable) == 0)
    printer.spare_processors = CPU_COUNT(&usable) - 1;
  riesz_set_progress(problem, print_line, &printer);
}
