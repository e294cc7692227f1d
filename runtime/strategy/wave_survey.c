#include "runtime/strategy/wave_survey.h"

#include "runtime/operators/complex_numbers.h"

// The real and imaginary parts of each.
enum { ALPHA = 0, BETA = 2, MASS = 4, ROOT_COUNT = 6 };

typedef struct {
  double pole;
  double cell_length; // over a column of the Jacobian
  int dim;
  double wavenumber, cell_phase;
} WaveSearch;

static void visit_point(void *context, const Visit *visit) {
  WaveSearch *s = context;
  const double *v = visit->values;
  const double complex alpha = CMPLX(v[ALPHA], v[ALPHA + 1]),
                       beta = CMPLX(v[BETA], v[BETA + 1]) - s->pole * CMPLX(v[MASS], v[MASS + 1]);
  const double square = alpha == 0 ? 0 : -creal(beta / alpha);
  if (!(square > 0)) return;
  s->wavenumber = fmax(s->wavenumber, sqrt(square));
  for (int a = 0; a < s->dim; a++) {
    double length = 0;
    for (int i = 0; i < s->dim; i++) length += pow(visit->site->point->jacobian[i][a], 2);
    s->cell_phase = fmax(s->cell_phase, sqrt(square * length) * s->cell_length);
  }
}

static bool may_have_waves(const Form *form, const SolverPlan *plan, int field) {
  if (form->eigen_mass) return is_inverted_eigenproblem(form);
  const Range alpha = plan->cells->ranges.mean[derivative_slot(field)],
              beta = plan->cells->ranges.mean[value_slot(field)];
  return form->is_complex || (alpha.greatest > 0 && beta.least < 0) ||
         (alpha.least < 0 && beta.greatest > 0);
}

static bool is_of_one_family(const Form *form) {
  for (int f = 1; f < form->field_count; f++)
    if (form->fields[f].family != form->fields[0].family) return false;
  return true;
}

void survey_waves(Pool *pool, const Constants *constants, Team *team, SolverPlan *plan) {
  const Model *model = constants->model;
  const Form *form = model->form;
  // Waves in one field of a system need more than this knows, and a given preconditioner is obeyed.
  if ((form->preconditioner && !form->eigen_mass) || !is_of_one_family(form)) return;
  WaveSearch s = {.pole = plan->eigen.pole, .dim = model->dim};
  for (int f = 0; f < form->field_count; f++) {
    if (form->fields[f].is_imaginary || !may_have_waves(form, plan, f)) continue;
    Pool *scratch = pool_create(pool);
    const Couplings stiffness = couplings_of(scratch, model, model->bilinear.cell),
                    mass = couplings_of(scratch, model,
                                        model->eigen_mass ? model->eigen_mass
                                                          : make_number(model->graph, 0));
    Expr roots[ROOT_COUNT];
    coupling_complex_mean(model, &stiffness, derivative_slot(f), roots + ALPHA);
    coupling_complex_mean(model, &stiffness, value_slot(f), roots + BETA);
    coupling_complex_mean(model, &mass, value_slot(f), roots + MASS);
    s.cell_length = ldexp(2, walk_refinements(constants, roots, ROOT_COUNT) - form->mesh.refine);
    walk_points(scratch, constants, team,
                (Walk){roots, ROOT_COUNT, false, WALK_CELLS, visit_point, &s});
    pool_destroy(scratch);
  }
  plan->coupled.wavenumber = team_max(team, s.wavenumber);
  plan->coupled.cell_phase = team_max(team, s.cell_phase);
}
