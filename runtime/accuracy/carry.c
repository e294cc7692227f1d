#include "runtime/accuracy/carry.h"

#include "compiler/element/interval.h"
#include "compiler/model/pullback.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/output/point_values.h"
#include "runtime/reports/results.h"

#include <math.h>
#include <string.h>

// Corners that are this close, as a share of the cell's shortest side, are the same.
#define SAME_CORNER 1e-6

// Samples stay this far inside the reference cube, where a field that jumps has one value.
#define INSET 1e-4

// Where the new cells lie in the old mesh. A cell that this rank also had before takes the old
// coefficients. In each of the others, the old fields are read on a grid of points.
typedef struct {
  const Discretisation *old, *new;
  int *twins; // by owned cell: the same cell in the old mesh, or -1
  Quadrature grid;
  int grid_size;
  CellPoint *points; // the grids of the cells that have no twin, one after another
  int point_count;
} Carrier;

// ---- Finding the old cells

// Tries the last point's cell first. The result is in the unrefined mesh.
static CellPoint locate_near(const BaseMesh *base, const double *x, CellPoint last) {
  CellPoint at = {.cell = last.cell};
  if (at.cell < 0 || !map_invert(base->map, base_cell_map(base, at.cell), x, at.xi))
    at.cell = locate_in_base(base, x, at.xi);
  return at;
}

static bool is_same_cell(const Mesh *mesh, int cell, const Mesh *other, int other_cell) {
  const MapKind kind = mesh->base->map, other_kind = other->base->map;
  const double *map = cell_map(mesh, cell), *corners = map + map_corner(kind, 0),
               *other_corners = cell_map(other, other_cell) + map_corner(other_kind, 0);
  double side = INFINITY;
  for (int a = 0; a < kind.dim; a++) side = fmin(side, corner_distance(kind, map, 0, 1 << a));
  for (int i = 0; i < kind.dim << kind.dim; i++)
    if (fabs(corners[i] - other_corners[i]) > SAME_CORNER * side) return false;
  return true;
}

static int find_twin(const Mesh *old, const Mesh *new, int cell) {
  if (old == new) return cell;
  const MappedPoint middle = map_point(new->base->map, cell_map(new, cell), (double[MAX_DIM]){0});
  const CellPoint at = point_in_refined_mesh(
      locate_near(old->base, middle.x, (CellPoint){.cell = -1}), old->dim, old->refinements);
  const int twin = at.cell < 0 ? -1 : owned_cell_with_serial(old, at.cell);
  return twin >= 0 && is_same_cell(new, cell, old, twin) ? twin : -1;
}

// Neighbours must read the same values on the facet that they share, since a thin cell turns a
// slight mismatch into a large derivative. So the grid is Lobatto's, kept just inside the cell.
static Quadrature sampling_grid(Pool *pool, int count) {
  const Quadrature grid = quadrature_create(pool, (Rule){RULE_LOBATTO, count});
  for (int i = 0; i < count; i++) grid.points[i] *= 1 - INSET;
  return grid;
}

static Carrier carrier_create(Pool *pool, const Discretisation *old, const Discretisation *new) {
  const Mesh *mesh = new->mesh;
  const Form *form = old->model->form;
  int n = 0, changed = 0;
  for (int f = 0; f < form->field_count; f++) n = PetscMax(n, form->fields[f].degree + 1);
  Carrier c = {old, new, NEW_ARRAY(pool, int, mesh->owned_cells), sampling_grid(pool, n),
               .grid_size = integer_power(n, mesh->dim)};
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    c.twins[cell] = find_twin(old->mesh, mesh, cell);
    changed += c.twins[cell] < 0;
  }
  c.points = NEW_ARRAY(pool, CellPoint, (long)changed * c.grid_size);
  MapGrid *grid = map_grid_uniform(pool, mesh->base->map, c.grid.points, n);
  CellPoint last = {.cell = -1};
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    if (c.twins[cell] >= 0) continue;
    const MappedPoint *points = map_grid_evaluate(grid, cell_map(mesh, cell));
    for (int i = 0; i < c.grid_size; i++) {
      last = locate_near(old->mesh->base, points[i].x, last);
      c.points[c.point_count++] = point_in_refined_mesh(last, mesh->dim, old->mesh->refinements);
    }
  }
  team_checkpoint(mesh->team);
  return c;
}

// ---- One part

