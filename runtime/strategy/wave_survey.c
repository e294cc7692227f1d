#include "runtime/strategy/wave_survey.h"

#include "runtime/operators/complex_numbers.h"

// The real and imaginary parts of each.
enum { ALPHA = 0, BETA = 2, MASS = 4, ROOT_COUNT = 6 };

typedef struct {
  double pole;
  int dim;
  double cell_length;   // of the refined mesh's cells, over a column of the Jacobian
  double polarisations; // of the field's waves
  double wavenumber, cell_phase;

  // The cell that is being visited: its greatest k, its longest side and its volume.
  int cell;
  double own_wavenumber, side, volume;
  double misplaced_modes[SURVEYED_DEGREES];
} WaveSearch;

double axis_length(const MappedPoint *point, int dim, int axis) {
  double square = 0;
  for (int i = 0; i < dim; i++) square += point->jacobian[i][axis] * point->jacobian[i][axis];
  return sqrt(square);
}

double wavenumber_error(int degree, double cell_phase) {
  double ratio = 1;
  for (int i = degree + 1; i <= 2 * degree; i++) ratio *= cell_phase / i;
  return ratio * ratio / (4 * degree + 2);
}

// By Weyl's law a volume V has N = V k^d / (2 d pi^(d - 1)) modes under k, in d = 2 or 3
// dimensions. A relative error e in their wavenumbers moves d e N of them across k.
static void finish_cell(WaveSearch *s) {
  const double k = s->own_wavenumber, modes = s->polarisations * s->volume * pow(k, s->dim) /
                                              (2 * s->dim * pow(M_PI, s->dim - 1));
  for (int q = 1; q <= SURVEYED_DEGREES; q++)
    s->misplaced_modes[q - 1] += modes * fmin(1, s->dim * wavenumber_error(q, k * s->side));
  s->own_wavenumber = s->side = s->volume = 0;
}

static void visit_point(void *context, const Visit *visit) {
  WaveSearch *s = context;
  const double *v = visit->values;
  const double complex alpha = CMPLX(v[ALPHA], v[ALPHA + 1]),
                       beta = CMPLX(v[BETA], v[BETA + 1]) - s->pole * CMPLX(v[MASS], v[MASS + 1]);
  const double square = alpha == 0 ? 0 : -creal(beta / alpha);
  if (!(square > 0)) return;
  if (visit->cell != s->cell) finish_cell(s);
  s->cell = visit->cell;
  const double k = sqrt(square);
  s->wavenumber = fmax(s->wavenumber, k);
  s->own_wavenumber = fmax(s->own_wavenumber, k);
  s->volume = ldexp(fabs(jacobian_determinant(visit->site->point)), s->dim);
  for (int a = 0; a < s->dim; a++) {
    const double side = axis_length(visit->site->point, s->dim, a) * s->cell_length;
    s->side = fmax(s->side, side);
    s->cell_phase = fmax(s->cell_phase, k * side);
  }
}

static bool may_have_waves(const Model *model, const SolverPlan *plan, int field) {
  if (model->eigen_mass) return is_inverted_eigenproblem(model);
  const Range alpha = plan->cells->ranges.mean[derivative_slot(field)],
              beta = plan->cells->ranges.mean[value_slot(field)];
  return model->form->is_complex || (alpha.greatest > 0 && beta.least < 0) ||
         (alpha.least < 0 && beta.greatest > 0);
}

void survey_waves(Pool *pool, const Constants *constants, Team *team, SolverPlan *plan) {
  const Model *model = constants->model;
  const Form *form = model->form;
  WaveSearch s = {.pole = plan->eigen.pole, .dim = model->dim};
  for (int f = 0; f < form->field_count; f++) {
    if (form->fields[f].is_imaginary || !may_have_waves(model, plan, f)) continue;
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
    s.polarisations = field_form_degree(model, f) == 1 ? model->dim - 1 : 1;
    walk_points(scratch, constants, team,
                (Walk){roots, ROOT_COUNT, false, WALK_CELLS, visit_point, &s});
    finish_cell(&s);
    pool_destroy(scratch);
  }
  plan->coupled.wavenumber = team_max(team, s.wavenumber);
  plan->coupled.cell_phase = team_max(team, s.cell_phase);
  MPI_Allreduce(s.misplaced_modes, plan->coupled.misplaced_modes, SURVEYED_DEGREES, MPI_DOUBLE,
                MPI_SUM, team->comm);
}
