#include "runtime/preconditioners/coupled/potential_stage.h"

#include "runtime/preconditioners/coupled/local_phases.h"
#include "runtime/preconditioners/coupled/phases.h"
#include "runtime/preconditioners/coupled/potentials.h"
#include "runtime/preconditioners/cycle/multigrid.h"
#include "runtime/spaces/transfer.h"

typedef struct {
  const Space *space; // NULL where there are none
  Mat derivative, cycle;
  Vec r, x;
  Vec field_r, field_x;            // in the field's own space
  const LocalPhases *local_phases; // the last of an unknown's parts with potentials has them
} Potentials;

typedef struct {
  Layout layout;
  Potentials potentials[MAX_FIELDS];
  Phases phases;
} PotentialStage;

static void load_potentials(const PotentialStage *s, int field, Vec r, Vec load) {
  const Potentials *p = &s->potentials[field];
  field_extract(&s->layout, field, r, p->field_r);
  PETSC(MatMultTranspose(p->derivative, p->field_r, load));
}

// From the load in `r`, to `field_x`.
static Vec solve_for_derivative(const Potentials *p) {
  PETSC(MatMult(p->cycle, p->r, p->x));
  PETSC(MatMult(p->derivative, p->x, p->field_x));
  return p->field_x;
}

static void apply_stage(void *context, Vec r, Vec x) {
  const PotentialStage *s = context;
  const int count = layout_field_count(&s->layout);
  for (int f = 0; f < count; f++) {
    const Potentials *p = &s->potentials[f];
    if (p->space) load_potentials(s, f, r, p->r);
    if (p->local_phases)
      local_phases_apply(p->local_phases,
                         f % 2 ? (ComplexPair){p[-1].r, p->r} : (ComplexPair){p->r, NULL});
  }
  Vec derivatives[MAX_FIELDS] = {0};
  for (int f = 0; f < count; f++)
    if (s->potentials[f].space) derivatives[f] = solve_for_derivative(&s->potentials[f]);
  PETSC(VecSet(x, 0));
  phases_add(&s->phases, &s->layout, derivatives, x);
}

static Potentials create_potentials(Pool *pool, const Discretisation *discretisation,
                                    const Space *space, int field, SolverView *view) {
  const Element *element = &space->element;
  const Form *form = discretisation->model->form;
  if (element->k == 0 || element->k == element->dim) return (Potentials){0};
  Potentials p = {.space = space_sibling(pool, space, element->k - 1, element->degree)};
  if (space_global_size(p.space, SPAN_WHOLE) == 0) return (Potentials){0};
  solver_view_add(view, NULL, "the potentials, with the operator's sign:");
  view->depth++;
  view->subject =
      string_format(pool, "the potentials of %s", form->unknowns[form->fields[field].unknown].name);
  p.derivative = derivative_matrix(pool, p.space, space, SPAN_WHOLE);
  p.cycle =
      potential_cycle(pool, discretisation, (PotentialProblem){space, p.space, field, false}, view);
  view->subject = NULL;
  view->depth--;
  return p;
}

// The probe is a cycle's answer to a random load, which weighs all materials alike.
static void choose_phases(Pool *pool, PotentialStage *s, BlockedOperator problem) {
  Vec probes[MAX_FIELDS] = {0};
  for (int f = 0; f < layout_field_count(&s->layout); f++) {
    const Potentials *p = &s->potentials[f];
    if (!p->space) continue;
    vector_fill_random(field_space(&s->layout, f), SPAN_WHOLE, 5, p->field_r);
    PETSC(MatMultTranspose(p->derivative, p->field_r, p->r));
    probes[f] = solve_for_derivative(p);
  }
  s->phases = estimate_phases(pool, &s->layout, problem.matrix, problem.blocks->matrices, probes,
                              !problem.discretisation->model->form->preconditioner);
}

typedef struct {
  const PotentialStage *stage;
  int real; // the first part of a complex unknown
  Mat matrix, block;
  Vec x, image; // of the whole layout
} PotentialForms;

