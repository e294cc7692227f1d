#include "runtime/linear/bordered.h"

#include "runtime/direct/small_system.h"
#include "runtime/krylov/accuracy.h"
#include "runtime/linear/condensed.h"
#include "runtime/linear/load.h"
#include "runtime/operators/fields.h"

#include <float.h>
#include <math.h>

// The reduction that a rough solve begins with, and the deepest that any solve is asked for.
#define ROUGH 0.1
#define DEEPEST (ROUNDINGS * DBL_EPSILON)

// The columns are good enough once their errors change the small matrix's inverse by this share.
#define SETTLED_COLUMNS 0.03

enum { MOST_ROUNDS = 8 };

struct Bordered {
  Pool *pool, *factor_pool;
  Condensed condensed;
  double column_error; // the greatest relative residual of the columns; 0 before they are found
  bool is_rough;
  Choices choices;
};

// One solve.
typedef struct {
  Pool *results, *pool;
  Bordered *bordered;
  Condensed *condensed;
  FieldSolver solver;
  KrylovRequest request;
  Load load; // of the fields
  LinearResult result;
  int iterations;
  bool is_ambiguous; // some solve for the fields has met a null space that was not known
  double condition;  // the greatest that a solve for the fields has measured
  Vec fields, source, residual;
  double *load_of_globals, *globals;
  double *right_side, *change; // of the small system; the second ends with the modes' amounts
  Vec *fitted_rows, *fitted_rests;
} Solve;

Bordered *bordered_create(Pool *pool, LinearSystem fields, BorderTerms *terms) {
  const BorderBlocks blocks = border_assemble(pool, terms);
  Bordered *b = NEW(pool, Bordered);
  *b = (Bordered){.pool = pool, .choices.pool = pool};
  Condensed *c = &b->condensed;
  *c = (Condensed){
      fields, blocks, NEW_ARRAY(pool, Vec, blocks.count), NEW_ARRAY(pool, Vec, blocks.count),
      .work = vector_create(pool, fields.discretisation->mesh->team, fields.layout->size)};
  for (int j = 0; j < blocks.count; j++) {
    if (!blocks.columns[j]) continue;
    c->responses[j] = vector_like(pool, c->work);
    c->rests[j] = vector_like(pool, c->work);
  }
  return b;
}

bool bordered_fixes_modes(const Bordered *b) { return b->condensed.mode_count > 0; }

static const Form *form_of(const Solve *s) {
  return s->condensed->system.discretisation->model->form;
}

static const Nullspace *nullspace_of(const Solve *s) {
  return s->solver.nullspace(s->solver.context);
}

static double norm_of(Vec x) { return sqrt(vector_dot(x, x)); }

// Returns whether the solve has converged.
static bool solve_fields(Solve *s, Load load, Vec x, KrylovRequest request) {
  Pool *scratch = pool_create(s->pool);
  load.source = vector_copy_of(scratch, load.source);
  s->result = s->solver.solve(s->results, s->solver.context, load, x, request);
  s->iterations += s->result.outcome.iterations;
  s->is_ambiguous |= s->result.outcome.is_ambiguous;
  s->condition = fmax(s->condition, s->result.outcome.condition);
  pool_destroy(scratch);
  return s->result.outcome.converged;
}

static bool give_up(Solve *s, const char *reason) {
  s->result.outcome.converged = false;
  s->result.outcome.reason = reason;
  return false;
}

// ---- The columns

// x -= M H H^T x, for the null modes H.
static void drop_modes(const Nullspace *n, Vec x) {
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    PETSC(VecAXPY(x, -vector_dot(mode->vector, x), mode->weighted));
}

// A column that lies along the null modes, as that of a mean value does, has no response. In a
// complex form, an imaginary part has i times the response of its real part.
static bool needs_solve(const Solve *s, int global) {
  const Form *form = form_of(s);
  const Nullspace *n = nullspace_of(s);
  Vec column = s->condensed->blocks.columns[global];
  if (!column || (form->globals[global].is_imaginary && !form->residual)) return false;
  PETSC(VecCopy(column, s->residual));
  if (n) drop_modes(n, s->residual);
  return !(norm_of(s->residual) <= form->solver.rtol * norm_of(column));
}

