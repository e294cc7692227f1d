#include "runtime/problem/solution.h"

#include "runtime/operators/dirichlet.h"
#include "runtime/parallel/events.h"

#include <math.h>

void solution_show(const Solution *solution, Vec vector, State *state) {
  const double *entries;
  PETSC(VecGetArrayRead(vector, &entries));
  state_read(state, &solution->spaces->layout, entries);
  PETSC(VecRestoreArrayRead(vector, &entries));
}

Solution *solution_create(Context *context, Pool *pool, const Job *job) {
  pool_share(pool, job->pool);
  Solution *s = NEW(pool, Solution);
  s->job = job;
  s->spaces = job_spaces(context, pool, job);
  s->vector = vector_create(pool, context->team, s->spaces->layout.size);
  s->state = state_create(pool, &s->spaces->layout);
  impose_dirichlet_values(pool, &job->discretisation, &s->state);
  solution_show(s, s->vector, &s->state);
  return s;
}

static void apply_form(Pool *pool, const Solution *s, FormKind form_kind, const State *known,
                       Vec result) {
  double *entries;
  PETSC(VecGetArray(result, &entries));
  action_apply(action_create(pool, &s->job->discretisation, (KernelId){form_kind, KERNEL_ACTION, 0},
                             &s->spaces->layout),
               known, entries);
  PETSC(VecRestoreArray(result, &entries));
}

static bool reads_known_fields(const Model *model) {
  return (model->linear.cell->uses | model->linear.facet->uses) & USES(OP_KNOWN);
}

static bool shares_spaces(const Solution *s, const Solution *earlier) {
  return earlier && earlier->spaces->key.state == s->spaces->key.state;
}

static bool lacks_previous(const Solution *s, const Solution *earlier) {
  return reads_known_fields(s->job->model) && !s->job->form->random_load &&
         !shares_spaces(s, earlier);
}

static State load_input(Pool *pool, const Solution *s, const Solution *earlier) {
  const Form *form = s->job->form;
  const Layout *layout = &s->spaces->layout;
  if (!reads_known_fields(s->job->model)) return s->state;
  if (!form->random_load && shares_spaces(s, earlier)) return earlier->state;
  State state = state_create(pool, layout);
  double *entries = NEW_ARRAY(pool, double, layout->size);
  const int last = form->field_count - 1;
  if (form->random_load)
    space_fill_random(layout->spaces[last], SPAN_WHOLE, form->seed, entries + layout->offset[last]);
  state_read(&state, layout, entries);
  return state;
}

static bool has_dirichlet_data(const Model *model) {
  for (int d = 0; d < model->form->dirichlet_count; d++)
    if (!tensor_is_zero(&model->dirichlet[d])) return true;
  return false;
}

static _Noreturn void fail_not_finite(Pool *pool, const Job *job) {
  const Model *model = job->model;
  const Rule rule = model_rule(model, job->program.geometry_degree);
  blame_coefficients(pool, job->discretisation.constants, model->bilinear, rule,
                     job->form->bilinear->place);
  if (job->form->linear)
    blame_coefficients(pool, job->discretisation.constants, model->linear, rule,
                       job->form->linear->place);
  fail_input("%s: a coefficient is not finite (NaN or infinite) at a quadrature point, or the "
             "numbers overflow",
             job->form->name);
}

void solution_load(Pool *pool, const Solution *s, const Solution *earlier, Vec load) {
  Pool *scratch = pool_create(pool);
  const State known = load_input(scratch, s, earlier);
  apply_form(scratch, s, FORM_LINEAR, &known, load);
  if (has_dirichlet_data(s->job->model)) {
    Vec lifting = vector_like(scratch, load);
    apply_form(scratch, s, FORM_BILINEAR, &s->state, lifting);
    PETSC(VecAXPY(load, -1, lifting));
  }
  double norm;
  PETSC(VecNorm(load, NORM_1, &norm));
  if (!isfinite(norm)) fail_not_finite(scratch, s->job);
  pool_destroy(scratch);
}

