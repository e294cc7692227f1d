// Derives the preconditioner's form on each field. See "Blocks" in docs/preconditioner.md.
#pragma once

#include "compiler/model/elimination.h"

// The preconditioner's symmetric positive form on one field. The parts of an unknown have the same.
typedef struct Block {
  Integrand whole;
  Integrand zeroth_order; // the part with no derivative
  Expr alpha, beta;       // the sizes of the coefficients of the two orders, before any floor
  Expr mass;              // the eigenproblem's mass, or else the inner product of the gauge
  Elimination elimination;
} Block;

// Blocks hold weights: numbers that the runtime sets once it knows the mesh and the coefficients.
// With s_ab the size of the coupling of slots a and b, a mixed system's slot a has the coefficient
//
//   W_a = V_a + sum_b schur_ab s_ab s_ba / V_b,   V_a = s_aa + uniform_a + sum_b share_ab s_ab.
typedef enum {
  WEIGHT_FLOOR,       // by field: the least mass coefficient, or an eigenproblem's shift
  WEIGHT_GAUGE,       // the gauge's coefficient where the form has no faint mass
  WEIGHT_NEGLIGIBLE,  // a mass coefficient is faint above this,
  WEIGHT_FAINT,       // and up to this
  WEIGHT_UNIFORM,     // by slot
  WEIGHT_SHARE,       // by two slots
  WEIGHT_SCHUR,       // by two slots; 1 or 0
  WEIGHT_FACET_SHARE, // by two fields of one family, whose values a boundary term couples
  WEIGHT_POLE,        // the multiple of the mass that an eigenproblem takes from K; then its root
  WEIGHT_ELIMINATED,  // by dependent field; 1 if its leader's block takes its terms, else 0
} WeightKind;

static inline int weight_number(WeightKind kind, int first, int second) {
  return ((int)kind * MAX_SLOTS + second) * MAX_SLOTS + first;
}

// The constant of the kernels that holds a weight.
Expr weight_constant(Model *model, WeightKind kind, int first, int second);

// (u, v), or (du, dv) if `derivative` is 1, with u in the given role.
Expr l2_inner_product(const Model *model, Op role, int field, int derivative);

// (u, v) + (du, dv), with u in the given role.
Expr riesz_inner_product(const Model *model, Op role, int field);

// `given` is the user's preconditioner, or else the bilinear form. `eigen_mass` may be NULL.
void derive_blocks(Model *model, Integrand given, Expr eigen_mass);

// Whether a plain eigenproblem's modes are sought around a pole, by solves with the form less that
// multiple of the mass.
static inline bool is_inverted_eigenproblem(const Model *model) {
  return model->eigen_mass && (model->form->has_eigen_target || model->form->is_complex);
}

// Whether the blocks take the weights by slot.
bool blocks_are_weighted(const Model *model);

// Whether a weight by two slots stands for a complex coupling, and is set for the real parts alone.
static inline bool has_complex_weights(const Model *model) {
  return model->form->is_complex && has_current_derivation(model);
}