static bool solve_columns(Solve *s, double tolerance) {
  const Condensed *c = s->condensed;
  const Form *form = form_of(s);
  const ComplexVectors vectors =
      complex_vectors_create(s->pool, c->system.layout, form->is_complex, 1);
  KrylovRequest request = s->request;
  request.rtol = tolerance;
  request.state = NULL;
  request.drops_misfit = true;
  request.is_rough = s->bordered->is_rough;
  request.start.has_guess = s->bordered->column_error > 0;
  double error = DBL_EPSILON;
  for (int j = 0; j < c->blocks.count; j++) {
    if (needs_solve(s, j)) {
      if (!solve_fields(s, (Load){.source = c->blocks.columns[j]}, c->responses[j], request))
        return false;
      error = fmax(error, s->result.outcome.residual);
    } else if (c->responses[j] && form->globals[j].is_imaginary && !form->residual) {
      PETSC(VecCopy(c->responses[j - 1], c->responses[j]));
      complex_scale(&vectors, CMPLX(0, 1), c->responses[j]);
    }
  }
  s->bordered->column_error = error;
  return true;
}

// Rough columns gain only if there are several loads. They need a residual that can be fitted to
// the operator beforehand, and no part of the fields that is solved for apart.
static void choose_columns(Solve *s) {
  const Nullspace *n = nullspace_of(s);
  const bool is_plain =
      !n || (!n->faint &&
             (nullspace_is_empty(n) || s->condensed->system.discretisation->plan->is_self_adjoint));
  int loads = s->load.lifting || !vector_is_zero(s->load.source);
  for (int j = 0; j < s->condensed->blocks.count; j++) loads += needs_solve(s, j);
  s->bordered->is_rough = is_plain && loads > 1 && !s->solver.is_cheap;
  if (is_plain) condensed_find_symmetry(s->bordered->pool, s->condensed);
}

// How many times the small system magnifies the relative error of a solve for the fields.
static double magnification(const Bordered *b) {
  return b->condensed.amplification * (b->condensed.symmetry.rows ? b->column_error : 1);
}

static void record_columns(Bordered *b) {
  choices_add(&b->choices, "unknowns in R", b->is_rough ? "in the iteration" : "eliminated",
              "their columns are solved to %.1e, which changes their small system's inverse by "
              "about %.1e, against %g; they fix %d null mode%s of the fields",
              b->column_error, magnification(b) * b->column_error, SETTLED_COLUMNS,
              b->condensed.mode_count, b->condensed.mode_count == 1 ? "" : "s");
}

static bool find_columns(Solve *s) {
  Bordered *b = s->bordered;
  choose_columns(s);
  double tolerance = b->is_rough ? ROUGH : fmin(s->request.rtol, form_of(s)->solver.rtol);
  while (solve_columns(s, tolerance)) {
    pool_destroy(b->factor_pool);
    b->factor_pool = pool_create(b->pool);
    condensed_factor(b->factor_pool, s->condensed, nullspace_of(s));
    const double excess = magnification(b) * b->column_error / SETTLED_COLUMNS;
    if (excess <= 1 || tolerance <= DEEPEST || !isfinite(excess)) {
      record_columns(b);
      return true;
    }
    const double reduction = pow(ROUGH / excess, s->condensed->symmetry.rows ? 0.5 : 1);
    tolerance = fmax(DEEPEST, fmin(tolerance, b->column_error) * reduction);
  }
  b->column_error = 0;
  return false;
}

// ---- The operator of a round with rough columns

static Vec *fitted_copies(const Solve *s, Vec *vectors, bool are_rows) {
  const Nullspace *n = nullspace_of(s);
  if (!n || nullspace_is_empty(n)) return vectors;
  Vec *copies = NEW_ARRAY(s->pool, Vec, s->condensed->blocks.count);
  for (int j = 0; j < s->condensed->blocks.count; j++) {
    if (!vectors[j]) continue;
    copies[j] = vector_copy_of(s->pool, vectors[j]);
    if (are_rows) {
      nullspace_gradient_part(n, copies[j], s->residual);
      nullspace_drop(n, s->residual, copies[j]);
      drop_modes(n, copies[j]);
    } else nullspace_fit_load(n, copies[j]);
  }
  return copies;
}