// [point][component], at this rank's points. The ranks take turns, so that none holds all points.
static const double *read_old_part(Pool *pool, const Carrier *c, const State *state, int field) {
  Team *team = c->new->mesh->team;
  const Quantity quantity = {.real = field_tensor(c->old->model, OP_KNOWN, field, 0)};
  const double *own = NULL;
  for (int rank = 0; rank < team->size; rank++) {
    int count = c->point_count;
    MPI_Bcast(&count, 1, MPI_INT, rank, team->comm);
    if (!count) continue;
    const bool is_own = rank == team->rank;
    Pool *scratch = pool_create(pool);
    CellPoint *points = is_own ? c->points : NEW_ARRAY(scratch, CellPoint, count);
    double *values = NEW_ARRAY(is_own ? pool : scratch, double, (long)count *quantity.real.rows);
    team_checkpoint(team);
    MPI_Datatype point;
    MPI_Type_contiguous((int)sizeof *points, MPI_BYTE, &point);
    MPI_Type_commit(&point);
    MPI_Bcast(points, count, point, rank, team->comm);
    MPI_Type_free(&point);
    values_at_points(scratch, c->old, state, &quantity, points, count, values);
    if (is_own) own = values;
    pool_destroy(scratch);
  }
  return own;
}

// What takes one axis to the new coefficients. Each is indexed by whether the basis is r.
typedef struct {
  Matrix from_grid[2], from_old[2];
} AxisMaps;

static AxisMaps axis_maps(Pool *pool, Quadrature grid, int old_degree, int new_degree) {
  const Interval *old = interval_create(pool, old_degree), *new = interval_create(pool, new_degree);
  const Quadrature fine =
      quadrature_create(pool, (Rule){RULE_GAUSS, PetscMax(grid.count, new_degree + 1)});
  double *points = NEW_ARRAY(pool, double, fine.count + 2);
  points[0] = -1;
  points[1] = 1;
  memcpy(points + 2, fine.points, (size_t)fine.count * sizeof *points);
  const Matrix grid_to_points =
      matrix_product(pool, legendre_table(pool, grid.count - 1, points, fine.count + 2, false),
                     legendre_from_values(pool, grid.points, grid.count));
  AxisMaps maps;
  for (int is_r = 0; is_r < 2; is_r++) {
    const Basis basis = is_r ? BASIS_R : BASIS_S;
    const Matrix interpolation = interval_interpolation(pool, new, basis, fine);
    maps.from_grid[is_r] = matrix_product(pool, interpolation, grid_to_points);
    maps.from_old[is_r] = matrix_product(pool, interpolation,
                                         interval_table(pool, old, basis, points, fine.count + 2));
  }
  return maps;
}

// The matrix that takes a part's physical value to its reference value, as [point][column][row].
static Sampler *pullback_sampler(Pool *pool, const Carrier *c, int field) {
  const Model *model = c->new->model;
  Tensor unit = field_tensor(model, OP_KNOWN, field, 0);
  Expr *roots = NEW_ARRAY(pool, Expr, unit.rows * unit.rows);
  for (int column = 0; column < unit.rows; column++) {
    for (int i = 0; i < unit.rows; i++) unit.entry[i] = make_number(model->graph, i == column);
    const Tensor image = reference_value(model, field, &unit);
    for (int row = 0; row < unit.rows; row++) roots[column * unit.rows + row] = image.entry[row];
  }
  const double *points = c->grid.points;
  const int n = c->grid.count;
  return sampler_create(pool, c->new, roots, unit.rows * unit.rows,
                        (const double *[]){points, points, points}, (int[]){n, n, n});
}

typedef struct {
  Values from, to;
  AxisMaps maps;
  double *source, *coefficients, *work;
} PartCarrier;

static void convert_component(const PartCarrier *p, const Matrix *by_basis, int component,
                              const double *source) {
  const Element *element = &p->to.space->element;
  Matrix matrices[MAX_DIM];
  for (int a = 0; a < element->dim; a++)
    matrices[a] = by_basis[has_axis(element->r_axes[component], a)];
  tensor_apply(element->dim, matrices, source, p->coefficients + element->offset[component],
               p->work);
}

// Gives the cell the coefficients, whatever its neighbours have written on their shared DOFs.
static void write_cell(const PartCarrier *p, int cell) {
  values_read_cell(p->to, cell, NULL, 1, p->work);
  for (int i = 0; i < p->to.space->element.size; i++) p->coefficients[i] -= p->work[i];
  values_add_cell(p->to, cell, NULL, 1, p->coefficients);
}

