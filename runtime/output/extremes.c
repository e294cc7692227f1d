#include "runtime/output/extremes.h"

#include "compiler/model/pullback.h"
#include "compiler/model/sides.h"
#include "runtime/output/scattered.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// A climb ends at this step on the reference cube, which also bounds its relative error at a kink.
#define LEAST_STEP 1e-9

// A gain below this share of the best value is rounding.
#define ROUNDING 1e-14

// A climb stays this far from a side where the expression is 0/0, since rounding rules nearer to
// it. If the expression has by then outgrown its samples by the root of that factor, it has no
// limit.
#define SIDE_MARGIN 1e-6

// A climb to a smooth peak soon shows whether that is the highest, but a climb to a kink does not.
// The zeros of abs(u) are countless level kinks, so the search ends after so many moves in vain.
enum { MOST_VAIN_MOVES = 10000 };

enum { MOST_MOVES = 1000, STENCIL_POINTS = 27 };

// A cell, or one of its facets, which is then the low end of the last axis.
typedef struct {
  int cell, facet; // the facet is -1 for the whole cell
  int root;        // 1 where the surface's normal enters the cell, and else 0
  double bound;    // on the height in it
} Domain;

// The height is the expression, or its negative for the least value.
typedef struct {
  const Discretisation *discretisation;
  const State *state;
  const Probe *probe;
  int dim, axes;                    // of the mesh, and of a cell or a facet
  int root_count, count, grid_size; // the grid has `count` nodes along each of the `axes`
  const double *nodes;
  Sampler *grid;
  ScatteredSampler *scattered;
  double *heights;    // on the grid that was sampled last; NaN where the expression has no value
  bool has_open_side; // some of those heights on the cube's sides are not finite
  int vain_moves;     // of climbs that went on to their end, and found nothing higher
  Extreme best;       // its value is a height
  bool is_faulty;     // `best` is a place where the height is not finite
} Search;

// The cells and facets to search

// By GroupSet: the first of the probe's surfaces that it holds, or -1.
static const int *surfaces_by_set(Pool *pool, const BaseMesh *base, const Probe *probe) {
  int *by_set = NEW_ARRAY(pool, int, base->set_count);
  for (int set = 0; set < base->set_count; set++) by_set[set] = -1;
  for (int i = probe->on_count; i-- > 0;) {
    const int group = find_group(pool, base, &probe->on[i], false);
    for (int set = 0; set < base->set_count; set++)
      if (set_contains(base, set, group)) by_set[set] = group;
  }
  return by_set;
}

static const bool *volumes_by_set(Pool *pool, const BaseMesh *base, const Probe *probe) {
  return sets_in_volumes(pool, base, &(SpaceSpec){.in = probe->in, .in_count = probe->in_count});
}

void check_extreme_regions(Pool *pool, const BaseMesh *base, const Probe *probe) {
  volumes_by_set(pool, base, probe);
  surfaces_by_set(pool, base, probe);
}

typedef struct {
  Domain *items;
  int count;
} Domains;

static Location location_of(const Mesh *mesh, const Domain *domain) {
  const int groups = cell_groups(mesh, domain->cell);
  return domain->facet < 0 ? cell_location(groups)
                           : facet_location(groups, cell_facet(mesh, domain->cell, domain->facet));
}

// A field with "in" is zero elsewhere only by convention, so those cells do not count.
static bool has_some_field(const Discretisation *d, Reading reading, int groups) {
  return !reading.fields || reading.fields & fields_living_in(d->constants->tables, groups);
}

static bool can_read_facet(const Discretisation *d, Reading reading, Location at) {
  const RegionTables *tables = d->constants->tables;
  return choose_side(reading, true, fields_living_in(tables, at.cell),
                     at.is_exterior ? 0 : fields_living_in(tables, at.neighbour)) == SIDE_LEFT;
}

