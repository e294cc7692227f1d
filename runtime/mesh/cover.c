#include "runtime/mesh/cover.h"

#include <math.h>
#include <string.h>

// A cell or an entity of the joined mesh, as a twist shows it.
typedef struct {
  int origin, twist;
} Image;

// In place of a cell's twist: the image that the cell has for the patches of an axis.
enum { FOR_AXIS = -1 };

typedef struct {
  KeyMap *numbers;
  Image *items;
  int count;
} Images;

// A single cover as it grows.
typedef struct {
  Pool *pool, *scratch;
  const Mesh *joined;
  const Twists *twists;
  TwistTable table;
  Images cells, entities;
  int *cell_entities; // [cell][3^dim]
} Unrolling;

static int number_image(Pool *pool, Images *images, Image image) {
  const int number = keymap_intern(images->numbers, &image);
  if (number == images->count) *APPEND(pool, images->items, images->count) = image;
  return number;
}

static int twist_at(const Unrolling *u, Incidence at) {
  const Mesh *mesh = u->joined;
  return incidence_twist(u->twists, mesh->dim, mesh->refinements, mesh->serial[at.cell], at.entity);
}

static int product(Unrolling *u, int a, int b, bool transposes_b) {
  if (b == 0 || (a == 0 && !transposes_b)) return a + b;
  const Twist twist =
      twist_product(u->table.size, &u->table.items[a], &u->table.items[b], transposes_b);
  return twist_table_intern(u->pool, &u->table, &twist);
}

// An entity's own number goes to its original, or to an image if this rank sees no original. Where
// only some DOFs are left on an axis, every cell has an image, and the original belongs to no cell.
static int first_twist(const Unrolling *u, int entity) {
  const Mesh *mesh = u->joined;
  int least = twist_at(u, entity_home(mesh, entity));
  for (int i = mesh->star_start[entity] + 1; i < mesh->star_start[entity + 1] && least; i++)
    least = PetscMin(least, twist_at(u, mesh->stars[i]));
  return least && mesh->is_owned[entity] && twist_kind(&u->table, least) == TWIST_PARTIAL ? 0
                                                                                          : least;
}

// The multigrid has a patch for each of a rank's own entities. One round an axis would hold each
// DOF of the sector several times, so there is none. Where some DOFs are left on the axis, their
// cells get one more image each, in which all other DOFs are held, and those images make the patch.
//
// With B the twist and b the length of its longest column, the images have -B / b^2. That makes the
// patch invert the DOFs' own energy, and the sign keeps the images apart from the others.
static int twist_for_axis(Unrolling *u, int own) {
  const int size = u->table.size;
  const Twist *basis = &u->table.items[own];
  Twist scaled = {{{0}}};
  double square = 0;
  for (int j = 0; j < size; j++) {
    double sum = 0;
    for (int i = 0; i < size; i++) sum += basis->entry[i][j] * basis->entry[i][j];
    square = fmax(square, sum);
  }
  if (twist_kind(&u->table, own) == TWIST_PARTIAL)
    for (int i = 0; i < size; i++)
      for (int j = 0; j < size; j++) scaled.entry[i][j] = -basis->entry[i][j] / square;
  return twist_table_intern(u->pool, &u->table, &scaled);
}

// Adds the images of cells that complete the star of an image of an entity.
static void complete_star(Unrolling *u, Image image) {
  const Mesh *mesh = u->joined;
  for (int i = mesh->star_start[image.origin]; i < mesh->star_start[image.origin + 1]; i++) {
    const int own = twist_at(u, mesh->stars[i]), cell = mesh->stars[i].cell;
    const TwistKind kind = own ? twist_kind(&u->table, own) : TWIST_ORTHOGONAL;
    if (kind == TWIST_PARTIAL) number_image(u->scratch, &u->cells, (Image){cell, FOR_AXIS});
    else if (kind == TWIST_ORTHOGONAL && own != image.twist)
      number_image(u->scratch, &u->cells, (Image){cell, product(u, image.twist, own, true)});
  }
}

static void list_entities(Unrolling *u) {
  const int per_cell = entities_per_cell(u->joined->dim);
  u->cell_entities = NEW_ARRAY(u->scratch, int, (long)u->cells.count *per_cell);
  for (int cell = 0; cell < u->cells.count; cell++) {
    const Image image = u->cells.items[cell];
    for (int e = 0; e < per_cell; e++) {
      const int own = twist_at(u, (Incidence){image.origin, e}),
                twist = image.twist == FOR_AXIS ? twist_for_axis(u, own)
                                                : product(u, image.twist, own, false);
      u->cell_entities[(long)cell * per_cell + e] = number_image(
          u->scratch, &u->entities, (Image){cell_entities(u->joined, image.origin)[e], twist});
    }
  }
}