static void apply_potential_forms(void *context, Vec x, ComplexPair of_operator, Vec of_block) {
  const PotentialForms *forms = context;
  const PotentialStage *s = forms->stage;
  const Potentials *p = &s->potentials[forms->real];
  PETSC(MatMult(p->derivative, x, p->field_x));
  PETSC(MatMult(forms->block, p->field_x, p->field_r));
  PETSC(MatMultTranspose(p->derivative, p->field_r, of_block));
  PETSC(VecSet(forms->x, 0));
  field_add(&s->layout, forms->real, 1, p->field_x, forms->x);
  PETSC(MatMult(forms->matrix, forms->x, forms->image));
  load_potentials(s, forms->real, forms->image, of_operator.real);
  if (of_operator.imaginary)
    load_potentials(s, forms->real + 1, forms->image, of_operator.imaginary);
}

static void choose_local_phases(Pool *pool, PotentialStage *s, BlockedOperator problem) {
  const Discretisation *discretisation = problem.discretisation;
  Pool *scratch = pool_create(pool);
  Vec x = vector_create(scratch, discretisation->mesh->team, s->layout.size),
      image = vector_like(scratch, x);
  for (int f = 0; f < layout_field_count(&s->layout); f += 2) {
    Potentials *p = &s->potentials[field_space(&s->layout, f + 1) ? f + 1 : f];
    if (!p->space) continue;
    const PotentialProblem potentials = {field_space(&s->layout, f), p->space, f, false};
    PotentialForms forms = {s, f, problem.matrix, problem.blocks->matrices[f], x, image};
    p->local_phases = estimate_local_phases(
        pool, (PhaseProblem){.space = p->space,
                             .condenser = potential_condenser(pool, discretisation, potentials),
                             .apply = apply_potential_forms,
                             .context = &forms,
                             .common = CMPLX(s->phases.entry[f][f], s->phases.entry[f + 1][f])});
  }
  pool_destroy(scratch);
}

static void create_vectors(Pool *pool, const Space *space, Potentials *p) {
  p->r = vector_create(pool, space->mesh->team, space_size(p->space, SPAN_WHOLE));
  p->x = vector_like(pool, p->r);
  p->field_r = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE));
  p->field_x = vector_like(pool, p->field_r);
}

// An additive cycle of a field holds the very terms that make up the one of its potentials.
static bool may_add_to_cycles(const PotentialStage *s, BlockedOperator problem) {
  return problem.discretisation->model->form->unknown_count == 1 &&
         is_sum_of_parts(problem.blocks->cycles[0]) && is_sum_of_parts(s->potentials[0].cycle);
}

static void subtract_phases(PotentialStage *s, const Phases *of_fields) {
  const LocalPhases *local = s->potentials[s->layout.spaces[0]->group ? 0 : 1].local_phases;
  if (local) {
    local_phases_subtract(local, CMPLX(of_fields->entry[0][0], of_fields->entry[1][0]) /
                                     CMPLX(s->phases.entry[0][0], s->phases.entry[1][0]));
    return;
  }
  for (int f = 0; f < MAX_FIELDS; f++)
    for (int g = 0; g < MAX_FIELDS; g++) s->phases.entry[f][g] -= of_fields->entry[f][g];
}

PotentialCorrection potential_stage_create(Pool *pool, BlockedOperator problem,
                                           const Phases *of_fields, SolverView *view) {
  const Discretisation *discretisation = problem.discretisation;
  const Mat *cycles = problem.blocks->cycles;
  PotentialStage *s = NEW(pool, PotentialStage);
  s->layout = *problem.layout;
  bool has_potentials = false;
  for (int f = 0; f < layout_field_count(&s->layout); f++) {
    if (!cycles[f]) continue;
    Potentials *p = &s->potentials[f];
    *p = f && cycles[f] == cycles[f - 1]
             ? p[-1]
             : create_potentials(pool, discretisation, field_space(&s->layout, f), f, view);
    if (!p->space) continue;
    create_vectors(pool, field_space(&s->layout, f), p);
    has_potentials = true;
  }
  if (!has_potentials) return (PotentialCorrection){0};
  choose_phases(pool, s, problem);
  if (discretisation->model->form->is_complex) choose_local_phases(pool, s, problem);
  const bool is_added = may_add_to_cycles(s, problem);
  if (is_added) subtract_phases(s, of_fields);
  solver_view_choose(view, "potentials' stage", is_added ? "added" : "in turn",
                     is_added ? "the cycles of the field and of its potentials are both additive"
                              : "only additive cycles of a single unknown can share a residual");
  return (PotentialCorrection){
      vector_operator(pool, discretisation->mesh->team, s->layout.size, apply_stage, s), is_added};
}
