#include "runtime/operators/batches.h"

#include "compiler/model/globals.h"
#include "compiler/support/keymap.h"
#include "runtime/operators/known.h"
#include "runtime/spaces/facets.h"

#include <string.h>

static const rz_kernel *compiled(const Batches *b) {
  return &b->discretisation->module->table->kernels[b->index];
}

// The choice of the cells, or facets, that go into the lanes.
typedef struct {
  Pool *pool, *scratch;
  Batches *batches;
  Expr filter; // only where this can be nonzero; NULL for everywhere
  KeyMap *numbers;
  bool *is_active; // by location
} Listing;

static void consider(Listing *l, int cell, Frame frame, Location at) {
  Batches *b = l->batches;
  const int number = keymap_intern(l->numbers, &at);
  if (!l->is_active || number == b->location_count) {
    l->is_active = pool_grow(l->scratch, l->is_active, (size_t)number, sizeof(bool));
    l->is_active[number] =
        !l->filter || resolve_regions(l->scratch, b->discretisation->constants, &l->filter, 1, at);
    *APPEND(l->pool, b->locations, b->location_count) = at;
  }
  if (l->is_active[number])
    *APPEND(l->pool, b->cells, b->cell_count) = (LaneCell){cell, frame, number};
}

static void list_cell(Listing *l, int cell) {
  const Discretisation *d = l->batches->discretisation;
  const int groups = cell_groups(d->mesh, cell);
  if (!l->batches->kernel->on_facets) consider(l, cell, OWN_FRAME, cell_location(groups));
  else
    for (int f = 0; f < 2 * d->mesh->dim; f++) {
      const Location at = facet_location(groups, cell_facet(d->mesh, cell, f));
      if (location_takes_part(d->constants, at))
        consider(l, cell, facet_frame(d->mesh->dim, f), at);
    }
}

// There may be a functional for each region, so none looks beyond its own.
static void list_support(Listing *l) {
  const Discretisation *d = l->batches->discretisation;
  const BaseCells support = integrand_cells(l->scratch, d->constants, l->filter);
  if (support.count == d->mesh->base->cell_count) {
    for (int cell = 0; cell < d->mesh->owned_cells; cell++) list_cell(l, cell);
    return;
  }
  const int shift = d->mesh->dim * d->mesh->refinements;
  for (int i = 0; i < support.count; i++)
    for (int child = 0; child < 1 << shift; child++) {
      const int cell = owned_cell_with_serial(d->mesh, (support.cells[i] << shift) + child);
      if (cell >= 0) list_cell(l, cell);
    }
}

static void list_constants(const Listing *l) {
  Batches *b = l->batches;
  const Model *model = b->discretisation->model;
  Expr roots[1 + MAX_FIELDS] = {b->kernel->integrand};
  for (int f = 0; f < model->form->field_count; f++) roots[1 + f] = model->presence[f];
  const NodeList list =
      graph_closure(l->scratch, model->graph, roots, 1 + model->form->field_count);
  int end = 0;
  for (int n = 0; n < list.count; n++) {
    const int index = list.nodes[n]->leaf.index;
    if (list.nodes[n]->op != OP_CONSTANT) continue;
    *APPEND(l->pool, b->used, b->used_count) = index;
    b->constants_vary |= varies_by_region(&model->constants[index]);
    b->follows_state |= follows_state(&model->constants[index]);
    if (index >= end) end = index + 1;
  }
  b->constants = NEW_ARRAY(l->pool, double, (long)end * b->lanes);
  b->values = NEW_ARRAY(l->pool, double, (long)b->location_count * b->used_count);
  b->loaded = NEW_ARRAY(l->pool, int, b->lanes);
}

static void list_lanes(Pool *pool, Batches *b, KernelId id, bool with_ghosts) {
  const Mesh *mesh = b->discretisation->mesh;
  const int cell_count = with_ghosts ? mesh->cell_count : mesh->owned_cells;
  const bool on_facets = b->kernel->on_facets;
  Listing l = {.pool = pool, .scratch = pool_create(pool), .batches = b};
  l.numbers = keymap_create(l.scratch, sizeof(Location));
  if (id.form == FORM_FUNCTIONAL) {
    const Integrand *functional = &b->discretisation->model->functionals[id.index];
    l.filter = on_facets ? functional->facet : functional->cell;
    list_support(&l);
  } else {
    l.filter = on_facets ? b->kernel->integrand : NULL;
    for (int cell = 0; cell < cell_count; cell++) list_cell(&l, cell);
  }
  b->are_own_batches = !on_facets && b->cell_count == cell_count;
  for (int i = 0; i < b->cell_count; i++) b->are_own_batches &= b->cells[i].cell == i;
  b->batch_count = (b->cell_count + b->lanes - 1) / b->lanes;
  list_constants(&l);
  pool_destroy(l.scratch);
}

