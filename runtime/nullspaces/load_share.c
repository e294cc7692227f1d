#include "runtime/nullspaces/load_share.h"

#include "compiler/element/interval.h"
#include "runtime/operators/diagonals.h"
#include "runtime/operators/fields.h"

#define MASS_TOLERANCE 1e-3 // the norm's error is its square

// The mass's diagonal on each cell, [cell][position], to within a small factor: the broken basis
// has end functions of unit norm. Kernels of an earlier ABI may lack it, and 1 then stands in.
static const double *cell_diagonals(Pool *pool, const Discretisation *discretisation,
                                    const Space *space, int field) {
  const Element *element = &space->element;
  const KernelId id = {FORM_MASS, KERNEL_DIAGONALS, field};
  const double *broken =
      program_find(discretisation->program, id, false) < 0
          ? NULL
          : assemble_diagonals(pool, discretisation_on(pool, discretisation, space), FORM_MASS,
                               field)
                .cells[0];
  const double *ends = interval_create(pool, element->degree)->end_norm;
  const long count = (long)space->mesh->cell_count * element->size;
  double *diagonals = NEW_ARRAY(pool, double, count);
  for (int position = 0; position < element->size; position++) {
    const int entity = element_entity(element, element_dof(element, position));
    const double factor =
        pow(ends[0] * ends[0] + ends[1] * ends[1], element->dim - count_axes(entity_axes(entity)));
    for (long i = position; i < count; i += element->size)
      diagonals[i] = factor * (broken ? broken[i] : 1);
  }
  return diagonals;
}

static void assemble_diagonal(const Space *space, const double *by_cell, Vec diagonal) {
  double *entries;
  PETSC(VecSet(diagonal, 0));
  PETSC(VecGetArray(diagonal, &entries));
  for (int cell = 0; cell < space->mesh->cell_count; cell++) {
    const double *own = by_cell + (long)cell * space->element.size;
    for (int i = 0; i < space->interface_size; i++) {
      const int dof = signed_index(cell_interface(space, cell)[i * space->simd->lanes]);
      if (dof < space->owned_interface) entries[dof] += own[space->interface_position[i]];
    }
    if (cell >= space->mesh->owned_cells) continue;
    for (int i = 0; i < space->interior_size; i++)
      entries[interior_index(space, cell, i)] = own[space->interior_position[i]];
  }
  PETSC(VecRestoreArray(diagonal, &entries));
}

// A function's norm on each of this rank's cells, by the diagonal.
static const double *cell_norms(Pool *pool, const Space *space, const double *by_cell,
                                Vec function) {
  const int size = space->element.size;
  const Layout layout = layout_of_field(space, 0);
  State state = state_create(pool, &layout);
  double *norms = NEW_ARRAY(pool, double, space->mesh->owned_cells),
         *coefficients = NEW_ARRAY(pool, double, size);
  const double *entries;
  PETSC(VecGetArrayRead(function, &entries));
  state_read(&state, &layout, entries);
  for (int cell = 0; cell < space->mesh->owned_cells; cell++) {
    values_read_cell(state.fields[0], cell, NULL, 1, coefficients);
    for (int i = 0; i < size; i++)
      norms[cell] += coefficients[i] * by_cell[(long)cell * size + i] * coefficients[i];
    norms[cell] = sqrt(norms[cell]);
  }
  PETSC(VecRestoreArrayRead(function, &entries));
  return norms;
}

static double gross_load(Pool *pool, const Space *space, const double *by_cell, Vec source,
                         Vec part) {
  const double *sources = cell_norms(pool, space, by_cell, source),
               *parts = cell_norms(pool, space, by_cell, part);
  double sum = 0;
  for (int cell = 0; cell < space->mesh->owned_cells; cell++) sum += sources[cell] * parts[cell];
  return team_sum(space->mesh->team, sum);
}

static void divide_by_diagonal(void *diagonal, Vec r, Vec x) {
  PETSC(VecPointwiseDivide(x, r, diagonal));
}

