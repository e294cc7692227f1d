// An interpreter for expressions, for work that is not worth a kernel.
#pragma once

#include "compiler/language/graph.h"

typedef struct Evaluator Evaluator;

// Gives a leaf's value at the point being evaluated.
typedef double (*LeafValue)(Expr leaf, const void *context);

Evaluator *evaluator_create(Pool *pool, const Graph *graph, const Expr *roots, int count);
NodeList evaluator_nodes(const Evaluator *evaluator);

// Writes a value for each root.
void evaluator_run(Evaluator *evaluator, LeafValue leaf_value, const void *context,
                   double *results);

// Writes a leaf's values at `count` points, from the point numbered `first`. A leaf outside
// USES_POINT, such as a constant, is asked for once a run, and has that value at every point.
typedef void (*LeafValues)(Expr leaf, const void *context, int first, int count, double *values);

// Writes [point][root]. It is many times faster than a run for each point.
void evaluator_run_many(Evaluator *evaluator, int point_count, LeafValues leaf_values,
                        const void *context, double *results);
