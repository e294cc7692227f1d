#include "runtime/eigen/arnoldi.h"

#include "runtime/eigen/arnoldi_pairs.h"
#include "runtime/eigen/mode_list.h"

// A cycle adds so many blocks to the three that a restart keeps.
enum { DEPTH = 3, KEPT_BLOCKS = 3 };

// A search ends after so many cycles in a row that gain nothing.
enum { MOST_IDLE_CYCLES = 6 };

// A cycle that does not cut the doubt so many times may have its pole moved.
#define BRISK_FALL 10

typedef struct {
  ArnoldiSearch search;
  const EigenPlan *plan;
  Choices *choices;
  double first_pole;
  bool has_many_stills;
  int idle, starved;    // cycles in a row: with no gain, and with a settled block that is not full
  double best, last;    // doubts: the least of late, and that of the last cycle
  double pole_rounding; // a factor cannot tell a smaller z from zero
} Arnoldi;

typedef struct {
  Rank *ranks; // of the block's modes, the wanted ones first
  int wanted;
  const RitzPair *pending; // the first that needs more work, or NULL
  double doubt;            // the largest of those that do
  double residual;         // the largest of a wanted pair
} Standing;

static bool is_settled(const Arnoldi *a, const RitzPair *pair) {
  return pair->residual <= a->search.pencil->form->solver.rtol;
}

static Standing rank_block(Pool *pool, const Arnoldi *a, ArnoldiBlock block) {
  Standing standing = {.ranks = NEW_ARRAY(pool, Rank, block.count),
                       .wanted = PetscMin(block.count, a->search.pencil->form->eigen_count)};
  for (int i = 0; i < block.count; i++) {
    const double complex value = block.modes[i].value;
    standing.ranks[i] = (Rank){
        is_definite(a->plan) ? cabs(value - a->search.centre) : remoteness(a->plan, value), i};
  }
  sort_ranks(standing.ranks, block.count);
  for (int i = 0; i < block.count; i++) {
    const RitzPair *pair = &block.modes[standing.ranks[i].index];
    if (i < standing.wanted && !(pair->residual <= standing.residual))
      standing.residual = pair->residual;
    if (is_settled(a, pair) ||
        standing.ranks[i].key - pair->doubt > standing.ranks[standing.wanted - 1].key)
      continue;
    if (!standing.pending) standing.pending = pair;
    standing.doubt = fmax(standing.doubt, pair->doubt);
  }
  return standing;
}

// ---- The space

// (A - pole B)^-1 A takes the zero modes out of a vector. With damping they come in chains of two.
static void add_vector(ArnoldiSearch *s, Dense from, int column) {
  ArnoldiSpace *space = &s->space;
  const Dense x = columns_from(space->basis, space->size, 1),
              image = columns_from(space->images, space->size, 1);
  column_copy(from, column, x, 0);
  if (!arnoldi_space_orthonormalise(space, x)) return;
  if (s->filters) {
    for (int pass = 0; pass <= (s->pencil->damping != NULL); pass++)
      resolvent_solve(s->resolvent, x, NO_COLUMNS, x);
    if (!arnoldi_space_orthonormalise(space, x)) return;
  }
  resolvent_solve(s->resolvent, NO_COLUMNS, x, image);
  space->size++;
}

// A block finds no more copies of a multiple value than it had random vectors. One step of inverse
// iteration makes them meet the constraints.
static void add_random_vectors(Pool *parent, ArnoldiSearch *s, int count) {
  Pool *pool = pool_create(parent);
  const Dense x = resolvent_columns(pool, s->resolvent, 1);
  for (int j = 0; j < count; j++) {
    resolvent_fill_random(s->resolvent, x);
    resolvent_solve(s->resolvent, NO_COLUMNS, x, x);
    add_vector(s, x, 0);
  }
  pool_destroy(pool);
}

// The vectors from `first` on are the first block, and each block's images give the next.
static void add_krylov_blocks(ArnoldiSearch *s, int first) {
  for (int step = 1; step < DEPTH; step++)
    for (const int end = s->space.size; first < end; first++) add_vector(s, s->space.images, first);
}