static void solve_linear(Context *context, Pool *pool, Pool *scratch, Solution *s,
                         const SolverSetup *setup, Mat matrix, Vec load) {
  const Form *form = s->job->form;
  if (setup->nullspace) s->warning = nullspace_fit_load(pool, setup->nullspace, form, load);
  Krylov *krylov = krylov_solver_create(scratch, context->team,
                                        choose_krylov_method(&s->job->discretisation.traits),
                                        matrix, setup->preconditioner, true);
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up", krylov_method(krylov),
                   context->seconds.setup);
  s->outcome = krylov_solve(krylov, load, s->vector, form->solver.rtol, form->solver.max_iterations,
                            context->progress);
  s->method = string_format(pool, "%s", krylov_method(krylov));
  if (isnan(s->outcome.residual)) {
    PETSC(VecSet(load, 1));
    PETSC(MatMult(matrix, load, s->vector));
    if (!isfinite(vector_dot(load, s->vector))) fail_not_finite(scratch, s->job);
    PETSC(VecSet(s->vector, 0));
  }
  if (setup->nullspace) nullspace_remove(setup->nullspace, s->vector);
}

static void solve_for_modes(Context *context, Pool *pool, Pool *scratch, Solution *s,
                            const SolverSetup *setup, Mat matrix) {
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with lobpcg, after %.2f s of set-up", context->seconds.setup);
  s->modes =
      solve_eigenproblem(pool, scratch,
                         &(Eigenproblem){&s->job->discretisation, &s->spaces->layout, matrix,
                                         setup->preconditioner->inverse, s->job->eigen_shift},
                         context->progress);
  s->outcome = s->modes.outcome;
  s->method = "lobpcg";
  if (s->modes.count) PETSC(VecCopy(s->modes.modes[0], s->vector));
}

void solution_solve(Context *context, Pool *pool, Solution *s, const Solution *earlier,
                    Vec own_load) {
  const Job *job = s->job;
  Pool *scratch = pool_create(pool);
  const double earlier_flops = flops_so_far();
  Vec load =
      job->form->eigen_mass ? NULL : vector_create(scratch, context->team, s->spaces->layout.size);
  if (load && own_load) PETSC(VecCopy(own_load, load));
  else if (load) solution_load(scratch, s, earlier, load);
  s->lacks_previous = !own_load && lacks_previous(s, earlier);
  const SolverSetup *setup = job_setup(context, scratch, job, s->spaces);
  s->factor_nonzeros = setup->preconditioner->view.factor_nonzeros;
  Mat matrix = job_operator(scratch, job, s->spaces);
  if (load) solve_linear(context, pool, scratch, s, setup, matrix, load);
  else solve_for_modes(context, pool, scratch, s, setup, matrix);
  solution_show(s, s->vector, &s->state);
  s->flops = team_sum(context->team, flops_so_far() - earlier_flops);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}

void solution_adopt(Context *context, Pool *pool, Solution *s, const Solution *earlier,
                    Vec vector) {
  Pool *scratch = pool_create(pool);
  Vec load = vector_like(scratch, s->vector), residual = vector_like(scratch, load),
      work = vector_like(scratch, load);
  solution_load(scratch, s, earlier, load);
  Mat inverse = job_setup(context, scratch, s->job, s->spaces)->preconditioner->inverse;
  PETSC(VecCopy(vector, s->vector));
  PETSC(MatResidual(job_operator(scratch, s->job, s->spaces), load, s->vector, residual));
  const double remaining = natural_norm(inverse, residual, work),
               relative = remaining == 0 ? 0 : remaining / natural_norm(inverse, load, work);
  s->outcome = (Outcome){relative <= s->job->form->solver.rtol,
                         0,
                         relative,
                         "the given vector does not solve the form",
                         s->job->form->solver.rtol,
                         s->job->form->solver.max_iterations};
  s->method = "given";
  s->lacks_previous = lacks_previous(s, earlier);
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