// Idle lanes repeat the last cell, so that they compute nothing singular.
static const LaneCell *cell_in_lane(const Batches *b, int batch, int lane) {
  const int lane_cell = batch * b->lanes + lane;
  return &b->cells[lane_cell < b->cell_count ? lane_cell : b->cell_count - 1];
}

static long geometry_size(const Batches *b) {
  return kernel_geometry_size(b->discretisation->mesh->base->map, b->kernel->on_facets);
}

static void interleave_geometry(Pool *pool, Batches *b) {
  const Mesh *mesh = b->discretisation->mesh;
  const long size = geometry_size(b);
  double *seen = NEW_ARRAY(pool, double, size);
  b->geometry = NEW_ARRAY(pool, double, b->batch_count *size * b->lanes);
  for (int batch = 0; batch < b->batch_count; batch++)
    for (int lane = 0; lane < b->lanes; lane++) {
      const LaneCell *lane_cell = cell_in_lane(b, batch, lane);
      kernel_geometry(mesh->base->map, b->kernel->on_facets, lane_cell->frame,
                      cell_map(mesh, lane_cell->cell), seen);
      for (long i = 0; i < size; i++) b->geometry[(batch * size + i) * b->lanes + lane] = seen[i];
    }
}

static void allocate_cells(Pool *pool, Batches *b) {
  const Model *model = b->discretisation->model;
  const Kernel *kernel = b->kernel;
  for (int f = 0; f < model->form->field_count; f++) {
    const int size = kernel_element(model, kernel, f, 0).size * b->lanes;
    if (kernel->reads >> f & 1) b->in[f] = NEW_ARRAY(pool, double, size);
    if (!(kernel->writes >> f & 1)) continue;
    // A kernel has read all its input before it writes, and sharing spares the cache.
    if (kernel->is_hot && b->in[f]) b->out[f] = b->in[f];
    else if (kernel->id.kind != KERNEL_DIAGONALS) b->out[f] = NEW_ARRAY(pool, double, size);
    else
      for (int derivative = 0; derivative < 2; derivative++)
        b->out[derivative] =
            NEW_ARRAY(pool, double, kernel_element(model, kernel, f, derivative).size * b->lanes);
  }
  if (kernel->id.kind == KERNEL_SUM) b->out[0] = NEW_ARRAY(pool, double, b->lanes);
}

static void allocate_knowns(Pool *pool, Batches *b) {
  const Kernel *kernel = b->kernel;
  long offsets[MAX_ARGUMENTS];
  for (int i = 0; i < kernel->known_count; i++) {
    offsets[i] = b->known_size;
    b->known_size +=
        (long)argument_element(b->discretisation->model, kernel->knowns[i]).size * b->lanes;
  }
  b->known_in = NEW_ARRAY(pool, double, b->known_size);
  for (int i = 0; i < kernel->known_count; i++) b->in[kernel->knowns[i]] = b->known_in + offsets[i];
  if (kernel->known_count && !compiled(b)->prepare)
    b->known_copies = NEW_ARRAY(pool, double, b->known_size * b->batch_count);
}

