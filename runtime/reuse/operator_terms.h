// Writes each operator of a series as a sum of a few earlier ones, A = sum_q w_q A_q.
//
// K + i omega M needs two such terms at any frequency, and a port's square root one more. The
// weights are fitted to A's action on one random vector, so the form need not be taken apart.
#pragma once

#include "runtime/operators/integral.h"

enum { MOST_TERMS = 6 };

typedef struct {
  Pool *holder;
  Mat matrix;
  int serial;                     // tells it from the terms that had its place before
  Vec direction;                  // of its action, once those of the earlier terms are taken off
  double coordinates[MOST_TERMS]; // of its action, along the directions
} OperatorTerm;

typedef struct {
  Pool *pool;
  Vec random, action;
  OperatorTerm terms[MOST_TERMS];
  double weights[MOST_TERMS];
  int count, serial;
} OperatorTerms;

OperatorTerms *operator_terms_create(Pool *pool, const Layout *layout);

// Sets the weights. An operator that is no such sum becomes a term, and `shared` is then held.
// Once there is no room, it takes the last term's place.
void operator_terms_fit(OperatorTerms *terms, Pool *shared, Mat matrix);

// Takes from x its parts along orthonormal vectors, adding them to `parts` unless that is NULL.
// Returns the norm that is left.
double orthogonalise(Vec x, Vec *vectors, int count, double *parts);
