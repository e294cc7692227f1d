#include "compiler/model/own_terms.h"

#include "compiler/language/calculus.h"

// A diagonal has one phase if the modulus of its sum is this close to the sum of its moduli.
#define ONE_PHASE 0.999999

// A tensor counts as semidefinite if this share of its trace, added to its diagonal, makes it
// definite.
#define ROUNDED_EIGENVALUE 1e-12

typedef struct {
  int size;
  Expr entry[MAX_DIM][MAX_DIM], trace;
} SymmetricMatrix;

// The real or the imaginary part of a slot's own coefficient, averaged over the components of its
// unknown, and made symmetric.
static SymmetricMatrix own_coefficient(const Model *model, Expr integrand, int slot,
                                       bool is_imaginary) {
  Graph *g = model->graph;
  const Unknown *unknown = &model->form->unknowns[model->form->fields[slot_field(slot)].unknown];
  const int stride = 1 + unknown->space.is_complex,
            count = space_part_count(&unknown->space) / stride;
  const Expr zero = make_number(g, 0);
  SymmetricMatrix c = {field_components(model, slot_field(slot), slot_order(slot)),
                       {{zero, zero, zero}, {zero, zero, zero}, {zero, zero, zero}},
                       zero};
  for (int i = 0; i < c.size; i++)
    for (int j = 0; j < c.size; j++) {
      Expr sum = zero;
      for (int f = unknown->first_field; f < unknown->first_field + count * stride; f += stride) {
        const Expr test = field_tensor(model, OP_TEST, f + is_imaginary, slot_order(slot)).entry[i],
                   trial = field_tensor(model, OP_TRIAL, f, slot_order(slot)).entry[j];
        sum = add(g, sum, differentiate(g, differentiate(g, integrand, test), trial));
      }
      c.entry[i][j] = divide(g, sum, make_number(g, count));
    }
  for (int i = 0; i < c.size; i++) {
    c.trace = add(g, c.trace, c.entry[i][i]);
    for (int j = 0; j < i; j++)
      if (c.entry[i][j] != c.entry[j][i])
        c.entry[i][j] = c.entry[j][i] =
            multiply(g, make_number(g, 0.5), add(g, c.entry[i][j], c.entry[j][i]));
  }
  return c;
}

static Term term_of(const Model *model, int slot, const SymmetricMatrix *c, Expr factor,
                    Expr trace_size) {
  Graph *g = model->graph;
  const Tensor u = field_tensor(model, OP_TRIAL, slot_field(slot), slot_order(slot)),
               v = field_tensor(model, OP_TEST, slot_field(slot), slot_order(slot));
  Expr sum = make_number(g, 0);
  for (int i = 0; i < c->size; i++)
    for (int j = 0; j < c->size; j++)
      sum = add(
          g, sum,
          multiply(g, multiply(g, multiply(g, factor, c->entry[i][j]), u.entry[j]), v.entry[i]));
  return (Term){sum, divide(g, trace_size, make_number(g, c->size))};
}

static Expr modulus(Graph *g, Expr real, Expr imaginary) {
  if (is_zero(real) || is_zero(imaginary))
    return apply(g, OP_ABS, is_zero(real) ? imaginary : real);
  return apply(g, OP_SQRT, add(g, multiply(g, real, real), multiply(g, imaginary, imaginary)));
}

// A complex coefficient with its phase taken out. Where its diagonal has several phases, as in a
// perfectly matched layer, only the moduli of that diagonal are sure to be positive.
static SymmetricMatrix without_phase(Graph *g, const SymmetricMatrix *real,
                                     const SymmetricMatrix *imaginary) {
  const Expr zero = make_number(g, 0), trace = modulus(g, real->trace, imaginary->trace);
  SymmetricMatrix c = {.size = real->size, .trace = zero};
  for (int i = 0; i < c.size; i++) {
    c.entry[i][i] = modulus(g, real->entry[i][i], imaginary->entry[i][i]);
    c.trace = add(g, c.trace, c.entry[i][i]);
  }
  for (int i = 0; i < c.size; i++)
    for (int j = 0; j < i; j++) {
      const Expr turned = add(g, multiply(g, real->entry[i][j], real->trace),
                              multiply(g, imaginary->entry[i][j], imaginary->trace));
      c.entry[i][j] = c.entry[j][i] = if_less(g, multiply(g, make_number(g, ONE_PHASE), c.trace),
                                              trace, divide(g, turned, trace), zero);
    }
  return c;
}

