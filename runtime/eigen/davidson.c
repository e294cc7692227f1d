#include "runtime/eigen/davidson.h"

#include "runtime/eigen/candidates.h"
#include "runtime/eigen/mode_list.h"

// The search space holds so many blocks, and restarts with the first two.
enum { BLOCKS = 5, KEPT_BLOCKS = 2 };

// The poles are reviewed after so many rounds. A search ends after more rounds that gain nothing.
enum { REVIEW_STRIDE = 3, MOST_IDLE_ROUNDS = 12 };

// A search gives up if it has to pass over more pairs.
enum { MOST_PASSED_PAIRS = 200 };

typedef struct {
  Search search;
  const Form *form;
  Poles *poles;
  int block_size; // the wanted pairs and the guards
  int passed;     // how many other pairs stood before the block's end in the last round
  int seeded;     // random vectors that the space has taken in
  int seed;
  Findings findings;
} Davidson;

// The pairs that are modes, the best first, and how far they are from done.
typedef struct {
  Candidate *modes;
  int count, wanted;
  const Candidate *pending; // the first that needs more work, or NULL
  double doubt;             // the largest of those that do
  double residual;          // the largest of a wanted pair
} Standing;

// The order in which pairs are looked at. An absorbing layer has values of a low real part far from
// the real axis, so the lowest modes are sought by their distance from the pole, or beyond it.
static double search_distance(const Davidson *d, double complex value) {
  if (d->form->has_eigen_target || cimag(value) == 0)
    return remoteness(d->search.pencil->plan, value);
  const double pole = poles_main(d->poles);
  return creal(value) > pole ? pole + cabs(value - pole) : creal(value) + fabs(cimag(value));
}

static RitzPairs sorted_pairs(Pool *pool, const Davidson *d) {
  const RitzPairs pairs = ritz_pairs(pool, d->search.space);
  const int count = pairs.coefficients.columns;
  Rank *ranks = NEW_ARRAY(pool, Rank, count);
  for (int i = 0; i < count; i++) ranks[i] = (Rank){search_distance(d, pairs.values[i]), i};
  sort_ranks(ranks, count);
  const RitzPairs sorted = {NEW_ARRAY(pool, double complex, count),
                            dense_copy(pool, pairs.coefficients)};
  for (int i = 0; i < count; i++) {
    sorted.values[i] = pairs.values[ranks[i].index];
    column_copy(pairs.coefficients, ranks[i].index, sorted.coefficients, i);
  }
  return sorted;
}

// No later round takes gradients out of a mode, so each vector of the space may bring in only a
// small part of the tolerance. A correction enters a mode in proportion to that mode's error.
static double gradient_share(const Davidson *d, double error) {
  return 1e-3 * d->form->solver.rtol / error;
}

// A block finds no more copies of a multiple value than it had random vectors. Each is smoothed by
// one step of inverse iteration.
static void add_random_vectors(Pool *parent, Davidson *d, int count) {
  const Search *s = &d->search;
  const Layout *layout = s->pencil->system.layout;
  Pool *pool = pool_create(parent);
  const Dense block = pencil_columns(pool, s->pencil, count);
  for (int j = 0; j < count; j++) {
    fields_fill_random(layout, d->seed++, s->u);
    PETSC(MatMult(s->pencil->mass, s->u, s->weighted));
    poles_solve(d->poles, poles_main(d->poles), s->weighted, s->correction);
    column_put(layout, block, j, s->correction);
  }
  mode_filter_clear_columns(s->filter, block, 1);
  d->seeded += ritz_space_extend(s->space, block, gradient_share(d, 1));
  pool_destroy(pool);
}

