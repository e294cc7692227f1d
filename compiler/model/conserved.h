// What a residual conserves. The chain rule turns Dt(H) into H'(u) Dt(u), and a step that jumps
// over a peak of H' then loses what the peak holds. So the residual is written G + Dt(Q), where Q
// has the terms H v, and the steps take differences of Q itself. See docs/time.md.
#pragma once

#include "compiler/model/model.h"

// With this shift, the kernel of `linear` gives -Q alone. With any other it gives -(G + shift Q).
#define SHIFT_FOR_CONSERVED (-1.0)

// What stands for Dt(quantity) in a residual, until separate_conserved() has seen the whole of it.
// `rate` is the derivative by the chain rule.
Expr mark_conserved(Model *model, Expr quantity, Expr rate);

// `e` with the chain rule in place of each mark, for an `e` that stands under another Dt.
Expr unmark_conserved(const Model *model, Expr e);

typedef struct {
  Integrand rest, conserved; // G and Q
} SeparatedResidual;

// Dt(H) goes into Q if the residual is linear in it, with a factor that never changes. Any other
// Dt(H) conserves nothing, and stays in G by the chain rule.
SeparatedResidual separate_conserved(Model *model, Integrand residual);

// Whether Q is not zero.
bool has_conserved_terms(const Model *model);
