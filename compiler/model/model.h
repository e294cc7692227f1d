// compiler/model turns a form into its checked meaning in a given dimension: a Model, which holds
// scalar expressions in physical quantities. check.h builds one, and pullback.h takes its
// expressions to the reference cell.
#pragma once

#include "compiler/form/form.h"
#include "compiler/language/tensor.h"
#include "compiler/support/digest.h"

// Kernels of earlier versions are matched by integrands that are derived as they were then.
enum { FIRST_WEIGHTED_ABI = 3, FIRST_PLANNED_ABI = 4 };

typedef enum {
  CONSTANT_NUMBER,      // a plain number from "coefficients"
  CONSTANT_BY_VOLUME,   // a table, looked up by the cell's volumes
  CONSTANT_BY_SURFACE,  // a table, looked up by the facet's surfaces
  CONSTANT_ON_EXTERIOR, // 1 on the exterior facets, else 0
  CONSTANT_WEIGHT,      // a number of the preconditioner's, which the runtime works out
  CONSTANT_TIME,        // t
  CONSTANT_SHIFT,       // d Dt(u) / du, in the time step being solved
  CONSTANT_GLOBAL,      // a number in R, whose `weight_number` is its global_slot()
} ConstantKind;

// What an expression on a facet reads of the form's named fields. Each member is a set of them,
// numbered as in sides.h, which also defines a trace.
typedef struct {
  unsigned fields;
  unsigned beyond_trace; // those of which it reads more than the trace
  bool varies_by_volume; // through a coefficient
} Reading;

// A surface term may be evaluated in the cell that n leaves, or in the cell that n enters.
typedef enum { IN_EITHER_CELL, IN_LEFT_CELL, IN_ENTERED_CELL } TermCell;

typedef struct {
  Region region;
  Region from; // the volume that n leaves; if unnamed, n follows the surface's orientation
  int term;
  double value;
  Reading reading;    // of a surface term whose fields decide its side; otherwise empty
  TermCell term_cell; // the row counts only where the term is evaluated in this cell
} TableRow;

// In a table, the first row of each term whose region holds a place gives that term's value there.
// The terms add up, and a place that no row holds gets `number`.
typedef struct {
  ConstantKind kind;
  double number;
  TableRow *rows;
  int row_count;
  int weight_number;
  bool includes_boundary; // it also holds the far side of its volumes' boundary, or of its surfaces
} Constant;

static inline bool varies_by_region(const Constant *constant) {
  return constant->row_count || constant->kind == CONSTANT_ON_EXTERIOR;
}

// What is integrated over the cells, and over the facets, each cell seeing its own side of them.
// Either integrand may be zero.
typedef struct {
  Expr cell, facet;
} Integrand;

// The forms of an eigenproblem K + omega i C - omega^2 M, on all parts. `damping` is i C, or zero.
typedef struct {
  Integrand stiffness, mass, damping;
} PencilForms;

// How a functional is computed: by the kernels of `owner`, where the functional can be nonzero.
typedef struct {
  Integrand integrand; // of its own kernels; zero if it has another owner
  int owner;
  double factor;    // multiplies what the kernels give
  const char *name; // for generated code
} SharedSum;

// The index of an OP_NORMAL leaf. The user's n turns round if a term moves to the cell across its
// surface, and the other always leaves the cell in which it is evaluated.
enum { NORMAL_OF_TERM, NORMAL_OF_CELL };

// The limit on the number of parts and known functions together.
enum { MAX_ARGUMENTS = 64 };

typedef enum {
  KNOWN_STATE,    // where a residual and its Jacobian are evaluated
  KNOWN_RATE,     // Dt(u)
  KNOWN_PREVIOUS, // previous(u) in a residual
  KNOWN_GIVEN,
  KNOWN_ACCELERATION, // Dt(Dt(u))
  KNOWN_DIAMETER,     // CellDiameter
  KNOWN_ROLE_COUNT
} KnownRole;

// The forms that may have terms with unknowns in R; see globals.h.
typedef enum {
  BORDER_OF_BILINEAR,
  BORDER_OF_LINEAR,
  BORDER_OF_STIFFNESS,
  BORDER_OF_MASS,
  BORDER_OF_DAMPING,
  BORDER_COUNT
} BorderKind;

