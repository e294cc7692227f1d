#include "runtime/preconditioners/coupled/waves.h"

#include "runtime/preconditioners/coupled/local_phases.h"
#include "runtime/preconditioners/coupled/phases.h"
#include "runtime/preconditioners/coupled/potentials.h"
#include "runtime/spaces/transfer.h"

typedef struct {
  const Space *space; // NULL where there are none
  Mat derivative, cycle;
  Vec r, x;
  const LocalPhases *local_phases; // an imaginary part has those of its unknown
} Potentials;

typedef struct {
  Layout layout;
  Mat matrix, coarse; // the second may be NULL
  Mat cycles[MAX_FIELDS];
  Potentials potentials[MAX_FIELDS];
  bool has_potentials;
  Phases cycle_phases, potential_phases;
  Vec residual, correction, field_r[MAX_FIELDS], field_x[MAX_FIELDS];
} Waves;

static void load_potentials(const Waves *w, int field, Vec r, Vec load) {
  field_extract(&w->layout, field, r, w->field_r[field]);
  PETSC(MatMultTranspose(w->potentials[field].derivative, w->field_r[field], load));
}

static void solve_for_gradient(const Potentials *p, Vec gradient) {
  PETSC(MatMult(p->cycle, p->r, p->x));
  PETSC(MatMult(p->derivative, p->x, gradient));
}

static void correct_potentials(const Waves *w, Vec r, Vec x) {
  const int count = layout_field_count(&w->layout);
  for (int f = 0; f < count; f++) {
    const Potentials *p = &w->potentials[f];
    if (p->space) load_potentials(w, f, r, p->r);
    if (p->local_phases) local_phases_apply(p->local_phases, (ComplexPair){p[-1].r, p->r});
  }
  for (int f = 0; f < count; f++)
    if (w->potentials[f].space) solve_for_gradient(&w->potentials[f], w->field_x[f]);
  phases_add(&w->potential_phases, &w->layout, w->field_x, x);
}

static void apply_waves(void *context, Vec r, Vec x) {
  const Waves *w = context;
  const int count = layout_field_count(&w->layout);
  PETSC(VecSet(x, 0));
  for (int f = 0; f < count; f++) {
    if (!w->cycles[f]) continue;
    field_extract(&w->layout, f, r, w->field_r[f]);
    PETSC(MatMult(w->cycles[f], w->field_r[f], w->field_x[f]));
  }
  phases_add(&w->cycle_phases, &w->layout, w->field_x, x);
  if (w->has_potentials) {
    PETSC(MatResidual(w->matrix, r, x, w->residual));
    correct_potentials(w, w->residual, x);
  }
  if (!w->coarse) return;
  PETSC(MatResidual(w->matrix, r, x, w->residual));
  PETSC(MatMult(w->coarse, w->residual, w->correction));
  PETSC(VecAXPY(x, 1, w->correction));
}

static Potentials create_potentials(Pool *pool, const Discretisation *discretisation,
                                    const Space *space, int field, SolverView *view) {
  const Element *element = &space->element;
  if (element->k == 0 || element->k == element->dim) return (Potentials){0};
  Potentials p = {.space = space_sibling(pool, space, element->k - 1, element->degree)};
  if (space_global_size(p.space, SPAN_WHOLE) == 0) return (Potentials){0};
  solver_view_add(view, NULL, "the potentials, with the operator's sign:");
  view->depth++;
  p.derivative = derivative_matrix(pool, p.space, space, SPAN_WHOLE);
  p.cycle =
      potential_cycle(pool, discretisation, (PotentialProblem){space, p.space, field, false}, view);
  view->depth--;
  return p;
}

// Random coefficients are all stiffness. A cycle's answer to them weighs all materials alike.
static void choose_phases(Pool *pool, Waves *w, const FieldBlocks *blocks, bool are_to_scale) {
  Vec stiff[MAX_FIELDS] = {0}, exact[MAX_FIELDS] = {0};
  for (int f = 0; f < layout_field_count(&w->layout); f++) {
    if (!w->cycles[f]) continue;
    vector_fill_random(w->layout.spaces[f], SPAN_WHOLE, 5, stiff[f] = w->field_r[f]);
    const Potentials *p = &w->potentials[f];
    if (!p->space) continue;
    PETSC(MatMultTranspose(p->derivative, stiff[f], p->r));
    solve_for_gradient(p, exact[f] = w->field_x[f]);
  }
  w->cycle_phases =
      estimate_phases(pool, &w->layout, w->matrix, blocks->matrices, stiff, are_to_scale);
  if (w->has_potentials)
    w->potential_phases =
        estimate_phases(pool, &w->layout, w->matrix, blocks->matrices, exact, are_to_scale);
}

