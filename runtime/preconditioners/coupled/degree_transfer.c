#include "runtime/preconditioners/coupled/degree_transfer.h"

#include "compiler/element/interval.h"
#include "runtime/operators/fields.h"

#include <math.h>
#include <string.h>

#define ROUNDING 1e-14 // parity makes half of the entries zero

// Interpolates the coarse basis, which the fine one holds exactly.
static Matrix embed_interval(Pool *pool, int coarse, int fine, Basis basis) {
  const Quadrature gauss = quadrature_create(pool, (Rule){RULE_GAUSS, fine + 1});
  double *points = NEW_ARRAY(pool, double, gauss.count + 2);
  points[0] = -1;
  points[1] = 1;
  memcpy(points + 2, gauss.points, (size_t)gauss.count * sizeof(double));
  const Matrix up = matrix_product(
      pool, interval_interpolation(pool, interval_create(pool, fine), basis, gauss),
      interval_table(pool, interval_create(pool, coarse), basis, points, gauss.count + 2));
  for (int i = 0; i < up.rows * up.columns; i++)
    if (fabs(up.entry[i]) < ROUNDING) up.entry[i] = 0;
  return up;
}

const ElementTransfer *element_transfer_create(Pool *pool, Element coarse, Element fine,
                                               int lanes) {
  ElementTransfer *t = NEW(pool, ElementTransfer);
  *t = (ElementTransfer){.coarse = coarse, .fine = fine, .lanes = lanes};
  for (int is_r = 0; is_r < 2; is_r++) {
    const Matrix up = embed_interval(pool, coarse.degree, fine.degree, is_r ? BASIS_R : BASIS_S);
    t->up[is_r] = up;
    t->down[is_r] = matrix_create(pool, up.columns, up.rows);
    for (int i = 0; i < up.rows; i++)
      for (int j = 0; j < up.columns; j++) *matrix_at(t->down[is_r], j, i) = *matrix_at(up, i, j);
    t->work[is_r] = NEW_ARRAY(pool, double, fine.size *lanes);
  }
  return t;
}

// out[outer][row][inner] = sum over columns of matrix[row][column] in[outer][column][inner]
static void contract(Matrix matrix, int outer, int inner, const double *restrict in,
                     double *restrict out) {
  memset(out, 0, (size_t)(outer * matrix.rows * inner) * sizeof(double));
  for (int o = 0; o < outer; o++, in += matrix.columns * inner)
    for (int row = 0; row < matrix.rows; row++, out += inner)
      for (int column = 0; column < matrix.columns; column++) {
        const double entry = *matrix_at(matrix, row, column);
        if (entry == 0) continue;
        for (int i = 0; i < inner; i++) out[i] += entry * in[column * inner + i];
      }
}

// The last axis goes first, as its lines are the longest.
static void transform(const ElementTransfer *t, const Matrix *matrices, const Element *from,
                      const Element *to, const double *in, double *out) {
  for (int c = 0; c < from->components; c++) {
    const double *source = in + from->offset[c] * t->lanes;
    int outer = 1, inner = (from->offset[c + 1] - from->offset[c]) * t->lanes;
    for (int a = from->dim - 1; a >= 0; a--) {
      const Matrix matrix = matrices[has_axis(from->r_axes[c], a)];
      double *target = a ? t->work[a % 2] : out + to->offset[c] * t->lanes;
      inner /= matrix.columns;
      contract(matrix, outer, inner, source, target);
      outer *= matrix.rows;
      source = target;
    }
  }
}

void element_prolong(const ElementTransfer *t, const double *coarse, double *fine) {
  transform(t, t->up, &t->coarse, &t->fine, coarse, fine);
}

void element_restrict(const ElementTransfer *t, const double *fine, double *coarse) {
  transform(t, t->down, &t->fine, &t->coarse, fine, coarse);
}

void element_prolong_basis(const ElementTransfer *t, int position, double *fine) {
  const Dof dof = element_dof(&t->coarse, position);
  const int c = dof.component, *extent = t->fine.extent[c];
  const double one = 1, *lines[MAX_DIM] = {&one, &one, &one};
  for (int a = 0; a < t->fine.dim; a++)
    lines[a] = matrix_at(t->down[has_axis(t->fine.r_axes[c], a)], dof.index[a], 0);
  memset(fine, 0, (size_t)(t->fine.size * t->lanes) * sizeof(double));
  fine += t->fine.offset[c] * t->lanes;
  for (int k = 0; k < extent[2]; k++)
    for (int j = 0; j < extent[1]; j++)
      for (int i = 0; i < extent[0]; i++)
        for (int lane = 0; lane < t->lanes; lane++)
          *fine++ = lines[0][i] * lines[1][j] * lines[2][k];
}

