#include "runtime/solvers/nullspace.h"

#include "runtime/solvers/cohomology.h"
#include "runtime/solvers/gradients.h"

#include <math.h>

// The share of a load along the kernel that is worth a warning, and that is an error.
#define NOTABLE_MISFIT 1e-3
#define LARGEST_MISFIT 5e-2

struct Nullspace {
  Layout layout;
  Mat field_mass[MAX_FIELDS], mass;
  Vec field_x[MAX_FIELDS], field_y[MAX_FIELDS], work, weighted;
  Gradients *gradients; // may be NULL
  Vec *harmonic;        // orthonormal in the mass
  int harmonic_count;
  int form_degree;
  bool is_hodge; // whose standard statement drops the harmonic part of the source
};

static void multiply_mass(void *context, const double *x, double *y) {
  const Nullspace *n = context;
  for (int f = 0; f < MAX_FIELDS && n->field_mass[f]; f++) {
    array_view_open(n->field_x[f], x + n->layout.offset[f]);
    array_view_open(n->field_y[f], y + n->layout.offset[f]);
    PETSC(MatMult(n->field_mass[f], n->field_x[f], n->field_y[f]));
    array_view_close(n->field_x[f]);
    array_view_close(n->field_y[f]);
  }
}

static void create_mass(Pool *pool, const Discretisation *discretisation, Nullspace *n) {
  const Team *team = discretisation->mesh->team;
  for (int f = 0; f < discretisation->model->form->field_count; f++) {
    const Layout own = layout_of_field(n->layout.spaces[f], f);
    n->field_mass[f] = action_matrix(
        pool, action_create(pool, discretisation, (KernelId){FORM_MASS, KERNEL_ACTION, f}, &own));
    n->field_x[f] = array_view_create(pool, team, own.size);
    n->field_y[f] = array_view_create(pool, team, own.size);
  }
  n->mass = shell_matrix(pool, team, n->layout.size, multiply_mass, n);
  n->work = vector_create(pool, team, n->layout.size);
  n->weighted = vector_create(pool, team, n->layout.size);
}

void nullspace_remove(Nullspace *n, Vec x) {
  if (n->gradients) gradients_remove(n->gradients, x);
  PETSC(MatMult(n->mass, x, n->weighted));
  for (int i = 0; i < n->harmonic_count; i++)
    PETSC(VecAXPY(x, -vector_dot(n->weighted, n->harmonic[i]), n->harmonic[i]));
}

// Takes away what the operator sees of h, and what is known of the kernel. Returns the norm that is
// left, and scales it to 1.
static double purify(Nullspace *n, Mat matrix, Krylov *krylov, Vec h, double rtol) {
  PETSC(MatMult(matrix, h, n->weighted));
  krylov_solve(krylov, n->weighted, n->work, rtol, 500, (Progress){0});
  PETSC(VecAXPY(h, -1, n->work));
  nullspace_remove(n, h);
  PETSC(MatMult(n->mass, h, n->weighted));
  const double norm = sqrt(vector_dot(h, n->weighted));
  if (norm > 0) PETSC(VecScale(h, 1 / norm));
  return norm;
}

// A first pass leaves a random vector's kernel and some error. A second keeps a kernel, but not an
// error.
static void find_harmonic_forms(Pool *pool, const Discretisation *discretisation, Nullspace *n,
                                const Preconditioner *preconditioner, int bound) {
  const Team *team = discretisation->mesh->team;
  Pool *scratch = pool_create(pool);
  Mat matrix = action_matrix(scratch, action_create(scratch, discretisation,
                                                    (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0},
                                                    &n->layout));
  Krylov *krylov = krylov_solver_create(
      scratch, team, choose_krylov_method(&discretisation->traits), matrix, preconditioner, false);
  while (n->harmonic_count < bound) {
    Vec h = vector_create(pool, team, n->layout.size);
    double *entries;
    PETSC(VecGetArray(h, &entries));
    for (int f = 0; f < discretisation->model->form->field_count; f++)
      space_fill_random(n->layout.spaces[f], SPAN_WHOLE, 100 + n->harmonic_count,
                        entries + n->layout.offset[f]);
    PETSC(VecRestoreArray(h, &entries));
    if (!(purify(n, matrix, krylov, h, 1e-10) > 0 && purify(n, matrix, krylov, h, 1e-5) > 0.5))
      break;
    *APPEND(pool, n->harmonic, n->harmonic_count) = h;
  }
  pool_destroy(scratch);
}

// A field in L2 has no trace of its own, and is held by that of the flux.
static const Constraints *governing_constraints(const Layout *layout, int field) {
  const Element *element = &layout->spaces[field]->element;
  for (int f = 0; element->k == element->dim && f < MAX_FIELDS; f++)
    if (layout->spaces[f] && layout->spaces[f]->element.k == element->k - 1) field = f;
  return &layout->spaces[field]->constraints;
}

