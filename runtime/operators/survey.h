// What a form's coefficients are like, judged from samples on the base mesh, and so alike on all
// ranks.
#pragma once

#include "compiler/model/blocks.h"
#include "runtime/operators/constants.h"

typedef struct {
  double least_alpha, least_beta; // of the positive values; infinite when there are none
  bool lacks_mass;                // beta is zero somewhere
  bool *has_mass;                 // by GroupSet
} FieldTraits;

typedef struct {
  bool is_symmetric, is_positive; // the second allows a kernel
  FieldTraits fields[MAX_FIELDS];
  double least_eigen_ratio; // of alpha to the eigenproblem's mass coefficient
} Traits;

// Fails where a coefficient that is needed has no value, or a field has no coefficient at all.
Traits survey_model(Pool *pool, const Constants *constants);

// Whether the integrand pairs the field's value with its own test function anywhere.
bool has_zeroth_order_term(Pool *pool, const Constants *constants, Integrand form, int field);

// Searches the points of `rule` for the coefficient that makes the integrand infinite or NaN, and
// fails naming it, or else `place`. Returns if the integrand is finite at them all.
void blame_coefficients(Pool *pool, const Constants *constants, Integrand form, Rule rule,
                        const char *place);

// Fails naming the coefficient behind `value`, or else `place`, as not finite at the site.
_Noreturn void blame_site(Pool *pool, const Site *site, Expr value, const char *place);