static Standing rank_candidates(Pool *pool, const Davidson *d, Candidates all) {
  Standing standing = {.modes = NEW_ARRAY(pool, Candidate, all.count)};
  Rank *ranks = NEW_ARRAY(pool, Rank, all.count);
  for (int i = 0; i < all.count; i++)
    if (all.items[i].kind == PAIR_MODE && standing.count < d->block_size)
      ranks[standing.count++] = (Rank){remoteness(d->search.pencil->plan, all.items[i].value), i};
  sort_ranks(ranks, standing.count);
  standing.wanted = PetscMin(standing.count, d->form->eigen_count);
  for (int i = 0; i < standing.count; i++) {
    const Candidate *c = &standing.modes[i];
    standing.modes[i] = all.items[ranks[i].index];
    if (i < standing.wanted && !(c->residual <= standing.residual)) standing.residual = c->residual;
    const bool is_clearly_farther = ranks[i].key - c->doubt > ranks[standing.wanted - 1].key;
    if (c->is_settled || is_clearly_farther) continue;
    if (!standing.pending) standing.pending = c;
    standing.doubt = fmax(standing.doubt, c->doubt);
  }
  return standing;
}

static int count_kind(Candidates all, PairKind kind) {
  int count = 0;
  for (int i = 0; i < all.count; i++) count += all.items[i].kind == kind;
  return count;
}

static void expand(Pool *pool, Davidson *d, RitzPairs pairs, Candidates all) {
  RitzSpace *space = d->search.space;
  int count = 0;
  double error = 0;
  for (int i = 0; i < all.count; i++) {
    if (!needs_correction(&all.items[i])) continue;
    column_copy(all.corrections, i, all.corrections, count++);
    error = fmax(error, all.items[i].error);
  }
  const int nulls = count_kind(all, PAIR_NULL),
            fresh = PetscMax(0, d->block_size + nulls - d->seeded);
  d->passed = all.count - count_kind(all, PAIR_MODE);
  const int looked = d->block_size + d->passed, size = ritz_space_size(space);
  if (size + count + fresh > BLOCKS * looked)
    ritz_space_restart(space,
                       columns_from(pairs.coefficients, 0, PetscMin(size, KEPT_BLOCKS * looked)));
  ritz_space_extend(space, columns_from(all.corrections, 0, count), gradient_share(d, error));
  add_random_vectors(pool, d, fresh);
}

// A pole serves badly if it is far away beside the width of the block, or if the doubt falls
// slowly. Returns whether one has moved.
static bool review_poles(const Davidson *d, Standing standing, double earlier_doubt) {
  const Candidate *c = standing.pending;
  double width = 0;
  for (int i = 0; i < standing.count; i++)
    width = fmax(width, cabs(standing.modes[i].value - c->value));
  return (cabs(c->value - c->pole) > 4 * width || standing.doubt > earlier_doubt / 4) &&
         poles_approach(d->poles, c->value, c->doubt, width);
}

static KnownValue known_value(const Candidate *c) {
  return (KnownValue){creal(c->value), c->doubt + FACTOR_RESOLUTION * c->gross_energy, 1};
}

static void store_modes(Davidson *d, Candidates all, Standing standing, Modes *modes) {
  Findings *findings = &d->findings;
  modes->count = 0;
  for (const Candidate *c = standing.modes; c < standing.modes + standing.wanted; c++) {
    column_get(d->search.pencil->system.layout, all.vectors, c->column, modes->modes[modes->count]);
    modes_append(modes, c->value, c->residual);
    findings->values[findings->count++] = known_value(c);
    findings->last = creal(c->value);
  }
  for (const Candidate *c = all.items; c < all.items + all.count; c++)
    if (c->kind == PAIR_NULL) findings->values[findings->count++] = known_value(c);
}

typedef struct {
  int rounds, idle, nulls;
  double best, reviewed; // doubts: the least of late, and that at the last review
} History;

