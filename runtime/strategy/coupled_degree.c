#include "runtime/strategy/coupled_degree.h"

#include "runtime/mesh/parents.h"
#include "runtime/strategy/coarse_choice.h"
#include "runtime/strategy/factor_cost.h"
#include "runtime/strategy/wave_survey.h"

// The coarse space has this many DOFs a wavelength, and its waves drift by at most this angle
// across the domain.
#define DOFS_PER_WAVELENGTH 4
#define LARGEST_DRIFT 0.2

// A degree is not lowered for speed if that is predicted to take more iterations than this. The
// prediction is rough, and GMRES stalls once it has to restart.
#define MOST_PLANNED_ITERATIONS 50

// What the rest of the staged solver takes for each DOF: in one iteration, and in all.
#define ITERATION_SECONDS 2e-7
#define SOLVER_BYTES 800

typedef struct {
  int degree;
  double iterations, factor_seconds, seconds, bytes, room;
  bool is_on_tetrahedra; // and of degree 1
} Candidate;

static double dof_count(const PlanInput *input) {
  double dofs = 0;
  for (int f = 0; f < input->constants->model->form->field_count; f++) dofs += input->field_dofs[f];
  return dofs;
}

double bytes_for_factors(const PlanInput *input, const SolverPlan *plan, double bytes_at_hand) {
  return fmax(0, bytes_at_hand - SOLVER_BYTES * dof_count(input) - plan->coupled.factored_bytes);
}

static int resolving_degree(const SolverPlan *plan, int highest) {
  const double cell_phase = plan->coupled.cell_phase,
               domain_phase = plan->coupled.wavenumber * plan->length;
  int q = (int)fmax(1, ceil(DOFS_PER_WAVELENGTH * cell_phase / (2 * M_PI)));
  while (q < highest && domain_phase * wavenumber_error(q, cell_phase) > LARGEST_DRIFT) q++;
  return q < highest ? q : highest;
}

// Degree 1 locks, and degree 2 holds the bending of a body at rest. The stages relax less than
// Chebyshev's steps do, and make up for that with degree 3, which holds a beam's cubics.
static int bending_degree(const CoupledPlan *coupled) {
  return coupled->may_bend ? 2 + coupled->is_staged : 0;
}

// A fit to runs on closed cavities, and on beams and blocks of steel.
static double predict_iterations(const CoupledPlan *coupled, int degree, int highest) {
  if (degree == highest) return 1;
  const double for_waves =
      4 * coupled->misplaced_modes[(degree < SURVEYED_DEGREES ? degree : SURVEYED_DEGREES) - 1];
  if (!coupled->may_bend) return 12 + for_waves;
  return degree == 1 ? INFINITY : 25 + for_waves + 13 * coupled->aspect / (degree - 1);
}

// The coarse solve factors a complex matrix as a real one of twice the size.
static Candidate weigh_degree(const PlanInput *input, const SolverPlan *plan, int degree) {
  const Form *form = input->constants->model->form;
  const FactorCost cost = predict_factor_cost(input, plan, degree);
  const double parts = form->is_complex && !form->residual ? 2 : 1,
               iterations = predict_iterations(&plan->coupled, degree, highest_degree(form)),
               iteration = ITERATION_SECONDS * dof_count(input) + parts * cost.solve_seconds;
  return (Candidate){degree,
                     iterations,
                     parts * cost.seconds,
                     parts * cost.seconds + iterations * iteration,
                     parts * cost.bytes,
                     bytes_for_factors(input, plan, cost.bytes_at_hand),
                     false};
}

// The factor of n unknowns takes n^2 flops and n^(4/3) numbers. A tetrahedron is twice as long as
// its quarters, so its waves have four times the error.
static Candidate weigh_tetrahedra(const PlanInput *input, const SolverPlan *plan, Candidate cells) {
  const double share = 1.0 / FEWER_DOFS_ON_TETRAHEDRA,
               iterations = 1.5 * cells.iterations + 10 * plan->coupled.misplaced_modes[0],
               factor_seconds = share * share * cells.factor_seconds;
  return (Candidate){1,
                     iterations,
                     factor_seconds,
                     factor_seconds + iterations * ITERATION_SECONDS * dof_count(input),
                     pow(share, 4.0 / 3) * cells.bytes,
                     cells.room,
                     true};
}

// The next smaller coarse space, or one of degree 0 if there is none.
static Candidate weigh_lower(const PlanInput *input, const SolverPlan *plan, Candidate above) {
  const Form *form = input->constants->model->form;
  if (above.degree > 1) return weigh_degree(input, plan, above.degree - 1);
  const bool has_parents = !above.is_on_tetrahedra && highest_degree(form) > 1 &&
                           !plan->coupled.may_bend && form->unknown_count == 1 &&
                           !form->mesh.refine && !input->is_twisted &&
                           is_split_from_tetrahedra(input->constants->base);
  return has_parents ? weigh_tetrahedra(input, plan, above) : (Candidate){0};
}

// A factor that serves many solves repays its seconds, and a positive form has no degree to spare.
static bool may_trade_iterations(const Form *form, const SolverPlan *plan) {
  return plan->coupled.is_staged && !form->eigen_mass && form->time.step == 0;
}

static void record_degree(SolverPlan *plan, Candidate wanted, Candidate taken) {
  Choices *choices = &plan->choices;
  const char *name = "coupled degree",
             *value = string_format(choices->pool, "%d%s", taken.degree,
                                    taken.is_on_tetrahedra ? ", on the tetrahedra" : ""),
             *need = plan->coupled.may_bend ? "bending and waves" : "waves";
  if (!plan->coupled.has_waves && plan->coupled.may_bend) need = "bending";
  if (taken.degree == wanted.degree && !taken.is_on_tetrahedra)
    choices_add(choices, name, value,
                "it resolves the %s, and its factor is predicted to take %.3g MB", need,
                taken.bytes / 1e6);
  else if (wanted.bytes > wanted.room)
    choices_add(choices, name, value,
                "degree %d would resolve the %s, but its factor is predicted to take %.3g MB, and "
                "only %.3g MB are at hand; expect more iterations, or none that converge",
                wanted.degree, need, wanted.bytes / 1e6, wanted.room / 1e6);
  else
    choices_add(choices, name, value,
                "it is predicted to take %.0f iterations and %.3g s, against %.3g s at degree %d, "
                "which resolves the %s",
                taken.iterations, taken.seconds, wanted.seconds, wanted.degree, need);
}

int choose_coupled_degree(const PlanInput *input, SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  const int highest = highest_degree(form),
            for_waves = plan->coupled.corrects_potentials ? resolving_degree(plan, highest) : 1,
            degree = (int)fmin(highest, fmax(for_waves, bending_degree(&plan->coupled)));
  const Candidate wanted = weigh_degree(input, plan, degree);
  Candidate taken = wanted;
  while (taken.degree > 0 && taken.bytes > taken.room) taken = weigh_lower(input, plan, taken);
  while (taken.degree > 0 && may_trade_iterations(form, plan)) {
    const Candidate lower = weigh_lower(input, plan, taken);
    if (!lower.degree || lower.iterations > MOST_PLANNED_ITERATIONS ||
        lower.seconds >= taken.seconds)
      break;
    taken = lower;
  }
  record_degree(plan, wanted, taken);
  plan->coupled.factor_seconds += taken.factor_seconds;
  plan->coupled.is_on_tetrahedra = taken.is_on_tetrahedra;
  return taken.degree;
}
