// A bilinear integrand at one point, as the matrix between test and trial components.
#pragma once

#include "compiler/model/model.h"

// A slot is a field's value, or its derivative. A coupling is the matrix's block for two slots.
enum { MAX_SLOTS = 2 * MAX_FIELDS };

static inline int value_slot(int field) { return 2 * field; }
static inline int derivative_slot(int field) { return 2 * field + 1; }
static inline int slot_field(int slot) { return slot / 2; }
static inline int slot_order(int slot) { return slot % 2; }

// Whether the two parts are the same, or the real and the imaginary part of one number.
static inline bool are_one_number(const Form *form, int f, int g) {
  return f - form->fields[f].is_imaginary == g - form->fields[g].is_imaginary;
}

typedef struct {
  int slot_count, size;
  int start[MAX_SLOTS + 1]; // each slot's first row and column
  Expr *entries;            // [test component][trial component]
} Couplings;

Couplings couplings_of(Pool *pool, const Model *model, Expr integrand);

// The largest magnitude among a coupling's entries.
Expr coupling_size(Graph *graph, const Couplings *couplings, int test_slot, int trial_slot);

// The real and imaginary parts of a real part's coefficient in its own complex equation.
void coupling_complex_mean(const Model *model, const Couplings *couplings, int slot, Expr *parts);

// The mean of the diagonal of the coupling of two slots of one size.
Expr coupling_mean(Graph *graph, const Couplings *couplings, int test_slot, int trial_slot);