// Both cells of an interior surface count, since the expression may jump there.
static Domains list_domains(Pool *pool, const Discretisation *d, const Probe *probe, Expr value) {
  const Mesh *mesh = d->mesh;
  const bool *is_in = volumes_by_set(pool, mesh->base, probe);
  const int *surfaces = surfaces_by_set(pool, mesh->base, probe);
  const Reading reading = probe->on_surfaces
                              ? reading_of(d->model, &value, 1)
                              : (Reading){.fields = fields_read(d->model, &value, 1)};
  Domains domains = {0};
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const int groups = cell_groups(mesh, cell);
    if (!is_in[groups] || !has_some_field(d, reading, groups)) continue;
    if (!probe->on_surfaces) *APPEND(pool, domains.items, domains.count) = (Domain){cell, -1, 0, 0};
    for (int facet = 0; probe->on_surfaces && facet < 2 * mesh->dim; facet++) {
      const Location at = facet_location(groups, cell_facet(mesh, cell, facet));
      const int surface = surfaces[at.facet];
      if (probe->on_count ? surface < 0 : !at.is_exterior) continue;
      const bool is_entered = surface >= 0 && !normal_leaves_cell(mesh->base, surface, -1, at);
      if (can_read_facet(d, reading, at))
        *APPEND(pool, domains.items, domains.count) = (Domain){cell, facet, is_entered, 0};
    }
  }
  return domains;
}

// Samples

static int highest_degree_in(Pool *pool, const Discretisation *d, Expr value) {
  const NodeList list = graph_closure(pool, d->model->graph, &value, 1);
  int highest = d->model->form->degree;
  if (d->mesh->base->map.degree > highest) highest = d->mesh->base->map.degree;
  for (const Expr *node = list.nodes; node < list.nodes + list.count; node++) {
    const int degree =
        (*node)->op == OP_KNOWN ? model_field(d->model, (*node)->leaf.index)->degree : 0;
    if (degree > highest) highest = degree;
  }
  return highest;
}

static Search search_create(Pool *pool, const Discretisation *d, const State *state,
                            const Probe *probe, Expr value) {
  const Model *model = d->model;
  const Expr height = probe->kind == PROBE_MIN ? apply(model->graph, OP_NEG, value) : value;
  const Expr roots[] = {pull_back(model, height),
                        pull_back(model, with_normal_reversed(model, height))};
  Search s = {d, state, probe, model->dim, .axes = model->dim - probe->on_surfaces};
  s.root_count = probe->on_surfaces ? 2 : 1;
  s.count = 2 * highest_degree_in(pool, d, value) + 1;
  s.grid_size = integer_power(s.count, s.axes);
  s.nodes = quadrature_create(pool, (Rule){RULE_LOBATTO, s.count}).points;
  int counts[MAX_DIM] = {1, 1, 1};
  for (int a = 0; a < s.axes; a++) counts[a] = s.count;
  s.grid = sampler_create(pool, d, roots, s.root_count,
                          (const double *[]){s.nodes, s.nodes, s.nodes}, counts);
  s.scattered = scattered_create(pool, d, roots, s.root_count);
  s.heights = NEW_ARRAY(pool, double, s.grid_size);
  s.best.value = -INFINITY;
  return s;
}

static int node_along(const Search *s, int point, int axis) {
  return point / integer_power(s->count, axis) % s->count;
}

static bool is_on_side(const Search *s, int point) {
  bool is_on = false;
  for (int a = 0; a < s->axes; a++) is_on |= node_along(s, point, a) % (s->count - 1) == 0;
  return is_on;
}

// A quotient such as A/r has a limit on a cell's side, but no value. That is no fault.
static void sample(Search *s, const Domain *domain) {
  const double *values = sampler_run(s->grid, s->state, domain->cell, domain->facet);
  s->has_open_side = false;
  for (int i = 0; i < s->grid_size && !s->is_faulty; i++) {
    const double value = values[(long)i * s->root_count + domain->root],
                 height = s->heights[i] = isfinite(value) ? value : NAN;
    s->has_open_side |= isnan(height);
    s->is_faulty = isnan(height) && !is_on_side(s, i);
    if (!s->is_faulty && !(height > s->best.value)) continue;
    s->best.value = height;
    memcpy(s->best.x, sampler_points(s->grid)[i].x, sizeof s->best.x);
  }
}

