#include "runtime/nullspaces/faint_mass.h"

#include "compiler/model/gauge.h"
#include "runtime/nullspaces/harmonic_forms.h"
#include "runtime/nullspaces/source_terms.h"
#include "runtime/operators/fields.h"
#include "runtime/strategy/mass_support.h"

#include <float.h>

// The closed forms that vanish wherever the mass is stronger than the level's. They are exactly
// zero there, so the rounding of the stronger masses does not reach their equation.
typedef struct {
  const Nullspace *forms; // whose mass is the modulus of the level's masses
  Mat matrix;             // of their equation
  double complex factor;  // their mass over that matrix
} Level;

struct FaintMass {
  Pool *pool;
  const Nullspace *nullspace;
  Action *action; // B
  Mat matrix;
  // A level holds the later ones of its field. The null space comes last, with the gauge's mass for
  // its equation, which makes the whole regular.
  Level *levels;
  int count, faint_count;
  int first; // of the levels in the current solve
  Mat swept; // the operator, preconditioned by a sweep
  Vec residual, step, right_side, solution, work;
  double error;
};

// Corrects y on each level in turn, by one cycle. The load, if any, acts on the first level only,
// unless `loads_all`.
static void sweep(const FaintMass *m, Vec load, bool loads_all, Vec y) {
  for (int l = m->first; l < m->count; l++) {
    const Level *level = &m->levels[l];
    PETSC(MatMult(level->matrix, y, m->residual));
    if (load && (l == m->first || (loads_all && l < m->faint_count)))
      PETSC(VecAXPY(m->residual, -1, load));
    nullspace_estimate(level->forms, m->residual, m->step);
    complex_add(&m->nullspace->vectors, 1, &(double complex){-level->factor}, &(Vec){m->step}, y);
  }
}

static void multiply_swept(void *context, Vec x, Vec y) {
  PETSC(VecCopy(x, y));
  sweep(context, NULL, false, y);
  PETSC(VecAYPX(y, -1, x));
}

static double norm_of(Vec x) { return sqrt(vector_dot(x, x)); }

// The norm of the first level's answer to a load, by one cycle.
static double response(const FaintMass *m, Vec load) {
  nullspace_estimate(m->levels[m->first].forms, load, m->step);
  return cabs(m->levels[m->first].factor) * norm_of(m->step);
}

static void level_magnitudes(double *entries, int count, int stride) {
  double largest = 0;
  for (int i = 0; i < count; i++) largest = fmax(largest, fabs(entries[i * stride]));
  for (int i = 0; i < count; i++) entries[i * stride] = largest;
}

// The entries of one mesh entity come from the same sums, so each is rounded as the largest is.
static void level_by_entity(const Layout *layout, Vec load) {
  double *entries;
  PETSC(VecGetArray(load, &entries));
  for (int f = 0; f < layout_field_count(layout); f++) {
    const Space *space = layout->spaces[f];
    double *own = entries + layout->offset[f];
    for (int i = 0; i < space->owned_entity_count; i++) {
      const int entity = space->owned_entities[i];
      level_magnitudes(own + space->entity_start[entity],
                       space->entity_size[entity_dimension(space->mesh, entity)], 1);
    }
    for (int cell = 0; cell < space->mesh->owned_cells; cell++)
      level_magnitudes(own + interior_index(space, cell, 0), space->interior_size,
                       batch_width(space, cell / space->simd->lanes));
  }
  PETSC(VecRestoreArray(load, &entries));
}

// The norm of the potentials that the rounding of a load's entries would drive.
static double rounding_of(const FaintMass *m, Vec load) {
  PETSC(VecCopy(load, m->residual));
  level_by_entity(&m->nullspace->layout, m->residual);
  fields_scramble(&m->nullspace->layout, 2, m->residual, m->work);
  return DBL_EPSILON * response(m, m->work);
}

