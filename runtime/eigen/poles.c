#include "runtime/eigen/poles.h"

#include "runtime/direct/factor.h"
#include "runtime/eigen/census.h"
#include "runtime/eigen/eigen.h"
#include "runtime/strategy/plan.h"

enum { MOST_SOLVE_STEPS = 12, MOST_MOVES = 20 };
#define SOLVE_TOLERANCE 1e-2

typedef struct {
  double value;
  Pool *pool;
  const Factor *factor; // may be NULL
} Pole;

struct Poles {
  Pool *pool;
  const Pencil *pencil;
  Choices *choices;
  Pole main, second;
  int moves;
  KSP iteration; // at the main pole, if that has no factor
  // A factor cannot tell a pole from the value of the null space, or of the filtered gradients,
  // within this distance.
  double null_value, resolution;
};

static KSP create_iteration(Pool *pool, const Pencil *p, double pole) {
  Mat shifted =
      form_sum_matrix(pool, p->system.discretisation, pencil_shifted(p, pole), p->system.layout);
  KSP ksp = krylov_create(pool, p->team, KSPGMRES, shifted, "inner_");
  precondition_with(krylov_preconditioner(ksp), p->system.preconditioner->operator_inverse,
                    "riesz waves");
  PETSC(KSPSetTolerances(ksp, SOLVE_TOLERANCE, 0, PETSC_MAX_REAL, MOST_SOLVE_STEPS));
  PETSC(KSPGMRESSetRestart(ksp, MOST_SOLVE_STEPS));
  PETSC(KSPSetFromOptions(ksp));
  return ksp;
}

// A shift within the factor's rounding mends a pivot that is exactly zero.
static void place(const Poles *poles, Pole *pole, double value, bool counts_inertia) {
  const Pencil *p = poles->pencil;
  const LinearSystem system = p->system;
  FactorRequest request = {.sum = pencil_shifted(p, value), .counts_inertia = counts_inertia};
  pool_destroy(pole->pool);
  *pole = (Pole){.value = value, .pool = pool_create(poles->pool)};
  pole->factor = factor_create(pole->pool, system.discretisation, system.layout, request);
  request.shift = FACTOR_RESOLUTION;
  if (!pole->factor)
    pole->factor = factor_create(pole->pool, system.discretisation, system.layout, request);
  if (!pole->factor)
    fail_input("%s: the form less %.6g times the mass has no factor", p->form->bilinear->place,
               value);
}

// The plan estimates where the spectrum begins, and the inertia shows whether it was right.
static void place_below_spectrum(Poles *poles, const EigenPlan *plan) {
  double value = plan->pole;
  for (int descent = 0; descent < MOST_SHIFT_RISES; descent++) {
    place(poles, &poles->main, value, true);
    if (factor_negative_count(poles->main.factor) <= 0) return;
    value -= 3 * (fabs(value) + plan->scale);
  }
  fail_input("%s: the form has no least eigenvalue", poles->pencil->form->bilinear->place);
}

static void place_main_factor(Poles *poles, const EigenPlan *plan) {
  const Form *form = poles->pencil->form;
  if (!form->has_eigen_target && !form->is_complex) {
    place_below_spectrum(poles, plan);
    choices_add(poles->choices, "pole", string_format(poles->pool, "%.6g", poles->main.value),
                "its factor has no negative pivot, so it lies below every eigenvalue");
  } else if (form->has_eigen_target &&
             fabs(form->eigen_target - poles->null_value) > poles->resolution) {
    place(poles, &poles->main, pole_beside(form->eigen_target), false);
    choices_add(
        poles->choices, "pole", string_format(poles->pool, "%.6g", poles->main.value),
        "it is at the target, which is more than the factor's rounding of %.3g from the null "
        "space",
        poles->resolution);
  } else {
    place(poles, &poles->main, plan->pole, false);
  }
}

Poles *poles_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter, Choices *choices) {
  const EigenPlan *plan = &pencil->system.discretisation->plan->eigen;
  Poles *poles = NEW(pool, Poles);
  *poles = (Poles){.pool = pool, .pencil = pencil, .choices = choices, .main.value = plan->pole};
  if (pencil->system.preconditioner) {
    poles->iteration = create_iteration(pool, pencil, plan->pole);
    return poles;
  }
  poles->null_value = mode_filter_value(filter);
  poles->resolution =
      FACTOR_RESOLUTION * pencil_typical_value(pencil, vector_like(pool, pencil->x));
  place_main_factor(poles, plan);
  return poles;
}

double poles_main(const Poles *poles) { return poles->main.value; }

static bool is_clear_gain(double complex value, double pole, double other) {
  return cabs(value - pole) < cabs(value - other) / 2;
}

double poles_choose(const Poles *poles, double complex value) {
  return poles->second.factor && is_clear_gain(value, poles->second.value, poles->main.value)
             ? poles->second.value
             : poles->main.value;
}

void poles_solve(const Poles *poles, double pole, Vec load, Vec x) {
  const Factor *factor = pole == poles->main.value ? poles->main.factor : poles->second.factor;
  if (factor) PETSC(MatMult(factor_inverse(factor), load, x));
  else PETSC(KSPSolve(poles->iteration, load, x));
}

bool poles_approach(Poles *poles, double complex value, double doubt, double width) {
  if (poles->iteration || poles->moves == MOST_MOVES) return false;
  const double old = poles_choose(poles, value), side = poles->main.value - creal(value);
  const double least = fmax(doubt, POLE_DISTANCE * cabs(value));
  double next = creal(value) + copysign(fmax(least, fmin(cabs(value - old) / 8, width)), side);
  if (fabs(next - poles->null_value) < poles->resolution)
    next = poles->null_value + copysign(poles->resolution, side);
  if (!is_clear_gain(value, next, old)) return false;
  poles->moves++;
  place(poles, &poles->second, next, false);
  choices_add(poles->choices, "second pole", string_format(poles->pool, "%.6g", next),
              "the mode at %.6g converged slowly, %.3g from the nearest pole", creal(value),
              cabs(value - old));
  return true;
}

double poles_factor_nonzeros(const Poles *poles) {
  return poles->main.factor ? factor_nonzeros(poles->main.factor) : 0;
}
