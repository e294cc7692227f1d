#include "runtime/krylov/balance.h"

#include "runtime/operators/fields.h"
#include "runtime/strategy/row_turns.h"

// x_f *= factor t_f^row_power c_f^size_power. A positive preconditioner takes 1 / |t_f|,
// with no sign and no turn.
static void scale(const Balance *b, double factor, int row_power, int size_power, Vec x) {
  const bool keeps_sign = row_power > 0 || b->system.preconditioner->operator_inverse;
  double factors[MAX_FIELDS];
  for (int f = 0; f < layout_field_count(b->system.layout); f++) {
    const double t = b->row_scales[f];
    factors[f] =
        factor * pow(keeps_sign ? t : fabs(t), row_power) * pow(b->field_sizes[f], size_power);
  }
  const SolverPlan *plan = b->system.discretisation->plan;
  if (row_power > 0) turn_equations(plan, b->system.layout, 1, x);
  fields_scale(b->system.layout, factors, x);
  if (row_power < 0 && keeps_sign) turn_equations(plan, b->system.layout, -1, x);
}

void balance_load(const Balance *balance, double factor, Vec b) { scale(balance, factor, 1, 1, b); }
void balance_solution(const Balance *balance, double factor, Vec y) {
  scale(balance, factor, 0, 1, y);
}

static void multiply_balanced(void *context, Vec y, Vec product) {
  const Balance *b = context;
  PETSC(VecCopy(y, b->work));
  balance_solution(b, 1, b->work);
  PETSC(MatMult(b->system.matrix, b->work, product));
  balance_load(b, 1, product);
}

static Mat best_inverse(const Preconditioner *p) {
  return p->operator_inverse ? p->operator_inverse : p->inverse;
}

static void precondition(void *context, Vec r, Vec y) {
  const Balance *b = context;
  PETSC(VecCopy(r, b->work));
  scale(b, 1, -1, -1, b->work);
  PETSC(MatMult(best_inverse(b->system.preconditioner), b->work, y));
  scale(b, 1, 0, -1, y);
}

// Such that a correction's Euclidean norm is about its energy, in every field.
static void choose_field_sizes(Balance *b, const double *stiffnesses) {
  for (int f = 0; f < layout_field_count(b->system.layout); f++) {
    const double size = 1 / sqrt(fabs(b->row_scales[f] * stiffnesses[f]));
    b->field_sizes[f] = isnormal(size) ? size : 1;
  }
}

static void measure_fields(Pool *pool, Balance *b) {
  const Layout *layout = b->system.layout;
  Pool *scratch = pool_create(pool);
  Vec correction = vector_like(scratch, b->work);
  double energies[MAX_FIELDS], squares[MAX_FIELDS];
  fields_fill_random(layout, 4, b->work);
  PETSC(MatMult(b->system.preconditioner->inverse, b->work, correction));
  fields_dot(layout, b->work, correction, energies);
  fields_dot(layout, correction, correction, squares);
  for (int f = 0; f < layout_field_count(layout); f++) energies[f] /= squares[f];
  choose_field_sizes(b, energies);
  pool_destroy(scratch);
}

bool balance_follows_load(const Balance *b) {
  const int count = layout_field_count(b->system.layout);
  for (int f = 0; f < count; f++)
    if (b->system.discretisation->plan->influences[f] != (1U << count) - 1) return true;
  return false;
}

Balance *balance_create(Pool *pool, LinearSystem system, bool for_euclidean_norm) {
  const Team *team = system.discretisation->mesh->team;
  const int count = layout_field_count(system.layout), size = system.layout->size;
  const bool has_sizes = for_euclidean_norm && count > 1;
  Balance *b = NEW(pool, Balance);
  *b = (Balance){
      .system = system, .matrix = system.matrix, .preconditioner = *system.preconditioner};
  b->preconditioner.inverse = best_inverse(system.preconditioner);
  bool is_identity = !has_sizes && !balance_follows_load(b);
  for (int f = 0; f < count; f++) {
    b->row_scales[f] = system.discretisation->plan->row_scales[f];
    b->field_sizes[f] = 1;
    is_identity &= b->row_scales[f] == 1;
  }
  if (is_identity) return b;
  b->work = vector_create(pool, team, size);
  b->matrix = vector_operator(pool, team, size, multiply_balanced, b);
  b->preconditioner.inverse = vector_operator(pool, team, size, precondition, b);
  if (has_sizes) measure_fields(pool, b);
  return b;
}

void balance_to_load(Balance *b, const double *squares) {
  const SolverPlan *plan = b->system.discretisation->plan;
  const int count = layout_field_count(b->system.layout);
  for (int f = 0; f < count; f++) {
    double reaching = 0;
    for (int g = 0; g < count; g++)
      if (plan->influences[f] >> g & 1) reaching += fabs(plan->row_scales[g] * squares[g]);
    const double scale = plan->row_scales[f] / (isnormal(reaching) ? reaching : 1);
    b->field_sizes[f] *= sqrt(b->row_scales[f] / scale);
    b->row_scales[f] = scale;
  }
}