Term signed_term(const Model *model, Expr integrand, int slot) {
  Graph *g = model->graph;
  const SymmetricMatrix c = own_coefficient(model, integrand, slot, false);
  return term_of(model, slot, &c, make_number(g, 1), apply(g, OP_ABS, c.trace));
}

static bool is_isotropic(const SymmetricMatrix *c) {
  for (int i = 0; i < c->size; i++)
    for (int j = 0; j < c->size; j++)
      if (i == j ? c->entry[i][i] != c->entry[0][0] : !is_zero(c->entry[i][j])) return false;
  return true;
}

// 1 where all the pivots of `sign` times the tensor are positive, and else 0.
static Expr semidefinite_indicator(Graph *g, SymmetricMatrix c, Expr sign) {
  const Expr zero = make_number(g, 0),
             shift = multiply(g, make_number(g, ROUNDED_EIGENVALUE), c.trace);
  Expr indicator = make_number(g, 1);
  for (int k = 0; k < c.size; k++) {
    const Expr pivot = add(g, c.entry[k][k], shift);
    indicator = if_less(g, zero, multiply(g, sign, pivot), indicator, zero);
    for (int i = k + 1; i < c.size; i++) {
      if (is_zero(c.entry[i][k])) continue;
      for (int j = k + 1; j < c.size; j++)
        c.entry[i][j] =
            subtract(g, c.entry[i][j], multiply(g, divide(g, c.entry[i][k], pivot), c.entry[k][j]));
    }
  }
  return indicator;
}

// Where a tensor has both signs, as in a hyperbolic medium, the diagonal of the sums of its rows'
// magnitudes stands for it. That bounds the tensor, by Gershgorin's theorem.
static Term definite_term(const Model *model, int slot, const SymmetricMatrix *c, Expr sign,
                          Expr trace_size) {
  Graph *g = model->graph;
  if (!has_current_derivation(model) || is_isotropic(c))
    return term_of(model, slot, c, sign, trace_size);
  const Expr zero = make_number(g, 0), is_kept = semidefinite_indicator(g, *c, sign);
  SymmetricMatrix definite = {.size = c->size, .trace = zero};
  for (int i = 0; i < c->size; i++) {
    Expr bound = zero;
    for (int j = 0; j < c->size; j++) bound = add(g, bound, apply(g, OP_ABS, c->entry[i][j]));
    for (int j = 0; j < c->size; j++)
      definite.entry[i][j] =
          is_zero(c->entry[i][j]) && i != j
              ? zero
              : if_less(g, zero, is_kept, multiply(g, sign, c->entry[i][j]), i == j ? bound : zero);
    definite.trace = add(g, definite.trace, definite.entry[i][i]);
  }
  // A trace of one phase is over half the sum of its terms' moduli. Others may cancel.
  return term_of(
      model, slot, &definite, make_number(g, 1),
      make(g, OP_MAX, trace_size, multiply(g, make_number(g, 0.5), definite.trace), NULL));
}

// A real coefficient is multiplied by the sign of its trace.
Term positive_term(const Model *model, Expr integrand, int slot) {
  Graph *g = model->graph;
  const Expr one = make_number(g, 1);
  const SymmetricMatrix real = own_coefficient(model, integrand, slot, false),
                        imaginary = own_coefficient(
                            model, model->form->is_complex ? integrand : make_number(g, 0), slot,
                            model->form->is_complex);
  const Expr size = apply(g, OP_ABS, real.trace);
  if (is_zero(imaginary.trace))
    return definite_term(model, slot, &real,
                         if_less(g, real.trace, make_number(g, 0), make_number(g, -1), one), size);
  const SymmetricMatrix positive = without_phase(g, &real, &imaginary);
  return definite_term(model, slot, &positive, one,
                       make(g, OP_MAX, size, apply(g, OP_ABS, imaginary.trace), NULL));
}

Term borrowed_term(const Model *model, Expr integrand, int field, int other) {
  Graph *g = model->graph;
  const Tensor own = field_tensor(model, OP_TRIAL, field, 0),
               others = field_tensor(model, OP_TRIAL, other, 0);
  Expr moved = make_number(g, 0);
  for (int i = 0; i < own.rows; i++)
    moved = add(g, moved, multiply(g, differentiate(g, integrand, others.entry[i]), own.entry[i]));
  return positive_term(model, moved, value_slot(field));
}
