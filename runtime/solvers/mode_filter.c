#include "runtime/solvers/mode_filter.h"

#include "runtime/operators/clamps.h"
#include "runtime/operators/fields.h"
#include "runtime/solvers/gradients.h"
#include "runtime/spaces/transfer.h"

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
  const ModeFilter *m = context;
  PETSC(VecSet(gradient, 0));
  for (int f = 0; f < layout_field_count(m->layout); f++) {
    field_extract(m->layout, f, load, m->part);
    gradients_estimate(m->gradients, m->part, m->image);
    field_add(m->layout, f, 1, m->image, gradient);
  }
}

// The mass may be complex, so GMRES finds the gradient whose load on the potentials is that of x.
static void create_projection(Pool *pool, LinearSystem system, ModeFilter *m) {
  const Discretisation *discretisation = system.discretisation;
  const Team *team = discretisation->mesh->team;
  const Space *space = m->layout->spaces[0];
  m->gradients = gradients_create(pool, discretisation, space, 0, NULL,
                                  find_clamps(pool, discretisation, 0, true));
  if (!m->gradients) return;
  m->load = vector_create(pool, team, m->layout->size);
  m->gradient = vector_like(pool, m->load);
  m->projection = krylov_create(pool, team, KSPGMRES, m->mass, "potential_");
  precondition_with(krylov_preconditioner(m->projection),
                    vector_operator(pool, team, m->layout->size, estimate_gradient, m),
                    "riesz cycle");
  PETSC(KSPSetFromOptions(m->projection));
}

ModeFilter *mode_filter_create(Pool *pool, LinearSystem system, Mat mass) {
  const Space *space = system.layout->spaces[0];
  const Element *element = &space->element;
  const Team *team = space->mesh->team;
  ModeFilter *m = NEW(pool, ModeFilter);
  *m = (ModeFilter){.layout = system.layout,
                    .least_value = ZERO_VALUE * system.discretisation->properties.eigen_scale,
                    .mass = mass};
  if (element->k == 0) return m;
  const Space *curls = space_sibling(pool, space, element->k + 1, element->degree);
  m->curl = derivative_matrix(pool, space, curls, SPAN_WHOLE);
  m->derivative = vector_create(pool, team, space_size(curls, SPAN_WHOLE));
  m->part = vector_create(pool, team, space_size(space, SPAN_WHOLE));
  m->image = vector_like(pool, m->part);
  create_projection(pool, system, m);
  return m;
}

void mode_filter_correct(const ModeFilter *m, Vec weighted, Vec correction) {
  if (!m->gradients) return;
  double norm;
  PETSC(VecNorm(correction, NORM_2, &norm));
  PETSC(MatMult(m->mass, correction, m->load));
  if (weighted) PETSC(VecAXPY(m->load, -1, weighted));
  PETSC(
      KSPSetTolerances(m->projection, 0, ROUGH_TOLERANCE * norm, PETSC_MAX_REAL, MOST_ITERATIONS));
  PETSC(KSPSolve(m->projection, m->load, m->gradient));
  PETSC(VecAXPY(correction, -1, m->gradient));
}

static bool is_much_gradient(const ModeFilter *m, Vec u, Vec weighted) {
  if (!m->gradients) return false;
  estimate_gradient((void *)m, weighted, m->gradient);
  return vector_dot(m->gradient, m->gradient) > pow(LARGEST_GRADIENT, 2) * vector_dot(u, u);
}

bool mode_filter_accepts(const ModeFilter *m, double magnitude, Vec u, Vec weighted) {
  if (magnitude < m->least_value || is_much_gradient(m, u, weighted)) return false;
  if (!m->curl) return true;
  double curl = 0;
  for (int f = 0; f < layout_field_count(m->layout); f++) {
    field_extract(m->layout, f, u, m->part);
    PETSC(MatMult(m->curl, m->part, m->derivative));
    curl += vector_dot(m->derivative, m->derivative);
  }
  return curl > ZERO_CURL * ZERO_CURL * vector_dot(u, u);
}
