// The unknowns in the space R, each of whose real parts is one number for the whole problem. Such a
// part is called a *global*. See docs/circuits.md.
//
// While a form is lowered, a global is a field of degree 0, so that it has the same algebra and the
// same calculus as any field. Its leaves' indices lie past those of all arguments. No kernel sees
// such a leaf: each becomes a constant, and the terms with globals become a border round the
// fields' operator A:
//
//     | A  B | | u |   | f |
//     | C  D | | g | = | h |
#pragma once

#include "compiler/model/model.h"

// What a global's leaf or constant stands for.
typedef enum {
  GLOBAL_OWN,    // the solution in a result, or previous() in `linear`
  GLOBAL_TRIAL,  // selects a column of a border
  GLOBAL_TEST,   // selects a row
  GLOBAL_LUMPED, // marks the terms that have no measure
  GLOBAL_KNOWN,  // plus a KnownRole
  GLOBAL_GIVEN = GLOBAL_KNOWN + KNOWN_ROLE_COUNT, // plus an entry of `form->given`
  GLOBAL_USE_COUNT = GLOBAL_GIVEN + MAX_GIVEN
} GlobalUse;

// A constant's place among the values of all globals in all uses. A leaf's index is FIRST_GLOBAL
// more.
static inline int global_slot(int use, int global) { return use * MAX_GLOBALS + global; }

static inline bool is_global_leaf(Expr node) {
  return is_leaf(node) && node->uses & USES_FIELD && node->leaf.index >= FIRST_GLOBAL;
}

static inline bool is_global_in_use(const Constant *constant, int use) {
  return constant->kind == CONSTANT_GLOBAL && constant->weight_number / MAX_GLOBALS == use;
}

// Whether a constant takes its value from the vector that a form acts on, and not from those that
// were bound when its action was made.
static inline bool follows_state(const Constant *constant) {
  return constant->kind == CONSTANT_GLOBAL &&
         constant->weight_number < global_slot(GLOBAL_LUMPED, 0);
}

// The terms of a form that have a global for their unknown or their test function.
typedef struct Border {
  Integrand columns;   // B g, with g in the constants of GLOBAL_TRIAL
  Integrand rows;      // C^T t, with t in the constants of GLOBAL_TEST
  Integrand equations; // t . (C u + D g) or t . h, but for the terms with no measure
  Expr lumped;         // those terms
} Border;

typedef struct GlobalData {
  Expr initial, initial_rate, exact; // the last is NULL without "exact"
  bool is_rated;                     // its Dt is in the residual
} GlobalData;

// Lists what known_of_leaf() gives for the globals, and makes room for their data.
void list_known_globals(Model *model);

Expr global_constant(Model *model, int use, int global);

// Whether any of the expressions reads a constant of the globals, in any use.
bool reads_globals(const Model *model, const Expr *roots, int count);

// `e` with a constant for each leaf of a global's value.
Expr bind_globals(Model *model, Expr e);
Tensor bind_global_entries(Model *model, Tensor value);

// The terms of a bilinear or a linear form that join fields alone.
Integrand field_terms(Model *model, Integrand form);

// Takes the terms that have no measure out of what lower_integrals() gives for the cells, and
// returns their sum.
Expr take_lumped_terms(Model *model, Expr *cell);

// Returns field_terms(), and keeps the rest as `model->borders[kind]`.
Integrand split_off_border(Model *model, Integrand form, BorderKind kind);

// `linear` with its border's terms, for questions about what the load reads.
Integrand whole_load(const Model *model);

// Whether the value depends on no position, region or field.
bool is_lumped(const Model *model, Expr e);

// What multiplies one global's selector in a part of a border. `use` is GLOBAL_TRIAL or
// GLOBAL_TEST.
Integrand selected_terms(const Model *model, Integrand terms, GlobalUse use, int global);