// As in any Mesh, a rank sees the whole stars of its own entities and of those of its own cells.
static void unroll(Unrolling *u) {
  const Mesh *mesh = u->joined;
  const int per_cell = entities_per_cell(mesh->dim);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    number_image(u->scratch, &u->cells, (Image){cell, 0});
  for (int e = 0; e < mesh->entity_count; e++) {
    const Image first = {e, first_twist(u, e)};
    number_image(u->scratch, &u->entities, first);
    if (mesh->is_owned[e]) complete_star(u, first);
  }
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    for (int e = 0; e < per_cell; e++) {
      const Image image = {cell_entities(mesh, cell)[e], twist_at(u, (Incidence){cell, e})};
      if (image.twist || !mesh->is_owned[image.origin]) complete_star(u, image);
    }
  list_entities(u);
}

static const Cover *describe_cover(const Unrolling *u, int copies) {
  Cover *cover = NEW(u->pool, Cover);
  *cover = (Cover){u->joined,
                   copies,
                   u->twists->links.is_complex,
                   u->table,
                   NEW_ARRAY(u->pool, int, u->cells.count),
                   NEW_ARRAY(u->pool, int, u->entities.count),
                   NEW_ARRAY(u->pool, int, u->entities.count)};
  for (int i = 0; i < u->cells.count; i++) cover->cell_origins[i] = u->cells.items[i].origin;
  for (int i = 0; i < u->entities.count; i++) {
    cover->entity_origins[i] = u->entities.items[i].origin;
    cover->entity_twists[i] = u->entities.items[i].twist;
  }
  return cover;
}

// An array by cell of the cover, from one by cell of the joined mesh.
static void *by_origin(Pool *pool, const Mesh *mesh, const void *items, size_t size) {
  char *copy = pool_allocate(pool, (size_t)mesh->cell_count, size);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    memcpy(copy + (size_t)cell * size, (const char *)items + (size_t)cell_origin(mesh, cell) * size,
           size);
  return copy;
}

static void copy_cells(const Unrolling *u, Mesh *mesh) {
  const Mesh *joined = u->joined;
  const long per_cell = entities_per_cell(mesh->dim);
  const int copies = mesh_copies(mesh);
  mesh->serial = by_origin(u->pool, mesh, joined->serial, sizeof(int));
  mesh->frames = by_origin(u->pool, mesh, joined->frames, (size_t)per_cell);
  if (joined->refined_maps)
    mesh->refined_maps = by_origin(u->pool, mesh, joined->refined_maps,
                                   (size_t)map_size(mesh->base->map) * sizeof(double));
  mesh->entities = NEW_ARRAY(u->pool, int, mesh->cell_count *per_cell);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int e = 0; e < per_cell; e++)
      mesh->entities[cell * per_cell + e] =
          u->cell_entities[cell / copies * per_cell + e] * copies + cell % copies;
}

// An incidence of a single cover, in the star of one of its entities.
typedef struct {
  int entity;
  Incidence at;
} Member;

// Where an axis meets translated sides, this is an incidence whose twist has no factor of theirs.
static Incidence least_twisted(const Unrolling *u, int entity) {
  const Mesh *joined = u->joined;
  Incidence best = entity_home(joined, entity);
  double greatest = -INFINITY;
  for (int i = joined->star_start[entity]; i < joined->star_start[entity + 1]; i++) {
    const Twist *twist = &u->table.items[twist_at(u, joined->stars[i])];
    double trace = 0;
    for (int j = 0; j < u->table.size; j++) trace += twist->entry[j][j];
    if (trace > greatest) best = joined->stars[i];
    greatest = fmax(greatest, trace);
  }
  return best;
}

// The cells of the joined mesh come first in a star, in their shared order. An original that
// belongs to no cell borrows the incidences of its images, with the least twisted as its home.
static Member *list_members(const Unrolling *u, int *count) {
  const Mesh *joined = u->joined;
  const long per_cell = entities_per_cell(joined->dim);
  Member *members =
      NEW_ARRAY(u->scratch, Member, (u->cells.count + 2L * joined->cell_count) * per_cell);
  *count = 0;
  for (int e = 0; e < joined->entity_count; e++) {
    bool has_cell = false;
    for (int i = joined->star_start[e]; i < joined->star_start[e + 1]; i++) {
      const Incidence at = joined->stars[i];
      const int entity = u->cell_entities[at.cell * per_cell + at.entity];
      members[(*count)++] = (Member){entity, at};
      has_cell |= entity == e;
    }
    if (has_cell) continue;
    members[(*count)++] = (Member){e, least_twisted(u, e)};
    for (int i = joined->star_start[e]; i < joined->star_start[e + 1]; i++)
      members[(*count)++] = (Member){e, joined->stars[i]};
  }
  for (int cell = joined->cell_count; cell < u->cells.count; cell++)
    for (int e = 0; e < per_cell; e++)
      members[(*count)++] = (Member){u->cell_entities[cell * per_cell + e], {cell, e}};
  return members;
}

