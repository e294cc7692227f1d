#include "runtime/newton/line_search.h"

#include "runtime/linear/load.h"
#include "runtime/operators/fields.h"

enum { MOST_TRIALS = 60 };

// As shares of the energy's first slope: what a whole step may overshoot by, and what a search
// settles for.
#define OVERSHOOT 0.25
#define FLATNESS 0.1

// Armijo's share of the predicted decrease, and the length below which a search gives up.
#define SUFFICIENT_DECREASE 1e-4
#define LEAST_LENGTH 1e-12

typedef struct {
  Line line;
  Vec trial, residual; // whole
  Vec load, correction;
} Search;

static Search search_create(Pool *pool, Line line) {
  const Team *team = line.layout->spaces[0]->mesh->team;
  Search s = {line, vector_like(pool, line.x), vector_like(pool, line.x),
              vector_create(pool, team, line.layout->size),
              vector_create(pool, team, line.layout->size)};
  PETSC(VecCopy(line.residual, s.residual));
  return s;
}

static void move_to(const Search *s, double length) {
  PETSC(VecWAXPY(s->trial, -length, s->line.step, s->line.x));
  PETSC(SNESComputeFunction(s->line.snes, s->trial, s->residual));
}

double longest_finite_step(Pool *pool, Line line) {
  const Search s = search_create(pool, line);
  double length = 1;
  while (length > LEAST_LENGTH) {
    move_to(&s, length);
    if (is_finite_vector(s.residual)) return length;
    length /= 2;
  }
  return 0;
}

// Where the Jacobian is symmetric, the residual is the gradient of an energy.
static double energy_descent(const Search *s) {
  double products[MAX_FIELDS], sum = 0;
  fields_dot(s->line.layout, s->line.step, s->residual, products);
  for (int f = 0; f < layout_field_count(s->line.layout); f++)
    sum += s->line.plan->row_scales[f] * products[f];
  return sum;
}

// By false position, kept off the bracket's ends: a step into saturation may be 1000 times too
// long.
static double minimise_energy(const Search *s, double first_descent) {
  double low = 0, high = 1, at_low = first_descent, at_high = NAN, length = 1;
  for (int trial = 0; trial < MOST_TRIALS; trial++) {
    move_to(s, length);
    const double descent = energy_descent(s);
    if (trial ? fabs(descent) <= FLATNESS * first_descent
              : isfinite(descent) && descent >= -OVERSHOOT * first_descent)
      return length;
    if (isfinite(descent) && descent > 0) low = length, at_low = descent;
    else high = length, at_high = descent;
    const double share = isfinite(at_high) ? at_low / (at_low - at_high) : 0;
    length = low + (high - low) * fmin(fmax(share, low > 0 ? 0.3 : 0.1), 0.9);
  }
  return low;
}

// The residual's natural norm, less what no step can change. `squares` gets each field's share.
static double residual_norm(const Search *s, double *squares) {
  const Layout *layout = s->line.layout;
  if (!is_finite_vector(s->residual)) return INFINITY;
  const double *whole;
  double *free, sum = 0;
  PETSC(VecGetArrayRead(s->residual, &whole));
  PETSC(VecGetArray(s->load, &free));
  for (int i = 0; i < layout->size; i++) free[i] = whole[i];
  PETSC(VecRestoreArray(s->load, &free));
  PETSC(VecRestoreArrayRead(s->residual, &whole));
  if (s->line.setup->nullspace) nullspace_fit_load(s->line.setup->nullspace, s->load);
  PETSC(MatMult(s->line.setup->preconditioner->inverse, s->load, s->correction));
  fields_dot(layout, s->load, s->correction, squares);
  for (int f = 0; f < layout_field_count(layout); f++)
    sum += squares[f] = fabs(s->line.plan->row_scales[f] * squares[f]);
  return sqrt(sum);
}

static double backtrack(const Search *s) {
  double squares[MAX_FIELDS], length = 1;
  const double first = residual_norm(s, squares);
  while (length > LEAST_LENGTH) {
    move_to(s, length);
    const double norm = residual_norm(s, squares);
    if (norm <= (1 - SUFFICIENT_DECREASE * length) * first) return length;
    length *= norm < 10 * first ? 0.5 : 0.2;
  }
  return 0;
}

double search_line(Pool *pool, Line line) {
  const Search s = search_create(pool, line);
  const double descent = line.plan->is_positive ? energy_descent(&s) : 0;
  return descent > 0 ? minimise_energy(&s, descent) : backtrack(&s);
}

bool step_helps_a_field(Pool *pool, Line line) {
  const Search s = search_create(pool, line);
  double before[MAX_FIELDS] = {0}, after[MAX_FIELDS] = {0};
  residual_norm(&s, before);
  move_to(&s, 1);
  if (!isfinite(residual_norm(&s, after))) return false;
  for (int f = 0; f < layout_field_count(line.layout); f++)
    if (after[f] < before[f] / 4) return true;
  return false;
}
