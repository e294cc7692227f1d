// The one-dimensional tables of a module, and the contractions with them that hot kernels share.
// Each is written out once.
#pragma once

#include "compiler/element/polynomial.h"
#include "compiler/support/text.h"

typedef enum {
  TABLE_S,
  TABLE_S_SLOPE,
  TABLE_R,
  TABLE_LEGENDRE,
  TABLE_LEGENDRE_SLOPE,
  TABLE_FOLDED_SLOPE, // of the even and odd interpolants of the rule's own points, in turn
  TABLE_S_SQUARED,    // of the broken basis
  TABLE_R_SQUARED,
} TableKind;

typedef struct {
  TableKind kind;
  int degree;
  Rule rule;
  bool at_facet;   // the single point -1 in place of the rule
  bool integrates; // weighted, for the way back from the points
} TableSpec;

typedef struct {
  const char *name;
  int functions, points;
  bool has_parity; // else it is a plain matrix
  bool swapped;    // its first function is odd
} Table;

typedef struct Tables Tables;

Tables *tables_create(Pool *pool, const char *name_prefix);
Table tables_basis(Tables *tables, TableSpec spec);
Table tables_derivative(Tables *tables, int degree, int sign);

typedef struct {
  Table table;
  int outer, inner;
  bool transposed, accumulates, is_folded;
  int fetched_arrays, fetched_points; // its share of the stream
} Contraction;

// The sizes, as arguments of rz_evaluate() or rz_integrate().
const char *contraction_sizes(Pool *pool, Contraction contraction);

// The name of a function (stream, table, in, out) with those sizes built in.
const char *tables_contraction(Tables *tables, Contraction contraction);

// C definitions of all that has been asked for so far.
const char *tables_source(const Tables *tables);
