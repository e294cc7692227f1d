// Which kernels a model needs, and what each computes at a point.
#pragma once

#include "compiler/element/element.h"
#include "compiler/model/blocks.h"

typedef enum {
  FORM_BILINEAR,
  FORM_LINEAR,
  FORM_BLOCK,           // by field
  FORM_ZEROTH_ORDER,    // by field
  FORM_MASS,            // by field
  FORM_FUNCTIONAL,      // by functional
  FORM_ERROR,           // by 2 * field + derivative
  FORM_EIGEN_MASS,      // on all parts, unless the eigenproblem is plain and real
  FORM_BILINEAR_VALUES, // the value_terms() of the parts that have potentials
  FORM_LINEAR_VALUES,   // the value_terms() of all parts, if the form has other terms too
  FORM_LINEAR_FINELY,   // by a finer rule, which shows the error of the operator's rule
  FORM_BORDER_COLUMNS,  // these three are by BorderKind; see compiler/model/globals.h
  FORM_BORDER_ROWS,
  FORM_BORDER_EQUATIONS,
  FORM_EIGEN_STIFFNESS, // of an eigenproblem that is not plain
  FORM_EIGEN_DAMPING,   // times i
} FormKind;

typedef enum {
  KERNEL_ACTION,
  KERNEL_COARSE_ACTION, // at degree 1
  KERNEL_DIAGONALS,     // of the two weighted mass matrices, in the broken basis
  KERNEL_SUM,
} KernelKind;

typedef struct {
  FormKind form;
  KernelKind kind;
  int index;
} KernelId;

// An expression in reference values, to be integrated against one component's basis.
typedef struct {
  Leaf target; // a test function's component; unused by a sum
  Expr value;
} Output;

typedef struct {
  KernelId id;
  bool on_facets;
  const char *name;
  Expr integrand;
  int degree; // the highest of the parts that it writes
  Rule rule;
  bool is_hot; // it runs in every iteration
  Output *outputs;
  Output *unstored; // a hot kernel's outputs as they were before its matrix was stored
  int output_count;
  unsigned reads, writes; // sets of parts
  int *knowns;            // the known functions that it reads, by their leaves' index
  int known_count;
} Kernel;

// The element of a part or of a known function, or of its derivative, as the kernel sees it. In a
// coarse action the parts have degree 1, and the known functions keep their own.
Element kernel_element(const Model *model, const Kernel *kernel, int argument, int derivative);

// The rule for the operator and the load.
Rule model_rule(const Model *model, int geometry_degree);

// Whether the linear form reads the derivative of a test function.
bool load_has_derivative_terms(const Model *model);

Kernel *list_kernels(const Model *model, int geometry_degree, int *count);
