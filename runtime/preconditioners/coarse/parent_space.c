#include "runtime/preconditioners/coarse/parent_space.h"

#include "runtime/mesh/parents.h"

#include <math.h>

// By vertex of the base mesh: the column of the free part of dimension k whose middle it is, or -1.
static PetscInt *number_parts(Pool *pool, const Space *space, Parents parents, PetscInt *count) {
  const Mesh *mesh = space->mesh;
  const int vertex_count = mesh->base->topology.start[1];
  PetscInt *columns = NEW_ARRAY(pool, PetscInt, vertex_count);
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    for (int corner = 0; corner < MAX_CORNERS; corner++) {
      const Quarter *quarter = &parents.quarters[mesh->serial[cell]];
      const int part = quarter->parts[corner],
                vertex = cell_entities(mesh, cell)[entity_through(corner, 0)];
      if (__builtin_popcount((unsigned)part) == space->element.k + 1)
        columns[parents.tetrahedra[quarter->tetrahedron].middles[part]] =
            space->conditions[vertex] == FREE;
    }
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, columns, vertex_count, MPIU_INT, MPI_MAX, mesh->team->comm);
  for (int vertex = 0; vertex < vertex_count; vertex++)
    columns[vertex] = columns[vertex] ? (*count)++ : -1;
  return columns;
}

// The integral of the Whitney form of `part` over the simplex between the middles of `corners`. It
// is the determinant of the barycentric coordinates of the part's vertices at those middles.
static double whitney_integral(unsigned part, const int *corners) {
  double m[MAX_DIM][MAX_DIM] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  const int size = __builtin_popcount(part);
  for (int i = 0; i < size; i++, part &= part - 1)
    for (int j = 0; j < size; j++)
      m[i][j] = (corners[j] >> __builtin_ctz(part) & 1) /
                (double)__builtin_popcount((unsigned)corners[j]);
  return m[0][0] * (m[1][1] * m[2][2] - m[1][2] * m[2][1]) -
         m[0][1] * (m[1][0] * m[2][2] - m[1][2] * m[2][0]) +
         m[0][2] * (m[1][0] * m[2][1] - m[1][1] * m[2][0]);
}

// Over the entity that runs along the frame's first axes. A face is two triangles.
static double entity_integral(unsigned part, const Quarter *quarter, Frame frame) {
  int at[4];
  for (int corner = 0; corner < 4; corner++)
    at[corner] = quarter->parts[frame_corner(frame, corner)];
  const double first = whitney_integral(part, at);
  return __builtin_popcount(part) < 3
             ? first
             : first + whitney_integral(part, (int[]){at[3], at[2], at[1]});
}

static void set_rows(Mat matrix, PetscInt first_row, const Space *space, Parents parents,
                     const PetscInt *columns) {
  const Mesh *mesh = space->mesh;
  for (int i = 0; i < space->owned_entity_count; i++) {
    const Incidence home = entity_home(mesh, space->owned_entities[i]);
    const Quarter *quarter = &parents.quarters[mesh->serial[home.cell]];
    const int *middles = parents.tetrahedra[quarter->tetrahedron].middles;
    for (unsigned part = 1; part < TETRAHEDRON_PARTS; part++) {
      if (__builtin_popcount(part) != space->element.k + 1) continue;
      const double integral = entity_integral(part, quarter, incidence_frame(mesh, home));
      if (fabs(integral) > PETSC_MACHINE_EPSILON)
        PETSC(MatSetValue(matrix, first_row + i, columns[middles[part]], integral, INSERT_VALUES));
    }
  }
}

static Mat interpolate_fields(Pool *pool, Pool *scratch, const Layout *layout, const Mesh *mesh) {
  enum { MOST_PARTS = 6 }; // of one dimension
  const Parents parents = find_parents(scratch, mesh->base);
  if (!parents.count) return NULL;
  const PetscInt *columns[MAX_FIELDS] = {0};
  PetscInt count = 0, first_row;
  for (int f = 0; f < MAX_FIELDS; f++)
    if (layout->spaces[f]) columns[f] = number_parts(scratch, layout->spaces[f], parents, &count);
  if (!count) return NULL;
  Mat matrix;
  PETSC(MatCreateAIJ(mesh->team->comm, layout->size, PETSC_DECIDE, PETSC_DETERMINE, count,
                     (PetscInt)PetscMin(MOST_PARTS, count), NULL, MOST_PARTS, NULL, &matrix));
  petsc_own(pool, matrix);
  PETSC(MatGetOwnershipRange(matrix, &first_row, NULL));
  for (int f = 0; f < MAX_FIELDS; f++)
    if (columns[f])
      set_rows(matrix, first_row + layout->offset[f], layout->spaces[f], parents, columns[f]);
  PETSC(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

Mat parent_interpolation(Pool *pool, const Layout *layout) {
  for (int f = 0; f < MAX_FIELDS; f++) {
    const Space *space = layout->spaces[f];
    if (space && (space->interior_size || space->mesh->refinements || space->mesh->cover))
      return NULL;
  }
  Pool *scratch = pool_create(pool);
  Mat matrix = interpolate_fields(pool, scratch, layout, layout->spaces[0]->mesh);
  pool_destroy(scratch);
  return matrix;
}

Mat galerkin_product(Pool *pool, Mat matrix, Mat embedding) {
  Mat product;
  PETSC(MatPtAP(matrix, embedding, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  petsc_own(pool, product);
  PETSC(MatProductClear(product));
  return product;
}