typedef struct {
  const Waves *waves;
  int real; // the first part of a complex unknown
  Mat block;
} PotentialForms;

static void apply_potential_forms(void *context, Vec x, ComplexPair of_operator, Vec of_block) {
  const PotentialForms *forms = context;
  const Waves *w = forms->waves;
  const int f = forms->real;
  PETSC(MatMult(w->potentials[f].derivative, x, w->field_x[f]));
  PETSC(MatMult(forms->block, w->field_x[f], w->field_r[f]));
  PETSC(MatMultTranspose(w->potentials[f].derivative, w->field_r[f], of_block));
  PETSC(VecSet(w->correction, 0));
  field_add(&w->layout, f, 1, w->field_x[f], w->correction);
  PETSC(MatMult(w->matrix, w->correction, w->residual));
  load_potentials(w, f, w->residual, of_operator.real);
  load_potentials(w, f + 1, w->residual, of_operator.imaginary);
}

static void choose_local_phases(Pool *pool, const Discretisation *discretisation, Waves *w,
                                const FieldBlocks *blocks) {
  const Phases *common = &w->potential_phases;
  for (int f = 0; f < layout_field_count(&w->layout); f += 2) {
    Potentials *p = &w->potentials[f + 1];
    if (!p->space) continue;
    const PotentialProblem potentials = {w->layout.spaces[f], p->space, f, false};
    const PhaseProblem problem = {.space = p->space,
                                  .condenser =
                                      potential_condenser(pool, discretisation, potentials),
                                  .apply = apply_potential_forms,
                                  .context = &(PotentialForms){w, f, blocks->matrices[f]},
                                  .common = CMPLX(common->entry[f][f], common->entry[f + 1][f])};
    p->local_phases = estimate_local_phases(pool, problem);
  }
}

static void add_field(Pool *pool, const Discretisation *discretisation, Waves *w, int f, Mat cycle,
                      SolverView *view) {
  const Space *space = w->layout.spaces[f];
  w->field_r[f] = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE));
  w->field_x[f] = vector_like(pool, w->field_r[f]);
  if (!(w->cycles[f] = cycle)) return;
  Potentials *p = &w->potentials[f];
  *p = f && cycle == w->cycles[f - 1] ? p[-1]
                                      : create_potentials(pool, discretisation, space, f, view);
  if (!p->space) return;
  p->r = vector_create(pool, space->mesh->team, space_size(p->space, SPAN_WHOLE));
  p->x = vector_like(pool, p->r);
  w->has_potentials = true;
}

Mat wave_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                        FormSum sum, const FieldBlocks *blocks, SolverView *view) {
  const Team *team = discretisation->mesh->team;
  const Form *form = discretisation->model->form;
  const SolverPlan *plan = discretisation->plan;
  Waves *w = NEW(pool, Waves);
  *w = (Waves){.layout = *layout,
               .matrix = form_sum_matrix(pool, discretisation, sum, layout),
               .residual = vector_create(pool, team, layout->size),
               .correction = vector_create(pool, team, layout->size)};
  for (int f = 0; f < layout_field_count(layout); f++) {
    add_field(pool, discretisation, w, f, blocks->cycles[f], view);
  }
  choose_phases(pool, w, blocks, !form->preconditioner);
  if (form->is_complex) choose_local_phases(pool, discretisation, w, blocks);
  const bool is_self_adjoint = plan->is_self_adjoint && !(form->eigen_mass && form->is_complex);
  const CoupledProblem problem = {sum, is_self_adjoint ? OPERATOR_SELF_ADJOINT : OPERATOR_GENERAL,
                                  plan->coupled.degree};
  w->coarse = coupled_coarse_create(pool, discretisation, layout, problem, view);
  return vector_operator(pool, team, layout->size, apply_waves, w);
}