// The cells whose gradients have energy. A boundary term of order zero gives energy to others too,
// which this cannot express; the solve then goes on unprojected.
static bool find_clamped_cells(Pool *pool, const Discretisation *discretisation,
                               const bool **clamped) {
  const Model *model = discretisation->model;
  const FieldTraits *traits = &discretisation->traits.fields[0];
  const int k = field_form_degree(model, 0);
  *clamped = traits->has_mass;
  return model->form->field_count == 1 && !model->form->preconditioner && k > 0 && k < model->dim &&
         traits->lacks_mass && discretisation->traits.is_positive &&
         !has_zeroth_order_term(pool, discretisation->constants,
                                (Integrand){make_number(model->graph, 0), model->bilinear.facet},
                                0);
}

Nullspace *nullspace_find(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          const Preconditioner *preconditioner) {
  const Model *model = discretisation->model;
  const int field_count = model->form->field_count;
  Nullspace *n = NEW(pool, Nullspace);
  n->layout = *layout;
  int bound = 0;
  for (int f = 0; f < field_count; f++) {
    const int k = field_form_degree(model, f);
    const bool has_mass =
        has_zeroth_order_term(pool, discretisation->constants, model->bilinear, f);
    const int own = has_mass && (k || discretisation->mesh->base->part_count == 1 ||
                                 !discretisation->traits.fields[f].lacks_mass)
                        ? 0
                        : harmonic_form_bound(pool, discretisation->mesh->base,
                                              governing_constraints(layout, f), k);
    if (own) n->form_degree = k;
    bound += own;
  }
  const bool *clamped;
  const bool has_gradients = find_clamped_cells(pool, discretisation, &clamped);
  if (!bound && !has_gradients) return NULL;
  n->is_hodge = field_count > 1 && n->form_degree > 0 && n->form_degree < model->dim;
  create_mass(pool, discretisation, n);
  if (has_gradients)
    n->gradients = gradients_create(pool, discretisation, layout->spaces[0], n->mass, clamped);
  if (bound) find_harmonic_forms(pool, discretisation, n, preconditioner, bound);
  return n->gradients || n->harmonic_count ? n : NULL;
}

// Removes M part from the load, and returns how little of load . part cancels: 0 for a perfect fit.
static double remove_from_load(const Nullspace *n, Vec part, Vec load) {
  double total;
  PETSC(VecPointwiseMult(n->weighted, part, load));
  PETSC(VecNorm(n->weighted, NORM_1, &total));
  const double misfit = total > 0 ? fabs(vector_dot(part, load)) / total : 0;
  PETSC(MatMult(n->mass, part, n->weighted));
  PETSC(VecAXPY(load, -1, n->weighted));
  return misfit;
}

static const char *judge_misfit(Pool *pool, const Form *form, double misfit, bool is_tolerated,
                                const char *kernel) {
  if (misfit > LARGEST_MISFIT && !is_tolerated)
    fail_input("%s: linear: the source does not fit the kernel of the singular operator, so there "
               "is no solution. About %.0f%% of it lies along %s",
               form->name, 100 * misfit, kernel);
  if (!(misfit > NOTABLE_MISFIT)) return NULL;
  return string_format(pool,
                       "%s: the operator is singular, and the solution is orthogonal to its "
                       "kernel. About %.2g%% of the source was dropped, as it lies along %s",
                       form->name, 100 * misfit, kernel);
}

const char *nullspace_fit_load(Pool *pool, Nullspace *n, const Form *form, Vec load) {
  const char *warning = NULL;
  if (n->gradients) {
    gradients_solve(n->gradients, load, n->work);
    warning = judge_misfit(
        pool, form, remove_from_load(n, n->work, load), false,
        n->layout.spaces[0]->element.k == 1 && form->fields[0].family == FAMILY_HCURL
            ? "gradients; where there is no mass term, a source must be divergence-free"
            : "curls; where there is no mass term, a source must be a gradient");
  }
  if (n->harmonic_count == 0) return warning;
  PETSC(VecSet(n->work, 0));
  for (int i = 0; i < n->harmonic_count; i++)
    PETSC(VecAXPY(n->work, vector_dot(load, n->harmonic[i]), n->harmonic[i]));
  const bool are_constants =
      n->form_degree == 0 || n->form_degree == n->layout.spaces[0]->element.dim;
  const char *harmonic =
      judge_misfit(pool, form, remove_from_load(n, n->work, load), n->is_hodge,
                   are_constants ? "the constants; sources and boundary fluxes must balance"
                                 : "the harmonic forms that the domain's holes admit");
  return harmonic ? harmonic : warning;
}