// sum += E d, where d is the change of the globals that the fields z alone would cause.
// `image` is A z, and may be `sum`.
static void add_coupling(const Solve *s, Vec z, Vec image, Vec sum) {
  const Condensed *c = s->condensed;
  for (int i = 0; i < c->inverse.rows; i++) s->right_side[i] = 0;
  PETSC(VecAXPBY(s->residual, -1, 0, image));
  condensed_subtract(c, s->fitted_rows, z, s->residual, s->right_side);
  small_multiply(c->inverse, s->right_side, s->change);
  add_combination(sum, 1, c->blocks.count, s->change, s->fitted_rests);
}

static void multiply_coupled(void *solve, Vec z, Vec product) {
  const Solve *s = solve;
  PETSC(MatMult(s->condensed->system.matrix, z, product));
  add_coupling(s, z, product, product);
}

// Fitted to the null space, E and C leave the operator with the null space and the range of A.
static Mat coupled_operator(Solve *s) {
  const LinearSystem system = s->condensed->system;
  s->fitted_rows = fitted_copies(s, s->condensed->blocks.rows, true);
  s->fitted_rests = fitted_copies(s, s->condensed->rests, false);
  return vector_operator(s->pool, system.discretisation->mesh->team, system.layout->size,
                         multiply_coupled, s);
}

// ---- Rounds

// f - B g
static Load load_of_fields(const Solve *s) {
  const BorderBlocks *blocks = &s->condensed->blocks;
  PETSC(VecCopy(s->load.source, s->source));
  add_combination(s->source, -1, blocks->count, s->globals, blocks->columns);
  return (Load){s->source, s->load.lifting, s->load.boundary};
}

// Meets the equations of the globals, and returns the norm of what that takes from the fields.
static double correct(const Solve *s) {
  const Condensed *c = s->condensed;
  const int n = c->blocks.count;
  load_total(load_of_fields(s), s->source);
  PETSC(MatResidual(c->system.matrix, s->source, s->fields, s->residual));
  small_multiply((Dense){c->blocks.corner, n, n, n, 1}, s->globals, s->right_side);
  for (int i = 0; i < n; i++) s->right_side[i] = s->load_of_globals[i] - s->right_side[i];
  condensed_subtract(c, c->blocks.rows, s->fields, s->residual, s->right_side);
  condensed_test(c, s->residual, s->right_side + n);
  small_multiply(c->inverse, s->right_side, s->change);
  for (int i = 0; i < n; i++) s->globals[i] += s->change[i];
  PETSC(VecSet(s->residual, 0));
  add_combination(s->residual, 1, n, s->change, c->responses);
  PETSC(VecAXPY(s->fields, -1, s->residual));
  return norm_of(s->residual);
}

// The judge of a round sees the fields before their correction, so the last one must be slight.
static bool is_slight(const Solve *s, double correction) {
  return correction <= allowed_error(s->request.rtol) * norm_of(s->fields);
}

// A load fits by construction if the globals fix the whole null space.
static bool judges_misfit(const Solve *s) {
  const Nullspace *n = nullspace_of(s);
  return !s->request.drops_misfit &&
         (s->is_ambiguous ||
          (n && (nullspace_has_gradients(n) || n->mode_count > s->condensed->mode_count)));
}

// The load f alone need not fit the operator, as the globals may balance it.
static bool first_round(Solve *s, bool *is_final) {
  KrylovRequest request = s->request;
  request.drops_misfit = true;
  request.is_rough = s->bordered->is_rough;
  if (request.is_rough)
    request.rtol = fmax(request.rtol, fmin(ROUGH, 2 * s->bordered->column_error));
  if (!solve_fields(s, s->load, s->fields, request)) return false;
  *is_final = is_slight(s, correct(s)) && !request.is_rough && !judges_misfit(s) &&
              magnification(s->bordered) <= ALL_ERROR;
  return true;
}

static KrylovRequest round_request(Solve *s) {
  KrylovRequest request = s->request;
  request.rtol /= fmax(1, magnification(s->bordered) / ALL_ERROR);
  request.rtol = fmax(request.rtol, fmin(DEEPEST, s->request.rtol));
  request.drops_misfit |= s->condensed->mode_count && !judges_misfit(s);
  request.start.has_guess = true;
  if (s->bordered->is_rough) request.matrix = coupled_operator(s);
  return request;
}

