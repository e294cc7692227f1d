// The checked meaning of a form in a given dimension: scalar expressions in physical quantities.
#pragma once

#include "compiler/form/form.h"
#include "compiler/language/tensor.h"

// Kernels of earlier versions are matched by integrands that are derived as they were then.
enum { FIRST_WEIGHTED_ABI = 3 };

typedef enum {
  CONSTANT_NUMBER,     // a plain number from "coefficients"
  CONSTANT_IN_VOLUME,  // 1 on the region's cells, else 0
  CONSTANT_ON_SURFACE, // 1 on the region's facets, else 0
  CONSTANT_MASS_FLOOR, // what the preconditioner takes for a field's mass coefficient where it is 0
} ConstantKind;

typedef struct {
  ConstantKind kind;
  double number;
  Region region;
  int field;
} Constant;

// What is integrated over the cells, and over the exterior facets. Either may be zero.
typedef struct {
  Expr cell, facet;
} Integrand;

typedef struct {
  Pool *pool;
  const Form *form;
  int dim;
  int abi; // the version of the kernel ABI, whose rules the integrands are derived by
  Graph *graph;
  Constant *constants;
  int constant_count;
  Tensor *coefficients; // as in the form
  bool *is_used;        // by coefficient: whether an expression names it

  Integrand bilinear, linear;
  struct Block *blocks; // by field; see blocks.h
  Integrand *functionals;
  Expr squared_error[MAX_FIELDS][2]; // of the value and of its derivative; NULL without "exact"
  Tensor *dirichlet, *probes, *outputs;
} Model;

int field_form_degree(const Model *model, int field);

// The number of physical components of a field, or of its derivative.
int field_components(const Model *model, int field, int derivative);
Tensor field_tensor(const Model *model, Op role, int field, int derivative);
Expr model_constant(Model *model, Constant constant, const char *name);

// Whether the form has this coefficient, and any expression that has been checked so far names it.
bool coefficient_is_used(const Model *model, const char *name);
