// Prints the lines of a solve's progress.
#pragma once

#include <riesz.h>
#include <stdbool.h>
#include <stdio.h>

// If `may_advise`, a solve that grows long says once that the machine has cores to spare.
void show_progress(riesz_problem *problem, FILE *out, bool may_advise);
