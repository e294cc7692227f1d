#include "runtime/eigen/mode_filter.h"

#include "runtime/nullspaces/gradients.h"
#include "runtime/operators/fields.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/mass_support.h"

enum { MOST_ITERATIONS = 60 };
#define ROUGH_TOLERANCE 1e-3
#define LARGEST_GRADIENT 0.1 // as a share of a Ritz vector

// Of the least eigenvalue that the stiffness allows; and of a mode's own coefficients.
#define ZERO_VALUE 1e-7
#define ZERO_CURL 1e-6

struct ModeFilter {
  const Layout *layout;
  double least_value;
  Mat mass, curl;       // the second is NULL in H1
  Gradients *gradients; // may be NULL
  KSP projection;
  Vec part, image, derivative, load, gradient;
};

static void estimate_gradient(void *context, Vec load, Vec gradient) {
  const ModeFilter *filter = context;
  PETSC(VecSet(gradient, 0));
  for (int f = 0; f < layout_field_count(filter->layout); f++) {
    field_extract(filter->layout, f, load, filter->part);
    gradients_estimate(filter->gradients, filter->part, filter->image);
    field_add(filter->layout, f, 1, filter->image, gradient);
  }
}

// The mass may be complex, so GMRES finds the gradient whose load on the potentials is that of x.
static void create_projection(Pool *pool, LinearSystem system, ModeFilter *filter) {
  const Discretisation *discretisation = system.discretisation;
  const Team *team = discretisation->mesh->team;
  const Space *space = filter->layout->spaces[0];
  filter->gradients = gradients_create(pool, discretisation, space, 0, NULL,
                                       find_mass_support(pool, discretisation, 0, true));
  if (!filter->gradients) return;
  filter->load = vector_create(pool, team, filter->layout->size);
  filter->gradient = vector_like(pool, filter->load);
  filter->projection = krylov_create(pool, team, KSPGMRES, filter->mass, "potential_");
  precondition_with(krylov_preconditioner(filter->projection),
                    vector_operator(pool, team, filter->layout->size, estimate_gradient, filter),
                    "riesz cycle");
  PETSC(KSPSetFromOptions(filter->projection));
}

ModeFilter *mode_filter_create(Pool *pool, LinearSystem system, Mat mass) {
  const Space *space = system.layout->spaces[0];
  const Element *element = &space->element;
  const Team *team = space->mesh->team;
  ModeFilter *filter = NEW(pool, ModeFilter);
  *filter = (ModeFilter){.layout = system.layout,
                         .least_value = ZERO_VALUE * system.discretisation->plan->eigen.scale,
                         .mass = mass};
  if (element->k == 0) return filter;
  const Space *curls = space_sibling(pool, space, element->k + 1, element->degree);
  filter->curl = derivative_matrix(pool, space, curls, SPAN_WHOLE);
  filter->derivative = vector_create(pool, team, space_size(curls, SPAN_WHOLE));
  filter->part = vector_create(pool, team, space_size(space, SPAN_WHOLE));
  filter->image = vector_like(pool, filter->part);
  create_projection(pool, system, filter);
  return filter;
}

void mode_filter_correct(const ModeFilter *filter, Vec weighted, Vec correction) {
  if (!filter->gradients) return;
  double norm;
  PETSC(VecNorm(correction, NORM_2, &norm));
  PETSC(MatMult(filter->mass, correction, filter->load));
  if (weighted) PETSC(VecAXPY(filter->load, -1, weighted));
  PETSC(KSPSetTolerances(filter->projection, 0, ROUGH_TOLERANCE * norm, PETSC_MAX_REAL,
                         MOST_ITERATIONS));
  PETSC(KSPSolve(filter->projection, filter->load, filter->gradient));
  PETSC(VecAXPY(correction, -1, filter->gradient));
}

static bool is_much_gradient(const ModeFilter *filter, Vec u, Vec weighted) {
  if (!filter->gradients) return false;
  estimate_gradient((void *)filter, weighted, filter->gradient);
  return vector_dot(filter->gradient, filter->gradient) >
         pow(LARGEST_GRADIENT, 2) * vector_dot(u, u);
}

bool mode_filter_accepts(const ModeFilter *filter, double magnitude, Vec u, Vec weighted) {
  if (magnitude < filter->least_value || is_much_gradient(filter, u, weighted)) return false;
  if (!filter->curl) return true;
  double curl = 0;
  for (int f = 0; f < layout_field_count(filter->layout); f++) {
    field_extract(filter->layout, f, u, filter->part);
    PETSC(MatMult(filter->curl, filter->part, filter->derivative));
    curl += vector_dot(filter->derivative, filter->derivative);
  }
  return curl > ZERO_CURL * ZERO_CURL * vector_dot(u, u);
}