static void expand(Pool *pool, Arnoldi *a, ArnoldiBlock block) {
  ArnoldiSearch *s = &a->search;
  const int first = s->space.size;
  for (int i = 0; i < block.count; i++)
    if (!is_settled(a, &block.modes[i])) add_vector(s, block.corrections, i);
  add_random_vectors(pool, s, s->block_size - block.count);
  add_krylov_blocks(s, first);
}

// A few still pairs stay in the space. If they fill a block there may be any number, so
// then they are filtered while they are near.
static void choose_filter(Arnoldi *a, ArnoldiBlock block) {
  ArnoldiSearch *s = &a->search;
  const double pole = resolvent_pole(s->resolvent);
  const int many = a->plan->least_value > 0 ? 1 : s->block_size;
  if (!a->has_many_stills && block.still_count >= many) {
    a->has_many_stills = true;
    a->best = a->last = INFINITY;
    choices_add(a->choices, "zero modes", "filtered",
                "the search space held %d that are not listed, and is filtered from %d on",
                block.still_count, many);
  }
  double radius = 0;
  for (int i = 0; i < block.count; i++) radius = fmax(radius, cabs(block.modes[i].z - pole));
  s->filters = a->has_many_stills && (block.count < s->block_size || fabs(pole) < 2 * radius);
}

// ---- The pole

// Returns a pole near a pair, on the side of the present one. It keeps off by the doubt about the
// pair, and need not be nearer than the width of the block.
static double nearer_pole(const Arnoldi *a, ArnoldiBlock block, const RitzPair *pair) {
  const double pole = resolvent_pole(a->search.resolvent), distance = cabs(pair->z - pole),
               side = pole - creal(pair->z);
  double width = 0;
  for (int i = 0; i < block.count; i++) width = fmax(width, cabs(block.modes[i].z - pair->z));
  const double least = fmax(ERROR_SAFETY * pair->error * distance, POLE_DISTANCE * cabs(pair->z)),
               next = creal(pair->z) + copysign(fmax(least, fmin(distance / 8, width)), side);
  return fabs(next) < a->pole_rounding ? copysign(a->pole_rounding, side) : next;
}

// Whether a pole that is farther from zero would leave a mode of the block too close to zero.
static bool hides_mode(const Arnoldi *a, ArnoldiBlock block, double next) {
  if (fabs(next) <= fabs(resolvent_pole(a->search.resolvent))) return false;
  for (int i = 0; i < block.count; i++)
    if (cabs(block.modes[i].z) < SMALL_VALUE * fabs(next)) return true;
  return false;
}

// The lowest of a pole and of the values that mean something.
static double lowest_of(ArnoldiBlock block, double pole) {
  for (int i = 0; i < block.count; i++)
    if (ERROR_SAFETY * block.modes[i].error < 1) pole = fmin(pole, creal(block.modes[i].value));
  return pole;
}

// Starts the space anew from the block's vectors, and from so many random ones.
static void move_pole(Pool *pool, Arnoldi *a, ArnoldiBlock block, double pole, int random_count) {
  ArnoldiSearch *s = &a->search;
  resolvent_move(s->resolvent, pole);
  if (a->plan->wants_lowest) s->centre = lowest_of(block, pole);
  choose_filter(a, block);
  s->space.size = 0;
  for (int i = 0; i < block.count; i++) add_vector(s, block.vectors, i);
  add_random_vectors(pool, s, random_count);
  add_krylov_blocks(s, 0);
  a->last = INFINITY;
}