// Returns why the search must end short, or NULL. A new mode that enters the block starts afresh.
static const char *note_round(const Davidson *d, const Outcome *outcome, double doubt, History *h) {
  h->rounds++;
  h->idle = doubt < 0.9 * h->best ? 0 : h->idle + 1;
  if (h->idle == 0 || doubt > 1e2 * h->best) h->best = doubt;
  if (outcome->iterations >= outcome->max_iterations) return "the iteration limit was reached";
  if (d->passed > MOST_PASSED_PAIRS) return "the form has too many zero modes to pass over";
  return h->idle > MOST_IDLE_ROUNDS ? "the residual has stopped falling" : NULL;
}

// Returns whether to go on. The last round stores the modes.
static bool run_round(Pool *pool, Davidson *d, History *history, Modes *modes) {
  Outcome *outcome = &modes->outcome;
  const RitzPairs pairs = sorted_pairs(pool, d);
  const int looked = PetscMin(pairs.coefficients.columns, d->block_size + d->passed);
  const Candidates all = examine_pairs(
      pool, &d->search, (RitzPairs){pairs.values, columns_from(pairs.coefficients, 0, looked)});
  const Standing standing = rank_candidates(pool, d, all);
  const double doubt = standing.pending ? standing.doubt : history->best;
  const int nulls = count_kind(all, PAIR_NULL);
  outcome->residual = standing.residual;
  outcome->converged = !standing.pending && standing.wanted == d->form->eigen_count &&
                       standing.count > d->block_size - GUARD_VECTORS &&
                       d->seeded >= standing.count + nulls;
  if (nulls > history->nulls) *history = (History){history->rounds, 0, nulls, INFINITY, INFINITY};
  outcome->reason = outcome->converged ? NULL : note_round(d, outcome, doubt, history);
  if (outcome->converged || outcome->reason) {
    store_modes(d, all, standing, modes);
    return false;
  }
  if (standing.pending && history->rounds % REVIEW_STRIDE == 0) {
    if (review_poles(d, standing, history->reviewed)) history->idle = 0;
    history->reviewed = doubt;
  }
  expand(pool, d, pairs, all);
  outcome->iterations++;
  return true;
}

static void search(Pool *pool, Davidson *d, ModeRequest request, Modes *modes) {
  const Pencil *p = d->search.pencil;
  d->search.poles = d->poles = poles_create(pool, p, d->search.filter, request.choices);
  modes->factor_nonzeros = poles_factor_nonzeros(d->poles);
  d->search.space = ritz_space_create(pool, p, d->search.filter);
  ritz_space_reserve(d->search.space, BLOCKS * d->block_size);
  add_random_vectors(pool, d, d->block_size);
  History history = {.best = INFINITY, .reviewed = INFINITY};
  for (bool goes_on = true; goes_on;) {
    Pool *scratch = pool_create(pool);
    goes_on = run_round(scratch, d, &history, modes);
    pool_destroy(scratch);
    team_heed_interrupt(p->team);
    report_iteration(request.progress, modes->outcome.iterations, modes->outcome.residual);
  }
}

Findings run_davidson(Pool *parent, const Pencil *pencil, const ModeFilter *filter, int block_size,
                      ModeRequest request, Modes *modes) {
  Pool *pool = pool_create(parent);
  Davidson d = {.search = {.pencil = pencil,
                           .filter = filter,
                           .u = vector_like(pool, pencil->x),
                           .weighted = vector_like(pool, pencil->x),
                           .residual = vector_like(pool, pencil->x),
                           .correction = vector_like(pool, pencil->x)},
                .form = pencil->form,
                .block_size = block_size,
                .seed = 300,
                .findings = {.values = NEW_ARRAY(parent, KnownValue,
                                                 2 * (block_size + MOST_PASSED_PAIRS) + 1),
                             .allows_census = !pencil->system.preconditioner}};
  search(pool, &d, request, modes);
  if (mode_filter_gradients(filter) && d.findings.allows_census)
    d.findings.values[d.findings.count++] = (KnownValue){
        mode_filter_value(filter), FACTOR_RESOLUTION * pencil_typical_value(pencil, d.search.u),
        mode_filter_dimension(filter)};
  pool_destroy(pool);
  return d.findings;
}
