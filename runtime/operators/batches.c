#include "runtime/operators/batches.h"

#include "compiler/support/keymap.h"

static const rz_kernel *compiled(const Batches *b) {
  return &b->discretisation->module->table->kernels[b->index];
}

static void list_cells(Pool *pool, Batches *b, int cell_count) {
  b->cells = NEW_ARRAY(pool, LaneCell, b->cell_count = cell_count);
  for (int cell = 0; cell < cell_count; cell++)
    b->cells[cell] =
        (LaneCell){cell, OWN_FRAME, cell_location(cell_groups(b->discretisation->mesh, cell))};
}

// Only the facets on which the integrand can be nonzero.
static void list_facets(Pool *pool, Batches *b, int cell_count) {
  const Mesh *mesh = b->discretisation->mesh;
  KeyMap *locations = keymap_create(pool, sizeof(Location));
  bool *is_active = NULL;
  int location_count = 0;
  for (int cell = 0; cell < cell_count; cell++)
    for (int f = 0; f < 2 * mesh->dim; f++) {
      if (!cell_facet(mesh, cell, f).is_exterior) continue;
      const Location at = facet_location(cell_groups(mesh, cell), cell_facet(mesh, cell, f));
      const int id = keymap_intern(locations, &at);
      if (id == location_count)
        *APPEND(pool, is_active, location_count) =
            resolve_regions(pool, b->discretisation->constants, &b->kernel->integrand, 1, at);
      if (is_active && is_active[id])
        *APPEND(pool, b->cells, b->cell_count) = (LaneCell){cell, facet_frame(mesh->dim, f), at};
    }
}

// Idle lanes repeat the last cell, so that they compute nothing singular.
static const LaneCell *cell_in_lane(const Batches *b, int batch, int lane) {
  const int lane_cell = batch * b->lanes + lane;
  return &b->cells[lane_cell < b->cell_count ? lane_cell : b->cell_count - 1];
}

static void interleave_geometry(Pool *pool, Batches *b) {
  const Mesh *mesh = b->discretisation->mesh;
  const long size = map_size(mesh->base->map);
  double *seen = NEW_ARRAY(pool, double, size);
  b->geometry = NEW_ARRAY(pool, double, b->batch_count *size * b->lanes);
  for (int batch = 0; batch < b->batch_count; batch++)
    for (int lane = 0; lane < b->lanes; lane++) {
      const LaneCell *lane_cell = cell_in_lane(b, batch, lane);
      const double *map = cell_map(mesh, lane_cell->cell);
      if (b->kernel->on_facets) map_reorient(mesh->base->map, lane_cell->frame, map, seen);
      for (long i = 0; i < size; i++)
        b->geometry[(batch * size + i) * b->lanes + lane] = b->kernel->on_facets ? seen[i] : map[i];
    }
}

static void allocate_cells(Pool *pool, Batches *b) {
  const Model *model = b->discretisation->model;
  const Kernel *kernel = b->kernel;
  for (int f = 0; f < model->form->field_count; f++) {
    const int k = field_form_degree(model, f),
              size = element_create(model->dim, k, kernel->degree).size * b->lanes;
    if (kernel->reads >> f & 1) b->in[f] = NEW_ARRAY(pool, double, size);
    if (!(kernel->writes >> f & 1)) continue;
    // A kernel has read all its input before it writes, and sharing spares the cache.
    if (kernel->is_hot && b->in[f]) b->out[f] = b->in[f];
    else if (kernel->id.kind != KERNEL_DIAGONALS) b->out[f] = NEW_ARRAY(pool, double, size);
    else
      for (int derivative = 0; derivative < 2; derivative++)
        b->out[derivative] =
            NEW_ARRAY(pool, double,
                      element_create(model->dim, k + derivative, kernel->degree).size * b->lanes);
  }
  if (kernel->id.kind == KERNEL_SUM) b->out[0] = NEW_ARRAY(pool, double, b->lanes);
}

