// Measures the stiffness K of an eigenproblem against its mass M, over all quadrature points.
#pragma once

#include "runtime/strategy/plan.h"

typedef struct {
  const CouplingSurvey *cells, *facets;
} FormSurvey;

typedef struct {
  FormSurvey stiffness, mass;

  // A field's own terms are alpha (du, dv) + beta (u, v) in K, and m (u, v) in M. These are ratios
  // to m, over all fields and the points where m is not zero.
  Range beta, alpha, preconditioner_alpha;
  bool has_massless_points;

  // About how far terms on surfaces and of first order can lower an eigenvalue.
  double binding_depth;
} PencilSurvey;

// Collective.
PencilSurvey survey_pencil(Pool *pool, const PlanInput *input);

bool mass_has_derivative(const Form *form, const PencilSurvey *survey);

// Whether the own terms of each field bound all that reads the field, if the mass is positive.
bool has_elliptic_terms(const Form *form, const PencilSurvey *survey);

// About the least eigenvalue of the terms with derivatives. It is infinite if the mass is zero.
double estimate_eigenvalue_scale(const PlanInput *input, const SolverPlan *plan,
                                 const PencilSurvey *survey);
