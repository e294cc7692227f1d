// The checked meaning of a form in a given dimension: scalar expressions in physical quantities.
#pragma once

#include "compiler/form/form.h"
#include "compiler/language/tensor.h"
#include "compiler/support/digest.h"

// Kernels of earlier versions are matched by integrands that are derived as they were then.
enum { FIRST_WEIGHTED_ABI = 3 };

typedef enum {
  CONSTANT_NUMBER,      // a plain number from "coefficients"
  CONSTANT_BY_VOLUME,   // a table, looked up by the cell's volumes
  CONSTANT_BY_SURFACE,  // a table, looked up by the facet's surfaces
  CONSTANT_ON_EXTERIOR, // 1 on the exterior facets, else 0
  CONSTANT_WEIGHT,      // a number of the preconditioner's, which the runtime works out
} ConstantKind;

typedef struct {
  Region region;
  Region
      from; // the volume on whose side a surface counts; unnamed, the side that its normal leaves
  int term;
  double value;
} TableRow;

// In a table, the first row of each term whose region holds a place gives that term's value there.
// The terms add up, and a place that no row holds gets `number`.
typedef struct {
  ConstantKind kind;
  double number;
  TableRow *rows;
  int row_count;
  int weight_number;
} Constant;

static inline bool varies_by_region(const Constant *constant) {
  return constant->row_count || constant->kind == CONSTANT_ON_EXTERIOR;
}

// What is integrated over the cells, and over the facets, each cell seeing its own side of them.
// Either may be zero.
typedef struct {
  Expr cell, facet;
} Integrand;

// How a functional is computed: by the kernels of `owner`, where the functional can be nonzero.
typedef struct {
  Integrand integrand; // of its own kernels; zero if it has another owner
  int owner;
  double factor; // multiplies what the kernels give
} SharedSum;

typedef struct {
  Pool *pool;
  const Form *form;
  int dim;
  int abi; // the version of the kernel ABI, whose rules the integrands are derived by
  Graph *graph;
  Constant *constants;
  int constant_count;
  KeyMap *shared_keys;
  Expr *shared_constants; // by key
  Tensor *coefficients;   // as in the form
  bool *is_used;          // by coefficient: whether an expression names it

  Integrand bilinear, linear;
  struct Block *blocks; // by field; see blocks.h
  Integrand *functionals;
  SharedSum *sums;                   // by functional
  Expr squared_error[MAX_FIELDS][2]; // of the value and of its derivative; NULL without "exact"
  Tensor *dirichlet, *probes, *outputs;
} Model;

static inline bool has_released_derivation(const Model *model) {
  return model->abi < FIRST_WEIGHTED_ABI;
}

int field_form_degree(const Model *model, int field);

// The number of physical components of a field, or of its derivative.
int field_components(const Model *model, int field, int derivative);
Tensor field_tensor(const Model *model, Op role, int field, int derivative);

// A new constant's leaf. The name is for generated code, and may be NULL.
Expr model_constant(Model *model, Constant constant, const char *name);

// Likewise, unless a constant was made with this key before.
Expr model_shared_constant(Model *model, Digest key, Constant constant, const char *name);

// Whether a leaf is a literal, or a constant that is the same everywhere and known already.
bool is_plain_number(const Model *model, Expr leaf);

// The values of expressions whose leaves are all plain numbers.
double *evaluate_numbers(Pool *pool, const Model *model, const Expr *roots, int count);

// Whether the form has this coefficient, and any expression that has been checked so far names it.
bool coefficient_is_used(const Model *model, const char *name);