// A pole that has followed zero modes, until they proved to be many, goes back. Otherwise it moves
// if that halves its distance from a pair that converges slowly. Returns whether it has moved.
static bool review_pole(Pool *pool, Arnoldi *a, ArnoldiBlock block, Standing standing) {
  const ArnoldiSearch *s = &a->search;
  const RitzPair *pair = standing.pending;
  const double pole = resolvent_pole(s->resolvent), earlier_doubt = a->last;
  const bool had_many_stills = a->has_many_stills;
  a->last = pair ? standing.doubt : INFINITY;
  choose_filter(a, block);
  if (a->has_many_stills && !had_many_stills) {
    if (fabs(pole) >= fabs(a->first_pole) || hides_mode(a, block, a->first_pole)) return false;
    move_pole(pool, a, block, a->first_pole, s->block_size);
    return true;
  }
  if (!pair || standing.doubt <= earlier_doubt / BRISK_FALL) return false;
  const double next = nearer_pole(a, block, pair);
  if (!(cabs(pair->z - next) < cabs(pair->z - pole) / 2) || hides_mode(a, block, next))
    return false;
  choices_add(a->choices, "later pole",
              string_format(pool, "%.6g", s->pencil->damping ? next * next : next),
              "a cycle cut the doubt about the mode at %.6g less than %d times", creal(pair->value),
              BRISK_FALL);
  move_pole(pool, a, block, next, 0);
  return true;
}

// ---- The modes

// Modes of one eigenvalue are made orthogonal in the mass, as those of different ones are. The
// Rayleigh quotient of a definite pencil has the square of the mode's error.
static double polish(const Pencil *p, const Modes *modes, double value) {
  Vec mode = modes->modes[modes->count];
  for (int i = 0; i < modes->count; i++) {
    Vec other = modes->modes[i];
    if (modes->imaginary_values[i] != 0 ||
        fabs(modes->values[i] - value) > sqrt(p->form->solver.rtol) * fabs(value))
      continue;
    const double complex part =
        -pencil_product(p, p->mass, other, mode) / pencil_product(p, p->mass, other, other);
    complex_add(&p->vectors, 1, &part, &other, mode);
  }
  if (!is_definite(p->plan)) return value;
  return creal(pencil_product(p, p->system.matrix, mode, mode) /
               pencil_product(p, p->mass, mode, mode));
}

// Rounding may split a double eigenvalue of a real or a Hermitian pencil into two conjugates.
static bool is_real(const Pencil *p, const RitzPair *pair) {
  if (p->form->is_complex && !p->plan->is_hermitian) return false;
  return is_definite(p->plan) ||
         fabs(cimag(pair->value)) <= pair->doubt + p->form->solver.rtol * cabs(pair->value);
}

static void store_modes(const Arnoldi *a, ArnoldiBlock block, Standing standing, Modes *modes,
                        Findings *findings) {
  const Pencil *p = a->search.pencil;
  modes->count = 0;
  for (int i = 0; i < standing.wanted; i++) {
    const RitzPair *pair = &block.modes[standing.ranks[i].index];
    Vec mode = modes->modes[i];
    double complex value = pair->value;
    resolvent_read(a->search.resolvent, block.vectors, standing.ranks[i].index, mode);
    if (is_real(p, pair))
      value = p->plan->is_hermitian ? polish(p, modes, creal(value)) : creal(value);
    modes_append(modes, value, pair->residual);
    const double gross =
        pencil_gross_energy(p, mode) / cabs(pencil_product(p, p->mass, mode, mode));
    findings->last = creal(value);
    findings->values[findings->count++] = (KnownValue){
        creal(value), pair->doubt + FACTOR_RESOLUTION * gross + p->form->solver.rtol * cabs(value),
        1};
  }
  findings->omits_nulls = a->has_many_stills || block.still_count > 0;
  if (block.still_count > 0 && !a->has_many_stills)
    findings->values[findings->count++] = (KnownValue){0, a->pole_rounding, block.still_count};
}

// ---- Cycles

// Returns why the search must end short, or NULL. A new mode that enters the block starts afresh.
static const char *note_cycle(Arnoldi *a, const Outcome *outcome, Standing standing) {
  if (standing.pending) {
    a->idle = standing.doubt < 0.7 * a->best ? 0 : a->idle + 1;
    if (a->idle == 0) a->best = standing.doubt;
  }
  if (resolvent_has_failed(a->search.resolvent))
    return a->search.pencil->system.preconditioner
               ? "a solve at the pole did not converge with the multigrid"
               : "a solve with the factor at the pole was not finite";
  if (outcome->iterations >= outcome->max_iterations) return "the iteration limit was reached";
  return a->idle > MOST_IDLE_CYCLES ? "the residual has stopped falling" : NULL;
}

