#include "runtime/problem/solution.h"

#include "runtime/operators/dirichlet.h"
#include "runtime/parallel/events.h"
#include "runtime/solvers/linear.h"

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
  if (job->form->linear)
    blame_integrand(pool, job->discretisation.constants, job->model->linear, WALK_VALUES,
                    job->form->linear->place);
  fail_input("%s: a coefficient is not finite (NaN or infinite) at a quadrature point, or the "
             "numbers overflow",
             job->form->name);
}

static void require_finite(Pool *pool, const Job *job, Vec vector) {
  double norm;
  PETSC(VecNorm(vector, NORM_1, &norm));
  if (!isfinite(norm)) fail_not_finite(pool, job);
}

// Into `source`, and a lifting in `pool`.
static Load assemble_load(Pool *pool, const Solution *s, const Solution *earlier, Vec source) {
  Load load = {.source = source};
  if (has_dirichlet_data(s->job->model))
    load = (Load){source, vector_like(pool, source), &s->state};
  Pool *scratch = pool_create(pool);
  const State known = load_input(scratch, s, earlier);
  apply_form(scratch, s, FORM_LINEAR, &known, source);
  require_finite(scratch, s->job, source);
  if (load.lifting) {
    apply_form(scratch, s, FORM_BILINEAR, &s->state, load.lifting);
    require_finite(scratch, s->job, load.lifting);
  }
  pool_destroy(scratch);
  return load;
}

void solution_load(Pool *pool, const Solution *s, const Solution *earlier, Vec load) {
  Pool *scratch = pool_create(pool);
  Vec lifting = assemble_load(scratch, s, earlier, load).lifting;
  if (lifting) PETSC(VecAXPY(load, -1, lifting));
  pool_destroy(scratch);
}

// A caller's load has the lifting taken off already.
static Load adopt_load(const Solution *s, Vec own, Vec source) {
  PETSC(VecCopy(own, source));
  return (Load){source, NULL, has_dirichlet_data(s->job->model) ? &s->state : NULL};
}

static KrylovRequest request_of(const Context *context, const Form *form) {
  return (KrylovRequest){form->solver.rtol, form->solver.max_iterations,
                         .progress = context->progress};
}

static LinearSystem system_of(Pool *pool, const Solution *s, const SolverSetup *setup) {
  return (LinearSystem){&s->job->discretisation, &s->spaces->layout,
                        job_operator(pool, s->job, s->spaces), setup->preconditioner};
}

static void solve_linear(Context *context, Pool *pool, Solution *s, const SolverSetup *setup,
                         LinearSystem system, Load load) {
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up",
                   choose_krylov_method(&s->job->discretisation.traits), context->seconds.setup);
  const LinearResult result = solve_linear_system(pool, system, setup->nullspace, load, s->vector,
                                                  request_of(context, s->job->form));
  s->outcome = result.outcome;
  s->method = result.method;
  s->warning = result.warning;
  if (!isnan(s->outcome.residual)) return;
  PETSC(VecSet(load.source, 1));
  PETSC(MatMult(system.matrix, load.source, s->vector));
  require_finite(pool, s->job, s->vector);
  PETSC(VecSet(s->vector, 0));
}

static void solve_for_modes(Context *context, Pool *pool, Pool *scratch, Solution *s,
                            LinearSystem system) {
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with lobpcg, after %.2f s of set-up", context->seconds.setup);
  s->modes = solve_eigenproblem(pool, scratch, system, context->progress);
  s->outcome = s->modes.outcome;
  s->method = "lobpcg";
  if (s->modes.count) PETSC(VecCopy(s->modes.modes[0], s->vector));
}

void solution_solve(Context *context, Pool *pool, Solution *s, const Solution *earlier,
                    Vec own_load) {
  const Job *job = s->job;
  Pool *scratch = pool_create(pool);
  const double earlier_flops = flops_so_far();
  Load load = {0};
  if (!job->form->eigen_mass) {
    Vec source = vector_create(scratch, context->team, s->spaces->layout.size);
    load = own_load ? adopt_load(s, own_load, source) : assemble_load(scratch, s, earlier, source);
  }
  s->lacks_previous = !own_load && lacks_previous(s, earlier);
  const SolverSetup *setup = job_setup(context, scratch, job, s->spaces);
  s->factor_nonzeros = setup->preconditioner->view.factor_nonzeros;
  const LinearSystem system = system_of(scratch, s, setup);
  if (load.source) solve_linear(context, pool, s, setup, system, load);
  else solve_for_modes(context, pool, scratch, s, system);
  solution_show(s, s->vector, &s->state);
  s->flops = team_sum(context->team, flops_so_far() - earlier_flops);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}

void solution_adopt(Context *context, Pool *pool, Solution *s, const Solution *earlier,
                    Vec vector) {
  Pool *scratch = pool_create(pool);
  Vec load = vector_like(scratch, s->vector);
  solution_load(scratch, s, earlier, load);
  const SolverSetup *setup = job_setup(context, scratch, s->job, s->spaces);
  PETSC(VecCopy(vector, s->vector));
  s->outcome =
      krylov_judge(krylov_solver_create(scratch, system_of(scratch, s, setup), KRYLOV_MAIN), load,
                   s->vector, request_of(context, s->job->form));
  s->method = "given";
  s->lacks_previous = lacks_previous(s, earlier);
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
