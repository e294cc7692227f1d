#include "runtime/spaces/entity_map.h"

#include <string.h>

// The map onto this rank's entities of one dimension.
typedef struct {
  SparseRows rows, columns; // from the closure's DOFs to the entity's, and its transpose
  int *positions;           // of the closure's DOFs, in the entity's frame
  int entity_count;
  int *starts;     // by entity, in a local array of `to`
  Signed *sources; // [batch][closure DOF][lane]
} Part;

struct EntityMap {
  const Space *from;
  Halo halo;
  Part parts[MAX_DIM];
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
  Part part = {.rows = allocate_rows(pool, size, size * LONGEST_SPARSE_ROW),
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

static void list_entities(Pool *pool, const Space *from, const Space *to, int m, Part *part) {
  const Mesh *mesh = to->mesh;
  const int lanes = from->simd->lanes;
  int count = 0;
  for (int i = 0; i < to->owned_entity_count; i++)
    count += entity_dimension(mesh, to->owned_entities[i]) == m;
  const long total = ((count + lanes - 1L) / lanes * part->columns.count + MOVE_LOOKAHEAD) * lanes;
  part->starts = NEW_ARRAY(pool, int, count);
  part->sources = NEW_ARRAY(pool, Signed, total);
  for (long i = 0; i < total; i++) part->sources[i] = (Signed)from->local_size - 1;
  for (int i = 0; i < to->owned_entity_count; i++) {
    if (entity_dimension(mesh, to->owned_entities[i]) != m) continue;
    const Incidence home = entity_home(mesh, to->owned_entities[i]);
    const Signed *own = reorientation(from->reorientations, incidence_frame(mesh, home)),
                 *interface = cell_interface(from, home.cell);
    Signed *sources =
        batch_sources(part, part->entity_count / lanes, lanes) + part->entity_count % lanes;
    for (int n = 0; n < part->columns.count; n++)
      sources[n * lanes] = interface_dof(from, interface, own[part->positions[n]]);
    part->starts[part->entity_count++] = to->entity_start[to->owned_entities[i]];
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

EntityMap *entity_map_create(Pool *pool, const Space *from, const Space *to,
                             const SparseRow *rows) {
  const int lanes = from->simd->lanes;
  EntityMap *map = NEW(pool, EntityMap);
  *map = (EntityMap){.from = from,
                     .closures = NEW_ARRAY(pool, double, from->interface_size *lanes),
                     .entities = NEW_ARRAY(pool, double, to->interface_size *lanes)};
  for (int m = 0; m < to->mesh->dim; m++) {
    if (to->entity_size[m] == 0) continue;
    Part *part = &map->parts[map->part_count++];
    *part = tabulate(pool, from, to, rows, m);
    list_entities(pool, from, to, m, part);
  }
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

void entity_map_add(const EntityMap *map, double *from, double *to) {
  const Simd *simd = map->from->simd;
  halo_read(&map->halo, from, from);
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++)
    for (int first = 0; first < part->entity_count; first += simd->lanes) {
      const Batch batch = batch_at(part, first, simd->lanes);
      simd->interface->gather(batch.closures, from, map->closures);
      simd->interface->multiply(&part->rows, map->closures, map->entities);
      simd->interface->add_to_runs(batch.entities, map->entities, to);
    }
  halo_clear(&map->halo, from);
}

void entity_map_transposed(const EntityMap *map, const double *to, double *from) {
  const Simd *simd = map->from->simd;
  memset(from, 0, (size_t)map->from->owned_interface * sizeof *from);
  for (const Part *part = map->parts; part < map->parts + map->part_count; part++)
    for (int first = 0; first < part->entity_count; first += simd->lanes) {
      const Batch batch = batch_at(part, first, simd->lanes);
      simd->interface->read_runs(batch.entities, to, map->entities);
      simd->interface->multiply(&part->columns, map->entities, map->closures);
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
