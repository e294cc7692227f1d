#include "runtime/output/point_values.h"

#include "compiler/model/presence.h"
#include "compiler/model/sides.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/mesh/search/z_order.h"
#include "runtime/operators/subdomains.h"
#include "runtime/output/scattered.h"

#include <math.h>
#include <string.h>

CellPoint point_in_refined_mesh(CellPoint at, int dim, int refinements) {
  if (at.cell < 0) return at;
  for (int level = 0; level < refinements; level++) {
    at.cell <<= dim;
    for (int a = 0; a < dim; a++) {
      const int half = at.xi[a] > 0;
      at.cell |= half << a;
      at.xi[a] = 2 * at.xi[a] + (half ? -1 : 1);
    }
  }
  return at;
}

static CellPoint locate_point(const BaseMesh *base, int refinements, const double *x) {
  CellPoint at = {0};
  at.cell = locate_in_base(base, x, at.xi);
  return point_in_refined_mesh(at, base->map.dim, refinements);
}

const CellPoint *locate_points(Pool *pool, Team *team, const BaseMesh *base, int refinements,
                               const double *points, int count) {
  const int dim = base->map.dim, share = (count + team->size - 1) / team->size,
            first = share * team->rank, own = count - first < share ? count - first : share;
  CellPoint *found = NEW_ARRAY(pool, CellPoint, (long)share * team->size);
  const int *order = own > 0 ? z_order(pool, points + (long)first * dim, dim, own) : NULL;
  for (int i = 0; i < own; i++)
    found[first + order[i]] =
        locate_point(base, refinements, points + (long)(first + order[i]) * dim);
  team_checkpoint(team);
  MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, found, share * (int)sizeof *found, MPI_BYTE, team->comm);
  return found;
}

// The points in each of this rank's cells, as linked lists of their numbers from 1.
typedef struct {
  int *first, *next; // by cell, and by point; 0 ends a list
} PointLists;

static PointLists list_by_cell(Pool *pool, const Mesh *mesh, const CellPoint *points, int count) {
  const PointLists lists = {NEW_ARRAY(pool, int, mesh->owned_cells), NEW_ARRAY(pool, int, count)};
  for (int i = count; i-- > 0;) {
    const int cell = points[i].cell < 0 ? -1 : owned_cell_with_serial(mesh, points[i].cell);
    if (cell < 0) continue;
    lists.next[i] = lists.first[cell];
    lists.first[cell] = i + 1;
  }
  return lists;
}

static void fill_cell(ScatteredSampler *sampler, const CellPoint *points, const int *next,
                      int number, int size, double *values) {
  while (number) {
    const double *xi[SCATTERED_STRIP];
    int strip[SCATTERED_STRIP], count = 0;
    for (; number && count < SCATTERED_STRIP; number = next[number - 1]) {
      strip[count] = number - 1;
      xi[count++] = points[number - 1].xi;
    }
    const double *results = scattered_run(sampler, xi, count);
    for (int i = 0; i < count; i++)
      memcpy(values + (long)strip[i] * size, results + i * size, (size_t)size * sizeof *values);
  }
}

// Each point is evaluated in its own cell alone.
static void values_in_cells(Pool *pool, const Discretisation *discretisation, const State *state,
                            const Quantity *quantity, const CellPoint *points, int count,
                            double *values) {
  const Mesh *mesh = discretisation->mesh;
  const int size = quantity_size(quantity);
  Pool *scratch = pool_create(pool);
  for (int i = 0; i < count * size; i++) values[i] = points[i / size].cell < 0 ? NAN : 0;
  const PointLists lists = list_by_cell(scratch, mesh, points, count);
  ScatteredSampler *sampler = scattered_create(
      scratch, discretisation, quantity_roots(scratch, discretisation->model, quantity), size);
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    if (!lists.first[cell]) continue;
    scattered_enter_cell(sampler, state, cell, -1);
    fill_cell(sampler, points, lists.next, lists.first[cell], size, values);
  }
  pool_destroy(scratch);
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, values, count * size, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
}