static void gather_knowns(const Batches *b, int batch) {
  for (int i = 0; i < b->kernel->known_count; i++)
    for (int lane = 0; lane < b->lanes; lane++) {
      const LaneCell *lane_cell = cell_in_lane(b, batch, lane);
      const int argument = b->kernel->knowns[i];
      known_read_cell(b->discretisation->constants->knowns, argument,
                      cell_origin(b->discretisation->mesh, lane_cell->cell), lane_cell->frame,
                      b->lanes, b->in[argument] + lane);
    }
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

static void load_constants(Batches *b, int batch) {
  for (int lane = 0; lane < b->lanes; lane++) {
    const int location = cell_in_lane(b, batch, lane)->location;
    if (location == b->loaded[lane]) continue;
    for (int i = 0; i < b->used_count; i++)
      b->constants[b->used[i] * b->lanes + lane] = b->values[(long)location * b->used_count + i];
    b->loaded[lane] = location;
  }
}

static void tabulate_constants(Batches *b, bool takes_all) {
  const Constant *constants = b->discretisation->model->constants;
  for (long row = 0; row < b->location_count; row++)
    for (int i = 0; i < b->used_count; i++)
      if (takes_all || follows_state(&constants[b->used[i]]))
        b->values[row * b->used_count + i] =
            constant_value(b->discretisation->constants, b->used[i], b->locations[row]);
  for (int lane = 0; lane < b->lanes; lane++) b->loaded[lane] = -1;
  if (b->cell_count) load_constants(b, 0);
}

static void run(Batches *b, int batch, void (*function)(const rz_batch *)) {
  if (b->constants_vary) load_constants(b, batch);
  const long first_cell = (long)batch * b->lanes;
  function(&(rz_batch){b->geometry + first_cell * geometry_size(b), b->constants, b->in, b->out,
                       b->stored + first_cell * b->stored_length, b->scratch, b->stored_stride});
}

Batches *batches_create(Pool *pool, const Discretisation *discretisation, KernelId id,
                        bool on_facets, bool with_ghosts) {
  KernelId owner = id;
  if (id.form == FORM_FUNCTIONAL) owner.index = discretisation->model->sums[id.index].owner;
  const int index = program_find(discretisation->program, owner, on_facets),
            lanes = discretisation->module->simd->lanes;
  if (index < 0) return NULL;
  Batches *b = NEW(pool, Batches);
  *b = (Batches){.discretisation = discretisation,
                 .kernel = &discretisation->program->kernels[index],
                 .index = index,
                 .lanes = lanes};
  list_lanes(pool, b, id, with_ghosts);
  interleave_geometry(pool, b);
  allocate_cells(pool, b);
  allocate_knowns(pool, b);
  allocate_stored(pool, b);
  b->scratch = NEW_ARRAY(pool, double, compiled(b)->scratch_size *lanes);
  batches_refresh(b);
  return b;
}

void batches_refresh(Batches *b) {
  if (!b) return;
  tabulate_constants(b, true);
  for (int batch = 0; batch < b->batch_count; batch++) {
    gather_knowns(b, batch);
    if (compiled(b)->prepare) run(b, batch, compiled(b)->prepare);
    if (b->known_copies)
      memcpy(b->known_copies + batch * b->known_size, b->known_in,
             (size_t)b->known_size * sizeof(double));
  }
}

void batches_follow_state(Batches *b, const State *state) {
  if (!b || !b->follows_state) return;
  knowns_show_globals(b->discretisation->constants->knowns, state);
  tabulate_constants(b, false);
}

static void keep_trace(const Element *element, int stride, double *coefficients) {
  for (int c = 0; c < element->components; c++)
    for (long i = element->offset[c] + trace_size(element, c); i < element->offset[c + 1]; i++)
      coefficients[i * stride] = 0;
}

// A cell outside a part's volumes shares only the trace on their boundary. Its other coefficients
// cancel in a kernel but for rounding, and the idle ones among them must stay exactly zero.
static void keep_traces_outside(const Batches *b, int batch, double *const *parts) {
  const Model *model = b->discretisation->model;
  const KernelKind kind = b->kernel->id.kind;
  if (!b->kernel->on_facets || kind == KERNEL_SUM || kind == KERNEL_DIAGONALS) return;
  for (int f = 0; f < model->form->field_count; f++) {
    if (!parts[f] || !model->form->fields[f].in_count) continue;
    const Element element = kernel_element(model, b->kernel, f, 0);
    for (int lane = 0; lane < b->lanes; lane++) {
      const int groups = b->locations[cell_in_lane(b, batch, lane)->location].cell;
      const unsigned living = fields_living_in(b->discretisation->constants->tables, groups);
      if (!(living >> model->form->fields[f].unknown & 1))
        keep_trace(&element, b->lanes, parts[f] + lane);
    }
  }
}

void batches_run(Batches *b, int batch) {
  if (b->known_copies)
    memcpy(b->known_in, b->known_copies + batch * b->known_size,
           (size_t)b->known_size * sizeof(double));
  keep_traces_outside(b, batch, b->in);
  run(b, batch, compiled(b)->run);
  keep_traces_outside(b, batch, b->out);
}

double batches_flops(const Batches *batches) {
  return batches ? (double)compiled(batches)->flops * batches->cell_count : 0;
}

double batches_stored_bytes(const Batches *batches) {
  return batches
             ? (double)sizeof(double) * (double)compiled(batches)->stored_size * batches->cell_count
             : 0;
}
