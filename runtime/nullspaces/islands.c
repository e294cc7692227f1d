#include "runtime/nullspaces/islands.h"

#include "runtime/mesh/disjoint_sets.h"
#include "runtime/operators/fields.h"
#include "runtime/spaces/transfer.h"

// Each takes a vector, and an action of the operator in each solve. The stiffest come first.
enum { MOST_ISLANDS = 200 };

bool may_have_islands(const Discretisation *d, int field) {
  const int slot = derivative_slot(field);
  double least = 0, greatest = 0;
  for (int part = 0; part <= d->model->form->is_complex; part++) {
    const Range size = d->plan->cells->ranges.size[slot + 2 * part][slot];
    least = fmax(least, size.least_magnitude);
    greatest = fmax(greatest, range_size(size));
  }
  return field_form_degree(d->model, field) == 0 && least < FAINT_MASS * greatest;
}

typedef struct {
  const Mesh *mesh;      // undivided, at the refinement on which the stiffness varies
  double *stiffness;     // by serial number, the greatest in the cell
  const int *conditions; // by entity
  DisjointSets vertices; // joined by the cells that are above the threshold so far
  int *reported_size;    // by root, the size at which the set was last taken for an island
} Survey;

static void visit_stiffness(void *context, const Visit *visit) {
  double *stiffness = (double *)context + visit->cell;
  *stiffness = fmax(*stiffness, hypot(visit->values[0], visit->values[1]));
}

static Survey survey_stiffness(Pool *pool, const Discretisation *d, const Space *space, int field) {
  const Couplings couplings = couplings_of(pool, d->model, d->model->bilinear.cell);
  Expr parts[2];
  coupling_complex_mean(d->model, &couplings, derivative_slot(field), parts);
  const Mesh *mesh =
      mesh_create(pool, team_of_one(pool), d->mesh->base, walk_refinements(d->constants, parts, 2));
  const Survey s = {mesh, NEW_ARRAY(pool, double, mesh->cell_count),
                    entity_conditions(pool, mesh, &space->constraints),
                    disjoint_sets_create(pool, mesh->entity_count),
                    NEW_ARRAY(pool, int, mesh->entity_count)};
  walk_points(pool, d->constants, d->mesh->team,
              (Walk){parts, 2, false, WALK_CELLS, visit_stiffness, s.stiffness});
  MPI_Allreduce(MPI_IN_PLACE, s.stiffness, mesh->cell_count, MPI_DOUBLE, MPI_MAX,
                d->mesh->team->comm);
  return s;
}

static int vertex_of(const Survey *s, int cell, int corner) {
  return cell_entities(s->mesh, cell)[entity_through(corner, 0)];
}

static int root_of(const Survey *s, int cell, int corner) {
  return set_root(s->vertices, vertex_of(s, cell, corner));
}

// Joins the cells above the threshold. Returns the greatest stiffness among the others.
static double join_cells(const Survey *s, double threshold) {
  double rest = 0;
  for (int cell = 0; cell < s->mesh->cell_count; cell++) {
    const double stiffness = s->stiffness[s->mesh->serial[cell]];
    if (stiffness <= threshold) rest = fmax(rest, stiffness);
    else
      for (int corner = 1; corner < 1 << s->mesh->dim; corner++)
        unite_sets(s->vertices, vertex_of(s, cell, 0), vertex_of(s, cell, corner));
  }
  return rest;
}

// By root: whether the set is new, touches a weaker cell, and has no Dirichlet value.
static const bool *find_floating(Pool *pool, const Survey *s, double threshold) {
  bool *is_floating = NEW_ARRAY(pool, bool, s->mesh->entity_count);
  for (int cell = 0; cell < s->mesh->cell_count; cell++) {
    const double stiffness = s->stiffness[s->mesh->serial[cell]];
    if (stiffness == 0 || stiffness > threshold) continue;
    for (int corner = 0; corner < 1 << s->mesh->dim; corner++) {
      const int root = root_of(s, cell, corner), size = s->vertices.size[root];
      is_floating[root] = size > 1 && size != s->reported_size[root];
    }
  }
  for (int e = 0; e < s->mesh->entity_count; e++)
    if (s->conditions[e] != FREE) is_floating[set_root(s->vertices, e)] = false;
  return is_floating;
}

typedef struct {
  const Space *linear; // the field's space at degree 1
  Mat embedding;
  Vec at_vertices;
  int *cells; // of the survey's mesh, by serial number
} Indicators;

static Indicators create_indicators(Pool *pool, const Survey *s, const Space *space) {
  const Space *linear = space_sibling(pool, space, 0, 1);
  const Indicators in = {linear,
                         cell_map_matrix(pool, linear, space, SPAN_WHOLE,
                                         degree_embedding_rows(pool, linear, space, SPAN_WHOLE)),
                         vector_create(pool, space->mesh->team, space_size(linear, SPAN_WHOLE)),
                         NEW_ARRAY(pool, int, s->mesh->cell_count)};
  PETSC(MatDiagonalScale(in.embedding, active_dofs(pool, space), NULL));
  for (int cell = 0; cell < s->mesh->cell_count; cell++) in.cells[s->mesh->serial[cell]] = cell;
  return in;
}

static void indicate(const Indicators *in, const Survey *s, double threshold, int root,
                     Vec function) {
  const Mesh *mesh = in->linear->mesh;
  const int shift = mesh->dim * (mesh->refinements - s->mesh->refinements);
  PETSC(VecSet(in->at_vertices, 0));
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const int serial = mesh->serial[cell] >> shift;
    if (s->stiffness[serial] <= threshold || root_of(s, in->cells[serial], 0) != root) continue;
    for (int corner = 0; corner < 1 << mesh->dim; corner++) {
      double sign;
      const PetscInt row = global_index(in->linear, SPAN_WHOLE, cell, (Signed)corner, &sign);
      if (row >= 0) PETSC(VecSetValue(in->at_vertices, row, 1, INSERT_VALUES));
    }
  }
  PETSC(VecAssemblyBegin(in->at_vertices));
  PETSC(VecAssemblyEnd(in->at_vertices));
  PETSC(MatMult(in->embedding, in->at_vertices, function));
}

// Each threshold is FAINT_MASS times the greatest stiffness that is left, so an island may hold
// smaller and stiffer ones.
void add_islands(Pool *pool, Nullspace *n, const Discretisation *d, int field) {
  if (!field_space(&n->layout, field)) return;
  Pool *scratch = pool_create(pool);
  const Space *space = field_space(&n->layout, field);
  const Survey s = survey_stiffness(scratch, d, space, field);
  const Indicators indicators = create_indicators(scratch, &s, space);
  for (double rest = join_cells(&s, INFINITY); rest > 0;) {
    const double threshold = FAINT_MASS * rest;
    rest = join_cells(&s, threshold);
    const bool *is_floating = find_floating(scratch, &s, threshold);
    for (int root = 0; root < s.mesh->entity_count; root++) {
      if (!is_floating[root] || n->soft_count >= MOST_ISLANDS) continue;
      s.reported_size[root] = s.vertices.size[root];
      indicate(&indicators, &s, threshold, root, n->field_part[field]);
      Vec whole = *APPEND(pool, n->soft_modes, n->soft_count) = vector_like(pool, n->work);
      field_add(&n->layout, field, 1, n->field_part[field], whole);
    }
  }
  pool_destroy(scratch);
}