typedef void (*CellMap)(const ElementTransfer *, const double *, double *);

typedef struct {
  const Layout *layout;
  State *state;
  Vec vector;
  double *cells;
} Side;

// Gathers each cell from one side, maps it unless `map` is NULL, and sums into the other.
static void sweep_cells(const DegreeTransfer *t, Side from, CellMap map, Side to) {
  const double *in;
  double *out;
  PETSC(VecGetArrayRead(from.vector, &in));
  PETSC(VecGetArray(to.vector, &out));
  state_read(from.state, from.layout, in);
  for (int f = 0; f < layout_field_count(from.layout); f++) {
    to.state->fields[f].vector = out + to.layout->offset[f];
    const Values result = to.state->fields[f];
    if (result.space->batch_count == 0)
      memset(result.vector, 0, (size_t)space_size(result.space, SPAN_WHOLE) * sizeof(double));
    for (int batch = 0; batch < result.space->batch_count; batch++) {
      values_read_batch(from.state->fields[f], batch, from.cells);
      if (map) map(t->elements[f], from.cells, to.cells);
      values_write_batch(result, batch, to.cells);
    }
  }
  state_add_to_owners(to.state);
  PETSC(VecRestoreArray(to.vector, &out));
  PETSC(VecRestoreArrayRead(from.vector, &in));
}

static Layout coarse_layout(Pool *pool, const Layout *fine, int degree) {
  const int count = layout_field_count(fine);
  const Space *spaces[MAX_FIELDS];
  int highest = 1;
  for (int f = 0; f < count; f++) highest = PetscMax(highest, fine->spaces[f]->element.degree);
  for (int f = 0; f < count; f++) {
    const Element *element = &fine->spaces[f]->element;
    spaces[f] = f && fine->spaces[f] == fine->spaces[f - 1]
                    ? spaces[f - 1]
                    : space_sibling(pool, fine->spaces[f], element->k,
                                    PetscMax(1, element->degree - PetscMax(0, highest - degree)));
  }
  Layout coarse = layout_create(spaces, count);
  memcpy(coarse.groups, fine->groups, sizeof coarse.groups);
  return coarse;
}

DegreeTransfer *degree_transfer_create(Pool *pool, const Layout *fine, int degree) {
  const Layout coarse = coarse_layout(pool, fine, degree);
  return degree_transfer_between(pool, &coarse, fine);
}

DegreeTransfer *degree_transfer_between(Pool *pool, const Layout *coarse, const Layout *fine) {
  const Team *team = fine->spaces[0]->mesh->team;
  const int lanes = fine->spaces[0]->simd->lanes;
  DegreeTransfer *t = NEW(pool, DegreeTransfer);
  t->fine = *fine;
  t->coarse = *coarse;
  int largest = 0;
  for (int f = 0; f < layout_field_count(fine); f++) {
    t->elements[f] = element_transfer_create(pool, t->coarse.spaces[f]->element,
                                             fine->spaces[f]->element, lanes);
    largest = PetscMax(largest, fine->spaces[f]->element.size * lanes);
  }
  t->coarse_in = state_create(pool, &t->coarse);
  t->coarse_out = state_create(pool, &t->coarse);
  t->fine_in = state_create(pool, fine);
  t->fine_out = state_create(pool, fine);
  t->coarse_cells = NEW_ARRAY(pool, double, largest);
  t->fine_cells = NEW_ARRAY(pool, double, largest);
  t->shares = vector_create(pool, team, fine->size);
  t->work = vector_create(pool, team, fine->size);
  PETSC(VecSet(t->work, 1));
  sweep_cells(t, (Side){fine, &t->fine_in, t->work, t->fine_cells}, NULL,
              (Side){fine, &t->fine_out, t->shares, t->fine_cells});
  PETSC(VecReciprocal(t->shares));
  return t;
}

void degree_prolong(DegreeTransfer *t, Vec coarse, Vec fine) {
  sweep_cells(t, (Side){&t->coarse, &t->coarse_in, coarse, t->coarse_cells}, element_prolong,
              (Side){&t->fine, &t->fine_out, fine, t->fine_cells});
  PETSC(VecPointwiseMult(fine, fine, t->shares));
}

void degree_restrict(DegreeTransfer *t, Vec fine, Vec coarse) {
  PETSC(VecPointwiseMult(t->work, fine, t->shares));
  sweep_cells(t, (Side){&t->fine, &t->fine_in, t->work, t->fine_cells}, element_restrict,
              (Side){&t->coarse, &t->coarse_out, coarse, t->coarse_cells});
}