// Points on the boundary of a field's volumes

static int base_cell_of(const Mesh *mesh, CellPoint at) {
  return at.cell >> mesh->dim * mesh->refinements;
}

static int groups_at(const Mesh *mesh, CellPoint at) {
  return mesh->base->cell_groups[base_cell_of(mesh, at)];
}

// The inverse of locate_point().
static MappedPoint point_in_space(const Mesh *mesh, CellPoint at) {
  for (int level = 0; level < mesh->refinements; level++, at.cell >>= mesh->dim)
    for (int a = 0; a < mesh->dim; a++) at.xi[a] = (at.xi[a] + (has_axis(at.cell, a) ? 1 : -1)) / 2;
  return map_point(mesh->base->map, base_cell_map(mesh->base, at.cell), at.xi);
}

// Each point in a cell where a local field lives, or in the cell -1 if no such cell holds it.
static const CellPoint *points_of_field(Pool *pool, const Discretisation *d, int field,
                                        const CellPoint *points, int count) {
  const Mesh *mesh = d->mesh;
  CellPoint *own = pool_copy(pool, points, (size_t)count, sizeof *points);
  int *numbers = NEW_ARRAY(pool, int, count), outside = 0;
  double *x = NEW_ARRAY(pool, double, (long)count * mesh->dim);
  for (int i = 0; i < count; i++) {
    if (points[i].cell < 0) continue;
    if (fields_living_in(d->constants->tables, groups_at(mesh, points[i])) >> field & 1) continue;
    const MappedPoint point = point_in_space(mesh, points[i]);
    memcpy(x + (long)outside * mesh->dim, point.x, (size_t)mesh->dim * sizeof *x);
    numbers[outside++] = i;
  }
  if (!outside) return own;
  const Subdomain *part = subdomain_of(d->constants->subdomains, field);
  const CellPoint *found =
      locate_points(pool, mesh->team, &part->mesh, mesh->refinements, x, outside);
  for (int i = 0; i < outside; i++) {
    own[numbers[i]] = found[i];
    if (found[i].cell < 0) continue;
    const int cell = base_cell_of(mesh, found[i]);
    own[numbers[i]].cell += (part->cells[cell] - cell) * (1 << mesh->dim * mesh->refinements);
  }
  return own;
}

// A quantity at some points, with the cells in which each of its fields has them.
typedef struct {
  const Discretisation *discretisation;
  const State *state;
  const Expr *roots; // the quantity's numbers
  int size;
  unsigned local;                                      // the set of its local fields
  const CellPoint *by_field[MAX_UNKNOWNS + MAX_GIVEN]; // for those fields
} FieldPoints;

// The set of the local fields that have a value at a point.
static unsigned fields_at(const FieldPoints *r, int point) {
  unsigned fields = 0;
  for (int field = 0; r->local >> field; field++)
    if (r->local >> field & 1 && r->by_field[field][point].cell >= 0) fields |= 1U << field;
  return fields;
}

static bool has_all_fields(const FieldPoints *r, int point, CellPoint at) {
  const Discretisation *d = r->discretisation;
  return at.cell >= 0 &&
         !(fields_at(r, point) & ~fields_living_in(d->constants->tables, groups_at(d->mesh, at)));
}

// Moves a point to a cell in which all its fields live, and returns false if there is no such cell.
static bool move_to_fields(const FieldPoints *r, int point, CellPoint *at) {
  if (at->cell < 0 || has_all_fields(r, point, *at)) return true;
  for (int field = 0; r->local >> field; field++) {
    if (!(r->local >> field & 1) || !has_all_fields(r, point, r->by_field[field][point])) continue;
    *at = r->by_field[field][point];
    return true;
  }
  return false;
}

// A point where fields of different volumes meet, with the leaves' values from their own cells.
typedef struct {
  const FieldPoints *points;
  int point;
  Site site;
} Junction;