// The distance of the middle sample from the chord through its two neighbours.
static double bend(const double *nodes, const double *height, int stride) {
  const double share = (nodes[0] - nodes[-1]) / (nodes[1] - nodes[-1]);
  return fabs(height[0] - (1 - share) * height[-stride] - share * height[stride]);
}

// On the height within half a spacing of a sample. A parabola rises by at most a quarter of its
// bend, and a kink by all of it. At a side, nothing rises if the fall inwards outweighs the bend.
static double bound_near(const Search *s, int point) {
  double bound = s->heights[point];
  for (int a = 0, stride = 1; a < s->axes; a++, stride *= s->count) {
    const int node = point / stride % s->count, inwards = (node == 0) - (node == s->count - 1);
    const double *middle = s->heights + point + (long)inwards * stride;
    const double rise = bend(s->nodes + node + inwards, middle, stride);
    if (isnan(rise)) return isnan(bound) ? -INFINITY : INFINITY;
    if (!inwards || s->heights[point] - *middle < 2 * rise) bound += rise;
  }
  return bound;
}

static bool is_peak(const Search *s, int point) {
  const double *height = s->heights + point;
  for (int a = 0, stride = 1; a < s->axes; a++, stride *= s->count) {
    const int node = point / stride % s->count;
    if ((node > 0 && height[-stride] > *height) ||
        (node < s->count - 1 && height[stride] > *height))
      return false;
  }
  return isfinite(*height);
}

// Climbing

typedef struct {
  double xi[MAX_DIM], height;
  double drop; // from this height to the lowest of the points that were looked at with it
} Spot;

// The highest of the 3^axes points round a centre, kept within the cube, if it is above `best`.
static Spot look_round(const Search *s, const Domain *domain, const double *centre, double step,
                       Spot best) {
  const double end = s->has_open_side ? 1 - SIDE_MARGIN : 1;
  double xi[STENCIL_POINTS][MAX_DIM], lowest = best.height;
  const double *points[STENCIL_POINTS];
  const int count = integer_power(3, s->axes);
  for (int i = 0; i < count; i++) {
    for (int a = 0, digits = i; a < MAX_DIM; a++, digits /= 3)
      xi[i][a] = a < s->axes ? fmax(-end, fmin(end, centre[a] + (digits % 3 - 1) * step)) : -1;
    points[i] = xi[i];
  }
  const double *values = scattered_run(s->scattered, points, count);
  for (int i = 0; i < count; i++) {
    const double height = values[i * s->root_count + domain->root];
    lowest = fmin(lowest, height);
    if (!(height > best.height + ROUNDING * fabs(best.height))) continue;
    best.height = height;
    memcpy(best.xi, xi[i], sizeof best.xi);
  }
  best.drop = best.height - lowest;
  return best;
}

// Each look is taken one move further on than the last success, which gathers speed along a ridge.
// The climb gives up if its steepest slope, kept up across the cube, would not pass `known`.
static Spot climb(Search *s, const Domain *domain, int point, double known) {
  Spot spot = {{-1, -1, -1}, s->heights[point], 0};
  for (int a = 0; a < s->axes; a++) spot.xi[a] = s->nodes[node_along(s, point, a)];
  double step = 1.0 / s->count, centre[MAX_DIM] = {0};
  bool is_ahead = false;
  int move = 0;
  for (; move < MOST_MOVES && step > LEAST_STEP; move++) {
    const Spot next = look_round(s, domain, is_ahead ? centre : spot.xi, step, spot);
    const bool is_stalled = next.height == spot.height && !is_ahead;
    if (is_stalled && next.height + next.drop / step <= known) return spot;
    if (is_stalled) step /= 2;
    is_ahead = next.height > spot.height;
    for (int a = 0; a < MAX_DIM; a++) centre[a] = 2 * next.xi[a] - spot.xi[a];
    spot = next;
  }
  if (spot.height <= known) s->vain_moves += move;
  return spot;
}

static void take_spot(Search *s, const Domain *domain, Spot spot) {
  const Mesh *mesh = s->discretisation->mesh;
  const Frame frame = domain->facet < 0 ? OWN_FRAME : facet_frame(s->dim, domain->facet);
  double xi[MAX_DIM] = {0};
  for (int a = 0; a < s->dim; a++)
    xi[frame.axis[a]] = has_axis(frame.flips, a) ? -spot.xi[a] : spot.xi[a];
  const MappedPoint point = map_point(mesh->base->map, cell_map(mesh, domain->cell), xi);
  s->best.value = spot.height;
  s->is_faulty = !isfinite(spot.height);
  memcpy(s->best.x, point.x, sizeof s->best.x);
}

