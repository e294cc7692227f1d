#include "runtime/solvers/share.h"

#include "runtime/operators/assemble.h"
#include "runtime/solvers/fields.h"

enum { MOST_ITERATIONS = 200 };
#define MASS_TOLERANCE 1e-3 // the norm's error is its square
#define ROUNDING_SHARE 1e-7

// The broken basis gives the mass's diagonal to within a small factor. Kernels of an earlier ABI
// may lack it.
static void assemble_diagonal(Pool *pool, const Discretisation *discretisation, const Space *space,
                              int field, Vec diagonal) {
  const KernelId id = {FORM_MASS, KERNEL_DIAGONALS, field};
  const bool is_known = program_find(discretisation->program, id, false) >= 0;
  PETSC(VecSet(diagonal, !is_known));
  if (!is_known) return;
  const Diagonals broken = assemble_diagonals(pool, discretisation, FORM_MASS, field);
  double *entries;
  PETSC(VecGetArray(diagonal, &entries));
  for (int cell = 0; cell < space->mesh->cell_count; cell++) {
    const double *own = broken.cells[0] + (long)cell * broken.size[0];
    for (int i = 0; i < space->interface_size; i++) {
      const int dof = signed_index(cell_interface(space, cell)[i * space->simd->lanes]);
      if (dof < space->owned_interface) entries[dof] += own[space->interface_position[i]];
    }
    for (int i = 0; cell < space->mesh->owned_cells && i < space->interior_size; i++)
      entries[interior_index(space, cell, i)] = own[space->interior_position[i]];
  }
  PETSC(VecRestoreArray(diagonal, &entries));
}

// The sum over cells of |part| |load|, by the diagonal. An entity counts with its first cell.
static double gross_load(Pool *pool, const Space *space, Vec diagonal, Vec load, Vec part) {
  const Mesh *mesh = space->mesh;
  int *home = NEW_ARRAY(pool, int, space_size(space, SPAN_WHOLE));
  for (int i = 0; i < space->owned_entity_count; i++) {
    const int entity = space->owned_entities[i];
    for (int n = 0; n < space->entity_size[entity_dimension(mesh, entity)]; n++)
      home[space->entity_start[entity] + n] = entity_home(mesh, entity).cell;
  }
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    for (int i = 0; i < space->interior_size; i++) home[interior_index(space, cell, i)] = cell;
  double *loads = NEW_ARRAY(pool, double, mesh->cell_count),
         *parts = NEW_ARRAY(pool, double, mesh->cell_count), sum = 0;
  const double *d, *f, *h;
  PETSC(VecGetArrayRead(diagonal, &d));
  PETSC(VecGetArrayRead(load, &f));
  PETSC(VecGetArrayRead(part, &h));
  for (int i = 0; i < space_size(space, SPAN_WHOLE); i++) {
    loads[home[i]] += f[i] / d[i] * f[i];
    parts[home[i]] += h[i] * d[i] * h[i];
  }
  PETSC(VecRestoreArrayRead(part, &h));
  PETSC(VecRestoreArrayRead(load, &f));
  PETSC(VecRestoreArrayRead(diagonal, &d));
  for (int cell = 0; cell < mesh->cell_count; cell++) sum += sqrt(loads[cell]) * sqrt(parts[cell]);
  return team_sum(mesh->team, sum);
}

static void divide_by_diagonal(void *diagonal, Vec r, Vec x) {
  PETSC(VecPointwiseDivide(x, r, diagonal));
}

// load . M^-1 load
static double squared_dual_norm(Pool *pool, const Space *space, Mat mass, Vec diagonal, Vec load) {
  const Team *team = space->mesh->team;
  KSP ksp = krylov_create(pool, team, KSPCG, mass, "mass_");
  precondition_with(
      krylov_preconditioner(ksp),
      vector_operator(pool, team, space_size(space, SPAN_WHOLE), divide_by_diagonal, diagonal),
      "diagonal");
  PETSC(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PETSC(KSPSetTolerances(ksp, MASS_TOLERANCE, 0, PETSC_MAX_REAL, MOST_ITERATIONS));
  Vec function = vector_like(pool, load);
  PETSC(KSPSolve(ksp, load, function));
  return vector_dot(load, function);
}

typedef struct {
  double part, load; // squared norms
  double gross;
} Norms;

// (f . f)^2 / (f . M f) is at most f . M^-1 f, and often shows at once that the part is rounding.
static bool is_rounding(const Nullspace *n, int field, double squared_part, Vec work) {
  Vec load = n->field_load[field];
  PETSC(MatMult(n->field_mass[field], load, work));
  const double square = vector_dot(load, load);
  return squared_part <= pow(ROUNDING_SHARE, 2) * square / vector_dot(load, work) * square;
}

static Norms field_norms(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                         int field, bool is_alone) {
  const Space *space = n->layout.spaces[field];
  Vec load = n->field_load[field], part = n->field_part[field], work = vector_like(pool, load);
  PETSC(MatMult(n->field_mass[field], part, work));
  const double squared_part = vector_dot(part, work);
  if (is_alone && is_rounding(n, field, squared_part, work)) return (Norms){0};
  assemble_diagonal(pool, discretisation, space, field, work);
  return (Norms){squared_part, squared_dual_norm(pool, space, n->field_mass[field], work, load),
                 gross_load(pool, space, work, load, part)};
}

Share measure_share(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                    unsigned fields, Vec load, Vec part) {
  Norms total = {0};
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!(fields >> f & 1)) continue;
    Pool *scratch = pool_create(pool);
    field_extract(&n->layout, f, load, n->field_load[f]);
    field_extract(&n->layout, f, part, n->field_part[f]);
    const Norms own = field_norms(scratch, discretisation, n, f, fields == 1U << f);
    const double weight = pow(n->row_scales[f], 2);
    total = (Norms){total.part + weight * own.part, total.load + weight * own.load,
                    total.gross + weight * own.gross};
    pool_destroy(scratch);
  }
  if (!(total.load > 0 && total.part > pow(ROUNDING_SHARE, 2) * total.load)) return (Share){0};
  return (Share){fmin(1, sqrt(total.part / total.load)), fmin(1, total.part / total.gross)};
}