// A block that random vectors cannot fill holds all the modes that there are.
static bool is_complete(Arnoldi *a, ArnoldiBlock block, Standing standing) {
  const Form *form = a->search.pencil->form;
  if (standing.pending || resolvent_has_failed(a->search.resolvent)) return false;
  if (block.count >= a->search.block_size) return true;
  if (++a->starved <= DEPTH) return false;
  if (block.count < form->eigen_count)
    fail_input("%s: eigenproblem.count: the form has only %d %s on this mesh; refine the mesh or "
               "raise the degree",
               form->name, block.count,
               form->eigen_damping ? "modes that oscillate"
                                   : "finite eigenvalues that are not zero");
  return true;
}

// Returns whether to go on. The last cycle stores the modes.
static bool run_cycle(Pool *pool, Arnoldi *a, Modes *modes, Findings *findings) {
  Outcome *outcome = &modes->outcome;
  const ArnoldiBlock block = restart_search(pool, &a->search);
  const Standing standing = rank_block(pool, a, block);
  outcome->residual = standing.residual;
  outcome->converged = is_complete(a, block, standing);
  outcome->reason = outcome->converged ? NULL : note_cycle(a, outcome, standing);
  if (outcome->converged || outcome->reason) {
    store_modes(a, block, standing, modes, findings);
    return false;
  }
  resolvent_expect_spread(a->search.resolvent, a->has_many_stills ? INFINITY : block.spread);
  if (!review_pole(pool, a, block, standing)) expand(pool, a, block);
  outcome->iterations++;
  return true;
}

// The random vectors are as many as ever, since guesses may lack a mode.
static void start_search(Pool *pool, Arnoldi *a, ModeRequest request) {
  ArnoldiSearch *s = &a->search;
  const Dense x = resolvent_columns(pool, s->resolvent, 1);
  for (int i = 0; i < request.start_count && !s->pencil->damping; i++) {
    resolvent_write(s->resolvent, request.starts[i], x, 0);
    resolvent_clear(s->resolvent, x);
    add_vector(s, x, 0);
  }
  expand(pool, a, (ArnoldiBlock){0});
}

Findings run_arnoldi(Pool *parent, const Pencil *p, const ModeFilter *filter, int block_size,
                     ModeRequest request, Modes *modes) {
  Findings findings = {.values = NEW_ARRAY(parent, KnownValue, p->form->eigen_count + 2)};
  Pool *pool = pool_create(parent);
  Resolvent *resolvent = resolvent_create(pool, p, filter, request.choices);
  Arnoldi a = {
      .search = {.pencil = p,
                 .resolvent = resolvent,
                 .space = arnoldi_space_create(pool, p->team, resolvent,
                                               (KEPT_BLOCKS + DEPTH) * (block_size + 1)),
                 .block_size = block_size,
                 .centre = p->plan->wants_lowest ? resolvent_pole(resolvent) : p->plan->aim,
                 .u = vector_like(pool, p->x)},
      .plan = p->plan,
      .first_pole = resolvent_pole(resolvent),
      .choices = request.choices,
      .best = INFINITY,
      .last = INFINITY};
  const double rounding = FACTOR_RESOLUTION * pencil_typical_value(p, a.search.u);
  a.pole_rounding = p->damping ? sqrt(rounding) : rounding;
  modes->factor_nonzeros = resolvent_factor_nonzeros(resolvent);
  start_search(pool, &a, request);
  for (bool goes_on = true; goes_on;) {
    Pool *scratch = pool_create(pool);
    goes_on = run_cycle(scratch, &a, modes, &findings);
    pool_destroy(scratch);
    report_iteration(request.progress, modes->outcome.iterations, modes->outcome.residual);
  }
  findings.allows_census = !p->system.preconditioner && !resolvent_is_singular(resolvent);
  if (findings.allows_census && mode_filter_gradients(filter))
    findings.values[findings.count++] = (KnownValue){
        mode_filter_value(filter), FACTOR_RESOLUTION * pencil_greatest_value(p, a.search.u),
        mode_filter_dimension(filter)};
  pool_destroy(pool);
  return findings;
}