static bool run_rounds(Solve *s) {
  KrylovRequest request = round_request(s);
  const char *method = s->result.method;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    const Load load = load_of_fields(s);
    if (request.matrix) {
      Vec image = vector_like(s->pool, s->fields);
      PETSC(MatMult(s->condensed->system.matrix, s->fields, image));
      add_coupling(s, s->fields, image, load.source);
    }
    request.start.condition = s->condition;
    if (!solve_fields(s, load, s->fields, request)) return false;
    if (s->result.outcome.iterations || !method) method = s->result.method;
    s->result.method = method;
    if (is_slight(s, correct(s)) || s->result.outcome.iterations == 0) return true;
  }
  return give_up(s, "the unknowns in R do not settle");
}

static void require_regular(const Solve *s) {
  if (s->condensed->sensitivity * DBL_EPSILON < SETTLED_COLUMNS) return;
  fail_input("%s: the equations do not determine the unknowns in R; look for one that follows from "
             "the others, or for a circuit with no ground",
             form_of(s)->bilinear->place);
}

static void judge_globals(Solve *s) {
  const double error = s->condensed->sensitivity * DBL_EPSILON +
                       magnification(s->bordered) * s->result.outcome.residual;
  if (error <= allowed_error(s->request.rtol)) return;
  give_up(s, string_format(s->results,
                           "the unknowns in R are a small difference of large terms, as with a "
                           "huge penalty, and have a relative error of about %.0e",
                           error));
}

static bool has_finite_border(const Solve *s) {
  const BorderBlocks *b = &s->condensed->blocks;
  bool is_finite = isfinite(dense_largest((Dense){b->corner, b->count, b->count, b->count, 1}));
  for (int j = 0; j < b->count; j++)
    is_finite &= (!b->columns[j] || is_finite_vector(b->columns[j])) &&
                 (!b->rows[j] || is_finite_vector(b->rows[j]));
  return is_finite;
}

static void solve(Solve *s) {
  const Condensed *c = s->condensed;
  const bool has_columns = s->bordered->column_error > 0;
  if (!has_columns && !has_finite_border(s)) {
    s->result = (LinearResult){.outcome.residual = NAN, .method = "none"};
    give_up(s, "a value became infinite or NaN");
    return;
  }
  if (!has_columns && !find_columns(s)) return;
  require_regular(s);
  s->right_side = NEW_ARRAY(s->pool, double, c->inverse.rows);
  s->change = NEW_ARRAY(s->pool, double, c->inverse.rows);
  bool is_final = false;
  if (!first_round(s, &is_final) || (!is_final && !run_rounds(s))) return;
  add_combination(s->fields, 1, c->mode_count, s->change + c->blocks.count, c->modes);
  judge_globals(s);
}

static Vec fields_of(const Solve *s, Vec whole) {
  if (!whole) return NULL;
  Vec part = vector_like(s->pool, s->condensed->work);
  fields_copy(s->condensed->system.layout, whole, part);
  return part;
}

LinearResult bordered_solve(Pool *results, Bordered *bordered, FieldSolver solver, Load load, Vec x,
                            KrylovRequest request) {
  Pool *pool = pool_create(results);
  const LinearSystem system = bordered->condensed.system;
  const int count = bordered->condensed.blocks.count;
  const Layout whole = layout_with_globals(system.layout, count);
  Solve s = {results, pool, bordered, &bordered->condensed, solver, .request = request};
  s.request.state = fields_of(&s, request.state);
  s.request.start.has_guess = false;
  s.load = (Load){fields_of(&s, load.source), fields_of(&s, load.lifting), load.boundary};
  s.fields = vector_like(pool, s.load.source);
  s.source = vector_like(pool, s.fields);
  s.residual = vector_like(pool, s.fields);
  s.globals = NEW_ARRAY(pool, double, count);
  s.load_of_globals = NEW_ARRAY(pool, double, count);
  load_total(load, x);
  globals_get(&whole, x, s.load_of_globals);
  solve(&s);
  fields_copy(system.layout, s.fields, x);
  globals_set(&whole, s.globals, x);
  s.result.outcome.iterations = s.iterations;
  s.result.outcome.rtol = request.rtol;
  s.result.choices = &bordered->choices;
  pool_destroy(pool);
  return s.result;
}
