// What a form asks to know of its solution.
#pragma once

#include "runtime/problem/solution.h"

// Adds the functionals, errors, probes, eigenvalues and results, and those of each mode.
void report_results(Pool *pool, Context *context, const Solution *solution, json_t *report);

// Writes the output fields to a VTU file. Returns the file to open.
const char *write_fields(Pool *pool, const Solution *solution, const char *path);

// The state of one mode of an eigenproblem, from 0. Mode 0 is any other problem's solution.
const State *state_of_mode(Pool *pool, const Solution *solution, int mode);