// M^-1 load
static Vec as_function(Pool *pool, const Space *space, Mat mass, Vec diagonal, Vec load) {
  const Team *team = space->mesh->team;
  KSP ksp = krylov_create(pool, team, KSPCG, mass, "mass_");
  precondition_with(
      krylov_preconditioner(ksp),
      vector_operator(pool, team, space_size(space, SPAN_WHOLE), divide_by_diagonal, diagonal),
      "diagonal");
  PETSC(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PETSC(KSPSetTolerances(ksp, MASS_TOLERANCE, 0, PETSC_MAX_REAL, MOST_INNER_ITERATIONS));
  Vec function = vector_like(pool, load);
  PETSC(KSPSolve(ksp, load, function));
  return function;
}

Vec load_as_function(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                     Vec load) {
  Vec function = vector_like(pool, load);
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
    const Space *space = field_space(&n->layout, f);
    if (!space) continue;
    Pool *scratch = pool_create(pool);
    Vec diagonal = vector_like(scratch, n->field_load[f]);
    assemble_diagonal(space, cell_diagonals(scratch, discretisation, space, f), diagonal);
    field_extract(&n->layout, f, load, n->field_load[f]);
    field_add(&n->layout, f, 1,
              as_function(scratch, space, n->field_mass[f], diagonal, n->field_load[f]), function);
    pool_destroy(scratch);
  }
  return function;
}

typedef struct {
  double part, load; // squared norms
  double gross;
} Norms;

// (f . f)^2 / (f . M f) is at most f . M^-1 f, and often shows at once that the part is rounding.
static double least_squared_norm(const Nullspace *n, int field, Vec work) {
  Vec load = n->field_load[field];
  PETSC(MatMult(n->field_mass[field], load, work));
  const double square = vector_dot(load, load);
  return square > 0 ? square / vector_dot(load, work) * square : 0;
}

static Norms field_norms(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                         int field, bool is_rough) {
  const Space *space = field_space(&n->layout, field);
  Vec load = n->field_load[field], part = n->field_part[field], work = vector_like(pool, load);
  PETSC(MatMult(n->field_mass[field], part, work));
  const double squared_part = vector_dot(part, work);
  if (is_rough) return (Norms){squared_part, least_squared_norm(n, field, work), 0};
  const double *by_cell = cell_diagonals(pool, discretisation, space, field);
  assemble_diagonal(space, by_cell, work);
  Vec source = as_function(pool, space, n->field_mass[field], work, load);
  return (Norms){squared_part, vector_dot(load, source),
                 gross_load(pool, space, by_cell, source, part)};
}

static Norms total_norms(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                         unsigned fields, Vec load, Vec part, bool is_rough) {
  Norms total = {0};
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!(fields & (n->layout.groups[f] | 1U << f)) || !field_space(&n->layout, f)) continue;
    Pool *scratch = pool_create(pool);
    field_extract(&n->layout, f, load, n->field_load[f]);
    field_extract(&n->layout, f, part, n->field_part[f]);
    const Norms own = field_norms(scratch, discretisation, n, f, is_rough);
    const double weight = pow(n->row_scales[f], 2);
    total = (Norms){total.part + weight * own.part, total.load + weight * own.load,
                    total.gross + weight * own.gross};
    pool_destroy(scratch);
  }
  return total;
}

Share measure_share(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                    unsigned fields, Vec load, Vec part, double least) {
  if (vector_is_zero(part)) return (Share){0};
  const Norms rough = total_norms(pool, discretisation, n, fields, load, part, true);
  if (rough.part <= pow(least, 2) * rough.load) return (Share){0};
  const Norms total = total_norms(pool, discretisation, n, fields, load, part, false);
  if (!(total.load > 0 && total.part > pow(least, 2) * total.load)) return (Share){0};
  return (Share){fmin(1, sqrt(total.part / total.load)), fmin(1, total.part / total.gross)};
}
