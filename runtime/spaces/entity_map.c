#include "runtime/spaces/entity_map.h"

#include <string.h>

// The map onto this rank's entities of one dimension.
typedef struct {
  SparseRows rows, columns; // from the closure's DOFs to the entity's, and its transpose
  int *positions;           // of the closure's DOFs, in the entity's frame
  bool is_of_cells;         // they come in whole batches of `to`
  int entity_count;
  int *starts;     // by entity, in a local array of `to`
  Signed *sources; // [batch][closure DOF][lane]
} Part;

struct EntityMap {
  const Space *from;
  Halo halo;
  Part parts[MAX_DIM + 1];
  int part_count;
  double *closures, *entities; // of one batch
};

static SparseRows allocate_rows(Pool *pool, int count, int terms) {
  return (SparseRows){count, NEW_ARRAY(pool, int, count + 2), NEW_ARRAY(pool, int, terms),
                      NEW_ARRAY(pool, double, terms)};
}

static SparseRows transpose(Pool *pool, SparseRows a, int column_count) {
  const SparseRows t = allocate_rows(pool, column_count, a.start[a.count]);
  for (int term = 0; term < a.start[a.count]; term++) t.start[a.column[term] + 2]++;
  for (int i = 0; i < column_count; i++) t.start[i + 2] += t.start[i + 1];
  for (int row = 0; row < a.count; row++)
    for (int term = a.start[row]; term < a.start[row + 1]; term++) {
      const int at = t.start[a.column[term] + 1]++;
      t.column[at] = row;
      t.coefficient[at] = a.coefficient[term];
    }
  return t;
}

static Part tabulate(Pool *pool, const Space *from, const Space *to, const SparseRow *rows, int m) {
  const int size = to->entity_size[m];
  Part part = {.is_of_cells = m == to->mesh->dim,
               .rows = allocate_rows(pool, size, size * LONGEST_SPARSE_ROW),
               .positions = NEW_ARRAY(pool, int, from->element.size)};
  int *number = NEW_ARRAY(pool, int, from->element.size), count = 0, term = 0; // numbers from 1
  for (int n = 0; n < size; n++) {
    const SparseRow *row = &rows[to->entity_positions[m][n]];
    for (int i = 0; i < row->count; i++, term++) {
      if (!number[row->column[i]]) {
        part.positions[count++] = (int)row->column[i];
        number[row->column[i]] = count;
      }
      part.rows.column[term] = number[row->column[i]] - 1;
      part.rows.coefficient[term] = row->value[i];
    }
    part.rows.start[n + 1] = term;
  }
  part.columns = transpose(pool, part.rows, count);
  return part;
}

static Signed *batch_sources(const Part *part, int batch, int lanes) {
  return part->sources + (long)batch * part->columns.count * lanes;
}

// This rank's entities of dimension m that the map reaches.
static int list_entities(const Space *to, int m, const bool *is_reached, int *entities) {
  int count = 0;
  for (int i = 0; i < to->owned_entity_count; i++) {
    const int entity = to->owned_entities[i];
    if (entity_dimension(to->mesh, entity) == m && (!is_reached || is_reached[entity]))
      entities[count++] = entity;
  }
  return count;
}

// The cells of each batch in which the map reaches one.
static int list_cells(const Space *to, const bool *is_reached, int *entities) {
  const int interior = entities_per_cell(to->mesh->dim) - 1;
  int count = 0;
  for (int batch = 0; batch < to->batch_count; batch++) {
    bool is_wanted = !is_reached;
    for (int lane = 0; lane < batch_width(to, batch); lane++) {
      const int cell = batch * to->simd->lanes + lane;
      entities[count + lane] = cell_entities(to->mesh, cell)[interior];
      is_wanted = is_wanted || is_reached[entities[count + lane]];
    }
    if (is_wanted) count += batch_width(to, batch);
  }
  return count;
}

static void locate_entities(Pool *pool, const Space *from, const Space *to, const int *entities,
                            Part *part) {
  const Mesh *mesh = to->mesh;
  const int lanes = from->simd->lanes, count = part->entity_count;
  const long total = ((count + lanes - 1L) / lanes * part->columns.count + MOVE_LOOKAHEAD) * lanes;
  part->starts = NEW_ARRAY(pool, int, count);
  part->sources = NEW_ARRAY(pool, Signed, total);
  for (long i = 0; i < total; i++) part->sources[i] = (Signed)from->local_size - 1;
  for (int i = 0; i < count; i++) {
    const Incidence home = entity_home(mesh, entities[i]);
    const Frame frame = part->is_of_cells ? OWN_FRAME : incidence_frame(mesh, home);
    const Signed *own = reorientation(from->reorientations, frame),
                 *interface = cell_interface(from, home.cell);
    Signed *sources = batch_sources(part, i / lanes, lanes) + i % lanes;
    for (int n = 0; n < part->columns.count; n++)
      sources[n * lanes] = interface_dof(from, interface, own[part->positions[n]]);
    part->starts[i] =
        part->is_of_cells ? interior_index(to, home.cell, 0) : to->entity_start[entities[i]];
  }
}

