// The operators of an eigenproblem K x = value M x, or of (K + omega i C - omega^2 M) x = 0, which
// together are called its pencil.
#pragma once

#include "runtime/eigen/columns.h"
#include "runtime/krylov/balance.h"
#include "runtime/operators/complex_vectors.h"
#include "runtime/strategy/plan.h"

typedef struct {
  const Form *form;
  const EigenPlan *plan;
  const Team *team;
  LinearSystem system; // of K; it has no preconditioner under the direct strategy
  Mat mass;
  Mat damping; // i C, or NULL
  Mat weight;  // a plain pencil's M without its phase, which defines lengths and angles of vectors
  Mat blocks;  // the preconditioner's positive forms, times the magnitudes of the row scales
  ComplexVectors vectors;
  Vec x, image; // for the calls below
} Pencil;

const Pencil *pencil_create(Pool *pool, LinearSystem system);

// A random vector whose parts differ even where they have one space, so that it lacks no mode.
void fill_start_vector(const Layout *layout, int seed, Vec x);

// K - pole M, or with damping K + pole i C - pole^2 M.
FormSum pencil_shifted(const Pencil *pencil, double pole);

Dense pencil_columns(Pool *pool, const Pencil *pencil, int count);

// Applies a matrix to each column of a block.
void pencil_multiply(const Pencil *pencil, Mat matrix, Dense block, Dense images);

// conj(a) . matrix b
double complex pencil_product(const Pencil *pencil, Mat matrix, Vec a, Vec b);

// The length of x in the weight.
double pencil_norm(const Pencil *pencil, Vec x);

// The size of x . K x before its terms cancel, from x with a random factor on each entry. Rounding
// changes a mode's value in proportion to it.
double pencil_gross_energy(const Pencil *pencil, Vec x);

// The value of random fields, which is near the top of the spectrum. It is the plan's scale if only
// the unknowns in R have a mass.
double pencil_typical_value(const Pencil *pencil, Vec work);

// The same for K times such a vector, which lies in the stiffest cells of a graded mesh.
double pencil_greatest_value(const Pencil *pencil, Vec work);
