#include "runtime/krylov/materials.h"

#include "compiler/model/couplings.h"
#include "runtime/operators/fields.h"
#include "runtime/operators/sampler.h"

#include <math.h>

struct Materials {
  const Model *model;
  const Form *form;
  const Layout *layout;
  const Mesh *mesh;
  unsigned char *by_cell; // NULL if there is one material
  State state;
  double *batch;
};

// The sizes of the terms within each unknown that change from place to place by a formula.
static int list_formulas(Pool *pool, const Model *model, Expr **formulas) {
  int count = 0;
  if (!(model->bilinear.cell->uses & USES(OP_COORDINATE))) return 0;
  const Couplings couplings = couplings_of(pool, model, model->bilinear.cell);
  for (int trial = 0; trial < couplings.slot_count; trial++)
    for (int test = slot_order(trial); test <= trial; test += 2) {
      if (!are_one_number(model->form, slot_field(test), slot_field(trial))) continue;
      const Expr size = coupling_size(model->graph, &couplings, test, trial);
      if (size->uses & USES(OP_COORDINATE) && !(size->uses & USES(OP_KNOWN)))
        *APPEND(pool, *formulas, count) = size;
    }
  return count;
}

// Sizes count as alike within two orders of magnitude.
static uint64_t hash_magnitudes(uint64_t key, const double *sizes, int count) {
  for (int i = 0; i < count; i++)
    key = hash_mix(key, isnormal(sizes[i]) ? (uint64_t)(1000 + log10(sizes[i]) / 2) : 0);
  return key;
}

static unsigned char *classify_cells(Pool *pool, const Discretisation *discretisation) {
  const Mesh *mesh = discretisation->mesh;
  unsigned char *by_cell = NEW_ARRAY(pool, unsigned char, mesh->owned_cells);
  Pool *scratch = pool_create(pool);
  Expr *formulas = NULL;
  const int count = list_formulas(scratch, discretisation->model, &formulas);
  const double centre = 0;
  Sampler *sampler =
      count ? sampler_create(scratch, discretisation, formulas, count,
                             (const double *[]){&centre, &centre, &centre}, (int[]){1, 1, 1})
            : NULL;
  double least = MATERIAL_COUNT, greatest = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    uint64_t key = (uint64_t)cell_groups(mesh, cell);
    if (sampler) key = hash_magnitudes(key, sampler_run(sampler, NULL, cell, -1), count);
    by_cell[cell] = (unsigned char)(key % MATERIAL_COUNT);
    least = fmin(least, by_cell[cell]);
    greatest = fmax(greatest, by_cell[cell]);
  }
  pool_destroy(scratch);
  team_checkpoint(mesh->team);
  least = team_min(mesh->team, least);
  return least < team_max(mesh->team, greatest) ? by_cell : NULL;
}

Materials *materials_create(Pool *pool, const Discretisation *discretisation,
                            const Layout *layout) {
  Materials *m = NEW(pool, Materials);
  *m = (Materials){.model = discretisation->model,
                   .form = discretisation->model->form,
                   .layout = layout,
                   .mesh = discretisation->mesh,
                   .by_cell = classify_cells(pool, discretisation)};
  if (!m->by_cell) return m;
  int largest = 0;
  for (int f = 0; f < layout_field_count(layout); f++)
    largest = PetscMax(largest, layout->spaces[f]->element.size);
  m->state = state_create(pool, layout);
  m->batch = NEW_ARRAY(pool, double, (long)largest *MAX_LANES);
  return m;
}

static void add_squares(const Materials *m, Values values, double *squares) {
  const Space *space = values.space;
  const int lanes = space->simd->lanes;
  for (int batch = 0; batch < space->batch_count; batch++) {
    double sums[MAX_LANES] = {0};
    values_read_batch(values, batch, m->batch);
    for (const double *c = m->batch; c < m->batch + space->element.size * lanes; c += lanes)
      for (int lane = 0; lane < lanes; lane++) sums[lane] += c[lane] * c[lane];
    for (int lane = 0; lane < batch_width(space, batch); lane++)
      if (space_has_cell(space, batch * lanes + lane))
        squares[m->by_cell[batch * lanes + lane]] += sums[lane];
  }
}

static void measure_by_material(Materials *m, Vec x, Sizes *sizes) {
  const double *entries;
  PETSC(VecGetArrayRead(x, &entries));
  state_read(&m->state, m->layout, entries);
  for (int f = 0; f < layout_field_count(m->layout); f++)
    add_squares(m, m->state.fields[f], sizes->by_material[m->form->fields[f].unknown]);
  PETSC(VecRestoreArrayRead(x, &entries));
  MPI_Allreduce(MPI_IN_PLACE, sizes->by_material, m->form->unknown_count * MATERIAL_COUNT,
                MPI_DOUBLE, MPI_SUM, m->mesh->team->comm);
}

static bool is_held_at_zero(const Model *model, int field) {
  for (int d = 0; d < model->form->dirichlet_count; d++)
    if (model->form->dirichlet[d].fields >> field & 1 &&
        tensor_is_zero(dirichlet_value(model, d, field)))
      return true;
  return false;
}

// A vertex's coefficient is the function's value there.
static void measure_variation(const Materials *m, Vec x, double *variation) {
  double bounds[MAX_FIELDS][2], magnitudes[MAX_UNKNOWNS] = {0}; // minus the least, and the greatest
  const int count = layout_field_count(m->layout);
  const double *entries;
  PETSC(VecGetArrayRead(x, &entries));
  for (int f = 0; f < count; f++) {
    const Space *space = m->layout->spaces[f];
    bounds[f][0] = bounds[f][1] = is_held_at_zero(m->model, f) ? 0 : -INFINITY;
    if (space->element.k) continue;
    for (int i = 0; i < space->owned_entity_count; i++) {
      const int entity = space->owned_entities[i];
      if (entity_dimension(m->mesh, entity)) continue;
      const double value = entries[m->layout->offset[f] + space->entity_start[entity]];
      bounds[f][0] = PetscMax(bounds[f][0], -value);
      bounds[f][1] = PetscMax(bounds[f][1], value);
    }
  }
  PETSC(VecRestoreArrayRead(x, &entries));
  MPI_Allreduce(MPI_IN_PLACE, bounds, 2 * count, MPI_DOUBLE, MPI_MAX, m->mesh->team->comm);
  for (int f = 0; f < count; f++) {
    const int u = m->form->fields[f].unknown;
    variation[u] = fmax(variation[u], bounds[f][0] + bounds[f][1]);
    magnitudes[u] = fmax(magnitudes[u], fmax(bounds[f][0], bounds[f][1]));
  }
  for (int u = 0; u < m->form->unknown_count; u++)
    variation[u] = magnitudes[u] > 0 ? fmin(variation[u] / magnitudes[u], 1) : 1;
}

void materials_measure(Materials *m, Vec x, Sizes *sizes) {
  *sizes = (Sizes){0};
  measure_variation(m, x, sizes->variation);
  if (m->by_cell) measure_by_material(m, x, sizes);
  else {
    double squares[MAX_FIELDS];
    fields_dot(m->layout, x, x, squares);
    for (int f = 0; f < layout_field_count(m->layout); f++)
      sizes->by_material[m->form->fields[f].unknown][0] += squares[f];
  }
  for (int u = 0; u < m->form->unknown_count; u++) {
    for (int material = 0; material < MATERIAL_COUNT; material++) {
      sizes->whole[u] += sizes->by_material[u][material];
      sizes->by_material[u][material] = sqrt(sizes->by_material[u][material]);
    }
    sizes->whole[u] = sqrt(sizes->whole[u]);
  }
}