static Halo select_halo(Pool *pool, const EntityMap *map) {
  const Space *from = map->from;
  const int lanes = from->simd->lanes;
  if (!from->halo.forest) return from->halo;
  Pool *scratch = pool_create(pool);
  bool *is_wanted = NEW_ARRAY(scratch, bool, from->local_size);
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++) {
    const Signed *end = batch_sources(part, (part->entity_count + lanes - 1) / lanes, lanes);
    for (const Signed *dof = part->sources; dof < end; dof++) is_wanted[signed_index(*dof)] = true;
  }
  const Halo halo = halo_select(pool, from->mesh->team, from->halo, is_wanted);
  pool_destroy(scratch);
  return halo;
}

EntityMap *entity_map_create(Pool *pool, const Space *from, const Space *to, Span span,
                             const SparseRow *rows, const bool *is_reached) {
  const int lanes = from->simd->lanes;
  EntityMap *map = NEW(pool, EntityMap);
  *map = (EntityMap){.from = from,
                     .closures = NEW_ARRAY(pool, double, from->interface_size *lanes),
                     .entities = NEW_ARRAY(pool, double, to->element.size *lanes)};
  Pool *scratch = pool_create(pool);
  int *entities = NEW_ARRAY(scratch, int, to->mesh->entity_count);
  for (int m = 0; m < to->mesh->dim + (span == SPAN_WHOLE); m++) {
    if (to->entity_size[m] == 0) continue;
    Part *part = &map->parts[map->part_count++];
    *part = tabulate(pool, from, to, rows, m);
    part->entity_count = part->is_of_cells ? list_cells(to, is_reached, entities)
                                           : list_entities(to, m, is_reached, entities);
    locate_entities(pool, from, to, entities, part);
  }
  pool_destroy(scratch);
  map->halo = select_halo(pool, map);
  return map;
}

typedef struct {
  LaneDofs closures;
  LaneRuns entities;
} Batch;

static Batch batch_at(const Part *part, int first, int lanes) {
  const int width = part->entity_count - first < lanes ? part->entity_count - first : lanes;
  return (Batch){{batch_sources(part, first / lanes, lanes), part->columns.count, width},
                 {part->starts + first, part->rows.count, width}};
}

// The interiors of a batch of cells lie in lanes already, but the last batch may be narrower.
static void add_to_interiors(LaneRuns cells, int lanes, const double *from, double *vector) {
  double *to = vector + cells.starts[0];
  if (cells.width == lanes)
    for (long i = 0; i < (long)cells.count * lanes; i++) to[i] += from[i];
  else
    for (long i = 0; i < cells.count; i++)
      for (int lane = 0; lane < cells.width; lane++)
        to[i * cells.width + lane] += from[i * lanes + lane];
}

static const double *read_interiors(LaneRuns cells, int lanes, const double *vector, double *room) {
  const double *from = vector + cells.starts[0];
  if (cells.width == lanes) return from;
  for (long i = 0; i < cells.count; i++)
    memcpy(room + i * lanes, from + i * cells.width, (size_t)cells.width * sizeof *from);
  return room;
}

void entity_map_add(const EntityMap *map, double *from, double *to) {
  const Simd *simd = map->from->simd;
  halo_read(&map->halo, from, from);
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++)
    for (int first = 0; first < part->entity_count; first += simd->lanes) {
      const Batch batch = batch_at(part, first, simd->lanes);
      simd->interface->gather(batch.closures, from, map->closures);
      simd->interface->multiply(&part->rows, map->closures, map->entities);
      if (part->is_of_cells) add_to_interiors(batch.entities, simd->lanes, map->entities, to);
      else simd->interface->add_to_runs(batch.entities, map->entities, to);
    }
  halo_clear(&map->halo, from);
}

void entity_map_transposed(const EntityMap *map, const double *to, double *from) {
  const Simd *simd = map->from->simd;
  memset(from, 0, (size_t)map->from->owned_interface * sizeof *from);
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++)
    for (int first = 0; first < part->entity_count; first += simd->lanes) {
      const Batch batch = batch_at(part, first, simd->lanes);
      const double *values = map->entities;
      if (part->is_of_cells)
        values = read_interiors(batch.entities, simd->lanes, to, map->entities);
      else simd->interface->read_runs(batch.entities, to, map->entities);
      simd->interface->multiply(&part->columns, values, map->closures);
      simd->interface->scatter_add(batch.closures, 1, map->closures, from);
    }
  halo_add(&map->halo, from, from);
}

double entity_map_flops(const EntityMap *map) {
  double flops = 0;
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++)
    flops += 2.0 * part->entity_count * part->rows.start[part->rows.count];
  return flops;
}