// A function that kernels read beside the parts. Its leaves are OP_KNOWN, with the index
// `field_count` plus its place in the model's list. An OP_KNOWN leaf with a part's own index is the
// solution in a result, and previous(u) or the random load's function in `linear`.
typedef struct {
  KnownRole role;
  int source; // the part that it belongs to, or the entry of `form->given`
  int part;   // of the given field
  FieldPart field;
} KnownFunction;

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
  Expr time;              // the leaf of t; NULL without the key "time"
  Tensor *coefficients;   // as in the form; no rows for a long list, or one that names an unknown
  struct CoefficientCache *coefficient_cache;
  bool *is_used; // by coefficient: whether an expression names it

  KnownFunction knowns[MAX_ARGUMENTS]; // all parts of given fields, and the others that are used
  int known_count;

  // For a residual F, `linear` is -F and `bilinear` is dF/du + shift dF/dDt(u) +
  // shift^2 dF/dDt(Dt(u)), at the known state.
  Integrand bilinear, linear;
  // A plain eigenproblem has one scalar field or one in H(curl), no damping, and a mass in cells
  // with no derivative. Its `bilinear` is K. Any other has the pencil at its pole as `bilinear`,
  // and is preconditioned as a linear problem is.
  PencilForms pencil;
  Expr eigen_mass;         // on all parts; NULL unless it is a plain eigenproblem
  bool is_nonlinear;       // `bilinear` reads the state or its rate
  bool operator_uses_time; // `bilinear`, or the user's preconditioner, reads t
  unsigned rated_fields;   // the parts whose Dt is in the residual; bit MAX_FIELDS is for globals
  unsigned accelerated_fields;           // those of them whose Dt(Dt()) is there
  bool is_accelerated[MAX_ALL_UNKNOWNS]; // by unknown
  struct Block *blocks;                  // by field; see blocks.h
  Tensor *dirichlet;                     // see dirichlet_value()
  Tensor initial[MAX_FIELDS], initial_rate[MAX_FIELDS];
  Expr presence[MAX_FIELDS];     // 1 where a part lives, and else 0; see presence.h
  struct LocalTerm *local_terms; // see sides.h
  int local_term_count;

  // Of the unknowns in R; see globals.h. Without any, these are NULL.
  KnownFunction *known_globals;
  const struct Border *borders[BORDER_COUNT];
  struct GlobalData *global_data; // by global

  // The real part of each of the form's functionals, and then the imaginary parts.
  Integrand *functionals;
  Expr *lumped_functionals; // their terms with no measure
  SharedSum *sums;          // in the same order
  int functional_count;
  int *imaginary_functionals;        // by the form's functional: a place in those lists, or -1
  Expr squared_error[MAX_FIELDS][2]; // of the value and of its derivative; NULL without "exact"
  Tensor *probes, *outputs;
  Tensor *imaginary_probes, *imaginary_outputs; // with no rows where the result is real
  const struct DerivedResults *derived;         // see derived.h
} Model;

static inline bool has_released_derivation(const Model *model) {
  return model->abi < FIRST_WEIGHTED_ABI;
}

// Whether integrands may be derived by today's rules. Kernels of ABI 3 and earlier need theirs.
static inline bool has_current_derivation(const Model *model) {
  return model->abi >= FIRST_PLANNED_ABI;
}

// A part, or past the parts a known function. The functions below take such an index too.
static inline const FieldPart *model_field(const Model *model, int index) {
  const int parts = model->form->field_count;
  if (index >= FIRST_GLOBAL) return &model->form->globals[(index - FIRST_GLOBAL) % MAX_GLOBALS];
  return index < parts ? &model->form->fields[index] : &model->knowns[index - parts].field;
}

// The leaves' index for a part in a role, or for a given field's first part. -1 if it is not used.
int model_known(const Model *model, KnownRole role, int source);

// Whether the residual has Dt(Dt()) of the unknown, or of one of its components.
static inline bool is_of_second_order(const Model *model, const Unknown *unknown) {
  return model->is_accelerated[unknown - model->form->unknowns];
}

// The derivative by t alone, with every field held still.
Expr time_derivative(const Model *model, Expr e);

// What a condition gives to a part. It has no rows, and so is zero, for a part that is not held.
static inline const Tensor *dirichlet_value(const Model *model, int condition, int field) {
  return &model->dirichlet[(long)condition * model->form->field_count + field];
}

int field_form_degree(const Model *model, int field);

// The number of physical components of a field, or of its derivative.
int field_components(const Model *model, int field, int derivative);
Tensor field_tensor(const Model *model, Op role, int field, int derivative);

// A new constant's leaf. The name is for generated code, and may be NULL.
Expr model_constant(Model *model, Constant constant, const char *name);

// The leaf of the constant that was made with this key before, or else of a new one.
Expr model_shared_constant(Model *model, Digest key, Constant constant, const char *name);

// Whether a leaf is a literal, or a constant that is the same everywhere and known already.
bool is_plain_number(const Model *model, Expr leaf);

// The values of expressions whose leaves are all plain numbers.
double *evaluate_numbers(Pool *pool, const Model *model, const Expr *roots, int count);

// Whether the form has this coefficient, and any expression that has been checked so far names it.
bool coefficient_is_used(const Model *model, const char *name);
