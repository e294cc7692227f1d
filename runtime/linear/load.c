#include "runtime/linear/load.h"

#include "compiler/model/globals.h"

#include <math.h>

void apply_action(Action *action, const State *known, Vec result) {
  double *entries;
  PETSC(VecGetArray(result, &entries));
  action_apply(action, known, entries);
  PETSC(VecRestoreArray(result, &entries));
}

bool is_finite_vector(Vec vector) {
  double norm;
  PETSC(VecNorm(vector, NORM_1, &norm));
  return isfinite(norm);
}

void require_finite(Pool *pool, const Job *job, Vec vector) {
  if (is_finite_vector(vector)) return;
  if (job->form->linear)
    blame_integrand(pool, job->discretisation.constants, whole_load(job->model), WALK_VALUES,
                    job->form->linear->place);
  fail_input("%s: a coefficient is not finite (NaN or infinite) at a quadrature point, or the "
             "numbers overflow",
             job->form->name);
}

static Action *form_action(Pool *pool, const Solution *s, FormKind form_kind) {
  return action_create(pool, &s->job->discretisation, (KernelId){form_kind, KERNEL_ACTION, 0},
                       &s->spaces->layout);
}

// As opposed to known functions, such as given fields.
static bool load_reads_parts(const Model *model) {
  Pool *scratch = pool_create(model->pool);
  const Integrand load = whole_load(model);
  const NodeList list = graph_closure(scratch, model->graph, (Expr[]){load.cell, load.facet}, 2);
  bool reads = false;
  for (int n = 0; n < list.count; n++) {
    const int index = list.nodes[n]->leaf.index;
    reads |= list.nodes[n]->op == OP_KNOWN && index < model->form->field_count;
    reads |=
        list.nodes[n]->op == OP_CONSTANT && is_global_in_use(&model->constants[index], GLOBAL_OWN);
  }
  pool_destroy(scratch);
  return reads;
}

bool load_lacks_previous(const Solution *s, const Solution *earlier) {
  return !s->job->form->random_load && !solution_shares_spaces(s, earlier) &&
         load_reads_parts(s->job->model);
}

static State load_input(Pool *pool, const Solution *s, const Solution *earlier) {
  const Form *form = s->job->form;
  const Layout *layout = &s->spaces->layout;
  if (!load_reads_parts(s->job->model)) return s->state;
  if (!form->random_load && solution_shares_spaces(s, earlier)) return earlier->state;
  State state = state_create(pool, layout);
  double *entries = NEW_ARRAY(pool, double, layout->size);
  const int last = form->field_count - 1;
  if (form->random_load)
    space_fill_random(layout->spaces[last], SPAN_WHOLE, form->seed, entries + layout->offset[last]);
  state_read(&state, layout, entries);
  return state;
}

bool has_dirichlet_data(const Model *model) {
  for (int d = 0; d < model->form->dirichlet_count; d++)
    for (int f = 0; f < model->form->field_count; f++)
      if (!tensor_is_zero(dirichlet_value(model, d, f))) return true;
  return false;
}

Load load_assemble(Pool *pool, const Solution *s, const Solution *earlier, Action *bilinear) {
  Load load = {.source = vector_like(pool, s->vector)};
  if (has_dirichlet_data(s->job->model))
    load = (Load){load.source, vector_like(pool, s->vector), &s->state};
  Pool *scratch = pool_create(pool);
  const State known = load_input(scratch, s, earlier);
  apply_action(form_action(scratch, s, FORM_LINEAR), &known, load.source);
  require_finite(scratch, s->job, load.source);
  if (load.lifting) {
    apply_action(bilinear ? bilinear : form_action(scratch, s, FORM_BILINEAR), &s->state,
                 load.lifting);
    require_finite(scratch, s->job, load.lifting);
  }
  pool_destroy(scratch);
  return load;
}

Load load_adopt(Pool *pool, const Solution *s, Vec own) {
  Vec source = vector_like(pool, s->vector);
  PETSC(VecCopy(own, source));
  return (Load){source, NULL, has_dirichlet_data(s->job->model) ? &s->state : NULL};
}

void load_total(Load load, Vec total) {
  PETSC(VecCopy(load.source, total));
  if (load.lifting) PETSC(VecAXPY(total, -1, load.lifting));
}