// Peaks that agree to the solver's tolerance lie on one level ridge, which is climbed once.
static void climb_peaks(Search *s, const Domain *domain, double known) {
  const double rtol = s->discretisation->model->form->solver.rtol;
  sample(s, domain);
  scattered_enter_cell(s->scattered, s->state, domain->cell, domain->facet);
  double highest = -INFINITY, size = 0, last = NAN;
  for (int i = 0; i < s->grid_size; i++) {
    highest = fmax(highest, s->heights[i]);
    size = fmax(size, fabs(s->heights[i]));
  }
  for (int i = 0; i < s->grid_size && !s->is_faulty; i++) {
    const double height = s->heights[i];
    if (!is_peak(s, i) || fabs(height - last) <= rtol * fabs(height)) continue;
    if (height < highest && bound_near(s, i) <= fmax(known, s->best.value)) continue;
    last = height;
    Spot summit = climb(s, domain, i, fmax(known, s->best.value));
    if (s->has_open_side && size > 0 && summit.height * sqrt(SIDE_MARGIN) > size)
      summit.height = INFINITY;
    if (summit.height > s->best.value) take_spot(s, domain, summit);
  }
}

// The whole search

static int by_falling_bound(const void *a, const void *b) {
  const Domain *first = a, *second = b;
  if (first->bound != second->bound) return first->bound > second->bound ? -1 : 1;
  return first->cell != second->cell ? first->cell - second->cell : first->facet - second->facet;
}

static void bound_domains(Search *s, Domains domains) {
  for (int d = 0; d < domains.count && !s->is_faulty; d++) {
    Domain *domain = &domains.items[d];
    sample(s, domain);
    domain->bound = -INFINITY;
    for (int i = 0; i < s->grid_size; i++) domain->bound = fmax(domain->bound, bound_near(s, i));
  }
  if (domains.count)
    qsort(domains.items, (size_t)domains.count, sizeof *domains.items, by_falling_bound);
}

// A fault outranks every height.
static Extreme best_of_team(const Search *s, Team *team) {
  const double score = s->is_faulty ? INFINITY : s->best.value, best = team_max(team, score);
  Extreme extreme = s->best;
  const int owner = (int)team_min(team, score == best ? team->rank : team->size);
  MPI_Bcast(&extreme, sizeof extreme, MPI_BYTE, owner, team->comm);
  return extreme;
}

Extreme find_extreme(Pool *parent, const Discretisation *discretisation, const State *state,
                     const Probe *probe, Expr value) {
  Team *team = discretisation->mesh->team;
  Pool *pool = pool_create(parent);
  Search s = search_create(pool, discretisation, state, probe, value);
  const Domains domains = list_domains(pool, discretisation, probe, value);
  for (int d = 0; value->uses & USES(OP_MISSING) && d < domains.count; d++)
    resolve_regions(pool, discretisation->constants, &value, 1,
                    location_of(discretisation->mesh, &domains.items[d]));
  bound_domains(&s, domains);
  team_checkpoint(team);
  if (!team_any(team, domains.count > 0))
    fail_input("%s: there is no %s in its regions where its fields live", probe->place,
               probe->on_surfaces ? "facet" : "cell");
  const double sampled = best_of_team(&s, team).value;
  for (int d = 0; d < domains.count && isfinite(sampled) && !s.is_faulty; d++) {
    const double known = fmax(sampled, s.best.value), enough = known + ROUNDING * fabs(known);
    if (domains.items[d].bound <= enough || s.vain_moves > MOST_VAIN_MOVES) break;
    climb_peaks(&s, &domains.items[d], enough);
  }
  team_checkpoint(team);
  Extreme extreme = best_of_team(&s, team);
  if (probe->kind == PROBE_MIN) extreme.value = 0 - extreme.value;
  pool_destroy(pool);
  return extreme;
}
