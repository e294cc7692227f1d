#include "runtime/preconditioners/coarse/gathered.h"

// Each rank's part of a list that the first rank holds.
typedef struct {
  int *counts, *starts; // the second ends with the total
} Parts;

static Parts list_parts(Pool *pool, const Team *team, int count) {
  const Parts parts = {NEW_ARRAY(pool, int, team->size), NEW_ARRAY(pool, int, team->size + 1)};
  MPI_Gather(&count, 1, MPI_INT, parts.counts, 1, MPI_INT, 0, team->comm);
  for (int r = 0; r < team->size; r++) parts.starts[r + 1] = parts.starts[r] + parts.counts[r];
  return parts;
}

// For now a vertex is known by its corner of the first cell around it.
static GatheredCell describe_cell(const Space *space, int cell) {
  const Mesh *mesh = space->mesh;
  const int *entities = cell_entities(mesh, cell);
  GatheredCell described = {0};
  for (int corner = 0; corner < 1 << mesh->dim; corner++) {
    const Mesh *joined = mesh->cover ? mesh->cover->joined : mesh;
    const Incidence home =
        entity_home(joined, entity_origin(mesh, entities[entity_through(corner, 0)]));
    described.vertices[corner] =
        joined->serial[home.cell] * MAX_CORNERS + entity_first_corner(home.entity);
  }
  for (int e = 0; e < entities_per_cell(mesh->dim); e++)
    described.dofs[e] =
        count_axes(entity_axes(e)) == space->element.k
            ? (int)interface_row(space, SPAN_WHOLE, space->entity_start[entities[e]])
            : -1;
  return described;
}

static void gather_cells(Pool *pool, const Space *space, GatheredProblem *problem) {
  enum { WORDS = sizeof(GatheredCell) / sizeof(int) };
  const Mesh *mesh = space->mesh;
  const Parts parts = list_parts(pool, mesh->team, mesh->owned_cells * WORDS);
  GatheredCell *own = NEW_ARRAY(pool, GatheredCell, mesh->owned_cells);
  for (int cell = 0; cell < mesh->owned_cells; cell++) own[cell] = describe_cell(space, cell);
  problem->cell_count = parts.starts[mesh->team->size] / WORDS;
  problem->cells = NEW_ARRAY(pool, GatheredCell, problem->cell_count);
  int *numbers = NEW_ARRAY(pool, int, problem->cell_count *MAX_CORNERS); // from 1
  team_checkpoint(mesh->team);
  MPI_Gatherv(own, mesh->owned_cells * WORDS, MPI_INT, problem->cells, parts.counts, parts.starts,
              MPI_INT, 0, mesh->team->comm);
  for (int cell = 0; cell < problem->cell_count; cell++)
    for (int corner = 0; corner < 1 << mesh->dim; corner++) {
      int *vertex = &problem->cells[cell].vertices[corner];
      if (!numbers[*vertex]) numbers[*vertex] = ++problem->vertex_count;
      *vertex = numbers[*vertex] - 1;
    }
}

static Mat gather_matrix(Pool *pool, const Team *team, Mat matrix) {
  if (team->size == 1) return matrix;
  IS rows;
  Mat *parts;
  PETSC(ISCreateStride(PETSC_COMM_SELF, team->rank ? 0 : matrix_rows(matrix), 0, 1, &rows));
  petsc_own(pool, rows);
  PETSC(MatCreateSubMatrices(matrix, 1, &rows, &rows, MAT_INITIAL_MATRIX, &parts));
  Mat whole = parts[0];
  PETSC(PetscObjectReference((PetscObject)whole));
  PETSC(MatDestroySubMatrices(1, &parts));
  return petsc_own(pool, whole);
}

GatheredProblem gather_problem(Pool *pool, const Space *space, Mat matrix) {
  GatheredProblem problem = {.dim = space->mesh->dim,
                             .matrix = gather_matrix(pool, space->mesh->team, matrix)};
  if (space->element.degree == 1 && matrix_rows(matrix) == space_global_size(space, SPAN_WHOLE))
    gather_cells(pool, space, &problem);
  return problem;
}

typedef struct {
  const Team *team;
  ArrayMap map;
  void *context;
  int size;
  Parts parts;
  double *x, *y;
} GatheredMap;

static void apply_on_first_rank(void *context, const double *x, double *y) {
  const GatheredMap *m = context;
  const Parts parts = m->parts;
  MPI_Gatherv(x, m->size, MPI_DOUBLE, m->x, parts.counts, parts.starts, MPI_DOUBLE, 0,
              m->team->comm);
  if (m->team->rank == 0) m->map(m->context, m->x, m->y);
  MPI_Scatterv(m->y, parts.counts, parts.starts, MPI_DOUBLE, y, m->size, MPI_DOUBLE, 0,
               m->team->comm);
}

int own_rows(Mat matrix) {
  PetscInt rows;
  PETSC(MatGetLocalSize(matrix, &rows, NULL));
  return (int)rows;
}

Mat gathered_matrix(Pool *pool, Team *team, int size, ArrayMap map, void *context) {
  if (team->size == 1) return shell_matrix(pool, team, size, map, context);
  const Parts parts = list_parts(pool, team, size);
  GatheredMap *m = NEW(pool, GatheredMap);
  *m = (GatheredMap){team,
                     map,
                     context,
                     size,
                     parts,
                     NEW_ARRAY(pool, double, parts.starts[team->size]),
                     NEW_ARRAY(pool, double, parts.starts[team->size])};
  team_checkpoint(team);
  return shell_matrix(pool, team, size, apply_on_first_rank, m);
}