static void fill_from_grid(const PartCarrier *p, int cell, int grid_size, const double *pullback,
                           const double *values) {
  const int size = p->to.space->element.components;
  for (int row = 0; row < size; row++) {
    for (long i = 0; i < grid_size; i++) {
      double sum = 0;
      for (int column = 0; column < size; column++)
        sum += pullback[(i * size + column) * size + row] * values[i * size + column];
      p->source[i] = isfinite(sum) ? sum : 0;
    }
    convert_component(p, p->maps.from_grid, row, p->source);
  }
  write_cell(p, cell);
}

static void fill_from_twin(const PartCarrier *p, int cell, int twin) {
  const Element *old = &p->from.space->element;
  values_read_cell(p->from, twin, NULL, 1, p->source);
  for (int c = 0; c < old->components; c++)
    convert_component(p, p->maps.from_old, c, p->source + old->offset[c]);
  write_cell(p, cell);
}

// The owner of an entity owns a cell around it, so no rank needs another's coefficients. The twins
// come last, since their values on shared DOFs are exact.
static void carry_part(Pool *pool, const Carrier *c, const State *state, int field, Values to) {
  const Values from = state->fields[field];
  const Element *element = &to.space->element;
  const int extent = PetscMax(c->grid.count, element->degree + 1), dim = element->dim,
            room = MAX_COMPONENTS * integer_power(extent, dim);
  const PartCarrier p = {from,
                         to,
                         axis_maps(pool, c->grid, from.space->element.degree, element->degree),
                         NEW_ARRAY(pool, double, room),
                         NEW_ARRAY(pool, double, room),
                         NEW_ARRAY(pool, double, room + tensor_work_size(dim, extent))};
  const double *values = read_old_part(pool, c, state, field);
  Sampler *pullback = pullback_sampler(pool, c, field);
  for (int cell = 0; cell < c->new->mesh->owned_cells; cell++) {
    if (c->twins[cell] >= 0 || !values) continue;
    if (space_has_cell(to.space, cell))
      fill_from_grid(&p, cell, c->grid_size, sampler_run(pullback, NULL, cell, -1), values);
    values += (long)c->grid_size * element->components;
  }
  for (int cell = 0; cell < c->new->mesh->owned_cells; cell++)
    if (c->twins[cell] >= 0 && space_has_cell(to.space, cell))
      fill_from_twin(&p, cell, c->twins[cell]);
}

// ---- Whole solutions

static void carry_state(Pool *pool, const Carrier *c, const State *state, const Layout *layout,
                        Vec result) {
  double *entries;
  PETSC(VecGetArray(result, &entries));
  for (int f = 0; f < c->new->model->form->field_count; f++) {
    Pool *scratch = pool_create(pool);
    const Space *space = layout->spaces[f];
    carry_part(scratch, c, state, f,
               (Values){space, local_array(scratch, space), entries + layout->offset[f]});
    pool_destroy(scratch);
  }
  layout_put_globals(layout, state->globals, entries);
  PETSC(VecRestoreArray(result, &entries));
}

// The points of a sweep may differ in anything.
static bool have_same_parts(const Model *a, const Model *b) {
  bool are_same = a->dim == b->dim && a->form->field_count == b->form->field_count &&
                  a->form->global_count == b->form->global_count;
  for (int f = 0; f < a->form->field_count; f++)
    are_same &= a->form->fields[f].family == b->form->fields[f].family;
  return are_same;
}

void carry_over(const Solution *from, Solution *to) {
  if (!have_same_parts(from->job->model, to->job->model)) return;
  Pool *scratch = pool_create(to->pool);
  const Carrier carrier =
      carrier_create(scratch, &from->job->discretisation, &to->job->discretisation);
  const int count = from->job->form->eigen_mass ? from->modes.count : 1;
  Vec *starts = NEW_ARRAY(to->pool, Vec, count);
  for (int i = 0; i < count; i++) {
    starts[i] = vector_like(to->pool, to->vector);
    carry_state(scratch, &carrier, state_of_mode(scratch, from, i), &to->spaces->layout, starts[i]);
  }
  to->starts = starts;
  to->start_count = count;
  pool_destroy(scratch);
  team_checkpoint(to->job->discretisation.mesh->team);
}