static double value_at_junction(Expr leaf, const void *context) {
  const Junction *j = context;
  const FieldPoints *r = j->points;
  const Model *model = r->discretisation->model;
  double value = site_leaf_value(leaf, &j->site);
  if (!is_presence(model, leaf)) return value;
  // A field is present if it lives in any of the cells that hold the point.
  const unsigned fields = fields_at(r, j->point);
  for (int field = 0; fields >> field; field++) {
    if (!(fields >> field & 1)) continue;
    const int groups = groups_at(r->discretisation->mesh, r->by_field[field][j->point]);
    value = fmax(value, constant_value(j->site.constants, leaf->leaf.index, cell_location(groups)));
  }
  return value;
}

// [junction][leaf], for the leaves of fields.
static const double *leaves_at_junctions(Pool *pool, const FieldPoints *r, NodeList leaves,
                                         const CellPoint *points, const int *numbers, int count) {
  double *values = NEW_ARRAY(pool, double, (long)count *leaves.count),
         *column = NEW_ARRAY(pool, double, count);
  CellPoint *own = NEW_ARRAY(pool, CellPoint, count);
  for (int n = 0; n < leaves.count; n++) {
    const int field = named_field_of(r->discretisation->model, leaves.nodes[n]);
    for (int j = 0; j < count; j++)
      own[j] = (fields_at(r, numbers[j]) >> field & 1 ? r->by_field[field] : points)[numbers[j]];
    values_in_cells(pool, r->discretisation, r->state, &(Quantity){.real = scalar(leaves.nodes[n])},
                    own, count, column);
    for (long j = 0; j < count; j++) values[j * leaves.count + n] = column[j];
  }
  return values;
}

// Overwrites the values of the points with these numbers.
static void values_at_junctions(Pool *pool, const FieldPoints *r, const CellPoint *points,
                                const int *numbers, int count, double *values) {
  const Discretisation *d = r->discretisation;
  Evaluator *evaluator = evaluator_create(pool, d->model->graph, r->roots, r->size);
  const NodeList nodes = evaluator_nodes(evaluator);
  NodeList leaves = {0};
  for (int n = 0; n < nodes.count; n++)
    if (nodes.nodes[n]->op == OP_KNOWN) *APPEND(pool, leaves.nodes, leaves.count) = nodes.nodes[n];
  const double *known = leaves_at_junctions(pool, r, leaves, points, numbers, count);
  for (long j = 0; j < count; j++) {
    const CellPoint at = points[numbers[j]];
    const MappedPoint point = point_in_space(d->mesh, at);
    const Site site = {.constants = d->constants,
                       .location = cell_location(groups_at(d->mesh, at)),
                       .point = &point,
                       .known_leaves = leaves,
                       .known_values = known + j * leaves.count};
    evaluator_run(evaluator, value_at_junction, &(Junction){r, numbers[j], site},
                  values + (long)numbers[j] * r->size);
  }
}

void values_at_points(Pool *parent, const Discretisation *discretisation, const State *state,
                      const Quantity *quantity, const CellPoint *points, int count,
                      double *values) {
  const Model *model = discretisation->model;
  Pool *pool = pool_create(parent);
  Expr *roots = NEW_ARRAY(pool, Expr, quantity_size(quantity));
  FieldPoints r = {discretisation, state, roots, .size = quantity_size(quantity)};
  for (int i = 0; i < r.size; i++) roots[i] = quantity_number(quantity, i);
  r.local = count ? local_fields(model->form) & fields_read(model, roots, r.size) : 0;
  for (int field = 0; r.local >> field; field++)
    if (r.local >> field & 1)
      r.by_field[field] = points_of_field(pool, discretisation, field, points, count);

  int *junctions = NULL, junction_count = 0;
  if (r.local) {
    CellPoint *moved = pool_copy(pool, points, (size_t)count, sizeof *points);
    for (int i = 0; i < count; i++)
      if (!move_to_fields(&r, i, &moved[i])) *APPEND(pool, junctions, junction_count) = i;
    points = moved;
  }
  values_in_cells(pool, discretisation, state, quantity, points, count, values);
  if (junction_count) values_at_junctions(pool, &r, points, junctions, junction_count, values);
  pool_destroy(pool);
}