// GMRES on the swept equation. Its residual is about the error of the field itself, which no mass
// weighs, so a weak material counts as much as a strong one. Returns false if the load is rounding.
static bool solve(FaintMass *m, Vec load, bool loads_all, double tolerance) {
  const double rounding = rounding_of(m, load);
  if (!loads_all && !(response(m, load) > ROUNDINGS * rounding)) return false;
  PETSC(VecSet(m->right_side, 0));
  sweep(m, load, loads_all, m->right_side);
  const double size = norm_of(m->right_side);
  if (size == 0) return false;
  Pool *scratch = pool_create(m->pool);
  KSP ksp = krylov_create(scratch, m->nullspace->layout.spaces[0]->mesh->team, KSPGMRES, m->swept,
                          "faint_");
  PETSC(PCSetType(krylov_preconditioner(ksp), PCNONE));
  PETSC(KSPGMRESSetRestart(ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PETSC(KSPSetTolerances(ksp, tolerance, rounding / size, PETSC_DEFAULT, MOST_INNER_ITERATIONS));
  PETSC(KSPSetFromOptions(ksp));
  PETSC(VecScale(m->right_side, 1 / size));
  PETSC(KSPSolve(ksp, m->right_side, m->solution));
  pool_destroy(scratch);
  PETSC(MatResidual(m->swept, m->right_side, m->solution, m->work));
  const double error = norm_of(m->work) - ROUNDINGS * rounding / size;
  if (!(error <= m->error)) m->error = error;
  PETSC(VecScale(m->solution, size));
  return true;
}

// The weakest level goes first. Its potentials may be far larger than the others, and once its
// share of the load is gone, the rounding of that share must not be solved for again.
void faint_mass_absorb(FaintMass *m, Vec load, Vec potentials, double tolerance) {
  if (potentials) PETSC(VecSet(potentials, 0));
  for (m->first = m->faint_count - 1; m->first >= 0; m->first--) {
    if (!solve(m, load, false, tolerance)) continue;
    if (potentials) PETSC(VecAXPY(potentials, 1, m->solution));
    PETSC(MatMult(m->matrix, m->solution, m->work));
    PETSC(VecAXPY(load, -1, m->work));
  }
}

void faint_mass_balance(FaintMass *m, Vec x, const State *boundary, double tolerance) {
  Pool *scratch = pool_create(m->pool);
  Vec load = boundary ? act_on_boundary(scratch, m->action, &m->nullspace->layout, boundary)
                      : vector_like(scratch, x);
  PETSC(MatMult(m->matrix, x, m->work));
  PETSC(VecAXPY(load, 1, m->work));
  m->first = 0;
  if (solve(m, load, true, tolerance)) PETSC(VecAXPY(x, -1, m->solution));
  pool_destroy(scratch);
}

double faint_mass_take_error(FaintMass *m) {
  const double error = m->error;
  m->error = 0;
  return error;
}

// The same problem, in which the gauge's mass is the level's.
static const Discretisation *weigh_as_level(Pool *pool, const Discretisation *d, FaintLevel level) {
  Discretisation *weighed = pool_copy(pool, d, 1, sizeof *d);
  weighed->constants = pool_copy(pool, d->constants, 1, sizeof(Constants));
  weighed->constants->weights =
      pool_copy(pool, d->constants->weights, (size_t)d->model->constant_count, sizeof(double));
  weigh_gauge_as_level(weighed->constants, level);
  return weighed;
}

static void add_level(FaintMass *m, const Discretisation *d, int field, FaintLevel level) {
  const Discretisation *weighed = weigh_as_level(m->pool, d, level);
  Nullspace *forms = nullspace_create(m->pool, weighed, &m->nullspace->layout);
  add_closed_forms(m->pool, forms, weighed, field,
                   find_stronger_support(m->pool, d, field, level.greatest));
  if (nullspace_is_empty(forms)) return;
  const double scale = gauge_takes_weights(d->model) ? 1 : 1 / level.greatest;
  *APPEND(m->pool, m->levels, m->count) =
      (Level){forms, m->matrix, scale * CMPLX(cos(level.phase), -sin(level.phase))};
}

// Kernels of an earlier ABI lack B. The whole operator stands in, with the stiffness's rounding.
FaintMass *faint_mass_create(Pool *pool, const Discretisation *d, const Nullspace *n) {
  const Form *form = d->model->form;
  int level_count = 0;
  for (int f = 0; f < form->field_count; f++) level_count += d->plan->mass[f].level_count;
  if (level_count == 0) return NULL;
  const FormKind kind = has_current_derivation(d->model) ? FORM_BILINEAR_VALUES : FORM_BILINEAR;
  FaintMass *m = NEW(pool, FaintMass);
  *m = (FaintMass){.pool = pool,
                   .nullspace = n,
                   .action = action_create(pool, d, (KernelId){kind, KERNEL_ACTION, 0}, &n->layout),
                   .swept = vector_operator(pool, d->mesh->team, n->layout.size, multiply_swept, m),
                   .residual = vector_like(pool, n->work),
                   .step = vector_like(pool, n->work),
                   .right_side = vector_like(pool, n->work),
                   .solution = vector_like(pool, n->work),
                   .work = vector_like(pool, n->work)};
  m->matrix = action_matrix(pool, m->action);
  for (int f = 0; f < form->field_count; f += 1 + form->is_complex)
    for (int l = 0; l < d->plan->mass[f].level_count; l++)
      add_level(m, d, f, d->plan->mass[f].levels[l]);
  m->faint_count = m->count;
  if (!nullspace_is_empty(n)) *APPEND(pool, m->levels, m->count) = (Level){n, n->mass, 1};
  return m->faint_count ? m : NULL;
}