// Memory serves several long streams at once faster than one, so each array runs through all the
// batches. The stride keeps them out of one another's cache sets.
static void allocate_stored(Pool *pool, Batches *b) {
  enum { PAGE = 512, STAGGER = 40 }; // doubles
  const long size = compiled(b)->stored_size;
  const bool is_one_block = b->discretisation->module->table->abi_version == 1;
  b->stored_length =
      is_one_block ? size : integer_power(b->kernel->rule.count, b->discretisation->model->dim);
  b->stored_stride =
      ((b->stored_length * b->batch_count + RZ_CHUNK) * b->lanes / PAGE + 1) * PAGE + STAGGER;
  b->stored = NEW_ARRAY(pool, double, size ? size / b->stored_length * b->stored_stride : 0);
}

static bool is_same(Location a, Location b) { return a.cell == b.cell && a.facet == b.facet; }

static void load_constants(Batches *b, int batch) {
  const Constants *constants = b->discretisation->constants;
  for (int lane = 0; lane < b->lanes; lane++) {
    const Location at = cell_in_lane(b, batch, lane)->location;
    if (is_same(at, b->loaded[lane])) continue;
    for (int c = 0; c < constants->model->constant_count; c++)
      b->constants[c * b->lanes + lane] = constant_value(constants, c, at);
    b->loaded[lane] = at;
  }
}

static void allocate_constants(Pool *pool, Batches *b) {
  b->constants = NEW_ARRAY(pool, double, b->discretisation->model->constant_count * b->lanes);
  b->loaded = NEW_ARRAY(pool, Location, b->lanes);
  for (int lane = 0; lane < b->lanes; lane++) b->loaded[lane].cell = -1;
  for (int lane_cell = 1; lane_cell < b->cell_count; lane_cell++)
    b->has_several_locations |= !is_same(b->cells[lane_cell].location, b->cells[0].location);
  if (b->cell_count) load_constants(b, 0);
}

static void run(Batches *b, int batch, void (*function)(const rz_batch *)) {
  if (b->has_several_locations) load_constants(b, batch);
  const long first_cell = (long)batch * b->lanes;
  function(&(rz_batch){b->geometry + first_cell * map_size(b->discretisation->mesh->base->map),
                       b->constants, b->in, b->out, b->stored + first_cell * b->stored_length,
                       b->scratch, b->stored_stride});
}

Batches *batches_create(Pool *pool, const Discretisation *discretisation, KernelId id,
                        bool on_facets, bool with_ghosts) {
  const int index = program_find(discretisation->program, id, on_facets),
            lanes = discretisation->module->simd->lanes;
  if (index < 0) return NULL;
  Batches *b = NEW(pool, Batches);
  *b = (Batches){.discretisation = discretisation,
                 .kernel = &discretisation->program->kernels[index],
                 .index = index,
                 .lanes = lanes};
  (on_facets ? list_facets : list_cells)(
      pool, b, with_ghosts ? discretisation->mesh->cell_count : discretisation->mesh->owned_cells);
  b->batch_count = (b->cell_count + lanes - 1) / lanes;
  interleave_geometry(pool, b);
  allocate_cells(pool, b);
  allocate_constants(pool, b);
  allocate_stored(pool, b);
  b->scratch = NEW_ARRAY(pool, double, compiled(b)->scratch_size *lanes);
  for (int batch = 0; compiled(b)->prepare && batch < b->batch_count; batch++)
    run(b, batch, compiled(b)->prepare);
  return b;
}

void batches_run(Batches *batches, int batch) { run(batches, batch, compiled(batches)->run); }

double batches_flops(const Batches *batches) {
  return batches ? (double)compiled(batches)->flops * batches->cell_count : 0;
}

double batches_stored_bytes(const Batches *batches) {
  return batches
             ? (double)sizeof(double) * (double)compiled(batches)->stored_size * batches->cell_count
             : 0;
}