static void build_stars(const Unrolling *u, Mesh *mesh) {
  const int copies = mesh_copies(mesh);
  int count, *start = mesh->star_start = NEW_ARRAY(u->pool, int, mesh->entity_count + 2);
  const Member *members = list_members(u, &count);
  mesh->stars = NEW_ARRAY(u->pool, Incidence, (long)count * copies);
  for (const Member *m = members; m < members + count; m++)
    for (int copy = 0; copy < copies; copy++) start[m->entity * copies + copy + 2]++;
  for (int e = 0; e < mesh->entity_count; e++) start[e + 2] += start[e + 1];
  for (const Member *m = members; m < members + count; m++)
    for (int copy = 0; copy < copies; copy++)
      mesh->stars[start[m->entity * copies + copy + 1]++] =
          (Incidence){m->at.cell * copies + copy, m->at.entity};
}

// The entity that has the patch of one of this rank's, or -1; see twist_for_axis().
static int patch_centre(const Unrolling *u, int origin) {
  const Incidence home = entity_home(u->joined, origin);
  const TwistKind kind = twist_kind(&u->table, twist_at(u, home));
  if (kind != TWIST_PARTIAL) return kind == TWIST_ZERO ? -1 : origin;
  const long cell = keymap_find(u->cells.numbers, &(Image){home.cell, FOR_AXIS});
  return u->cell_entities[cell * entities_per_cell(u->joined->dim) + home.entity];
}

static void find_owners(const Unrolling *u, Mesh *mesh) {
  const Mesh *joined = u->joined;
  const int copies = mesh_copies(mesh);
  int *ranks = NEW_ARRAY(u->scratch, int, joined->entity_count),
      *numbers = NEW_ARRAY(u->scratch, int, joined->entity_count), count = 0;
  PetscInt *ghosts = NEW_ARRAY(u->scratch, PetscInt, mesh->entity_count);
  PetscSFNode *sources = NEW_ARRAY(u->scratch, PetscSFNode, mesh->entity_count);
  mesh->is_owned = NEW_ARRAY(u->pool, bool, mesh->entity_count);
  for (int e = 0; e < joined->entity_count; e++) ranks[e] = mesh->team->rank, numbers[e] = e;
  team_checkpoint(mesh->team);
  mesh_copy_from_owners(joined, ranks);
  mesh_copy_from_owners(joined, numbers);
  for (int e = 0; e < mesh->entity_count; e++) {
    const int origin = entity_origin(mesh, e);
    mesh->is_owned[e] = joined->is_owned[origin] &&
                        (!entity_twist(mesh, e) || patch_centre(u, origin) == e / copies);
    if (e / copies == origin && joined->is_owned[origin]) continue;
    ghosts[count] = e;
    sources[count++] = (PetscSFNode){ranks[origin], numbers[origin] * copies + e % copies};
  }
  mesh->owners = forest_create(u->pool, mesh->team, mesh->entity_count, count, ghosts, sources);
}

const Mesh *cover_create(Pool *pool, const Mesh *joined, const Twists *twists, int copies) {
  Unrolling u = {.pool = pool, .scratch = pool_create(pool), .joined = joined, .twists = twists};
  u.table = (TwistTable){.size = twists->table.size, .rounding = twists->table.rounding};
  *APPEND(pool, u.table.items, u.table.count) = twists->table.items[0];
  for (int i = 1; i < twists->table.count; i++)
    *APPEND(pool, u.table.items, u.table.count) = twists->table.items[i];
  u.cells.numbers = keymap_create(u.scratch, sizeof(Image));
  u.entities.numbers = keymap_create(u.scratch, sizeof(Image));
  unroll(&u);
  Mesh *mesh = NEW(pool, Mesh);
  *mesh = (Mesh){.team = joined->team,
                 .base = joined->base,
                 .cover = describe_cover(&u, copies),
                 .dim = joined->dim,
                 .refinements = joined->refinements,
                 .owned_cells = joined->owned_cells * copies,
                 .cell_count = u.cells.count * copies,
                 .entity_count = u.entities.count * copies};
  copy_cells(&u, mesh);
  build_stars(&u, mesh);
  find_owners(&u, mesh);
  pool_destroy(u.scratch);
  return mesh;
}
