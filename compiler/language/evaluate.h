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
