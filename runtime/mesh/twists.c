#include "runtime/mesh/twists.h"

#include "runtime/mesh/mesh.h"
#include "runtime/mesh/periods.h"

#include <limits.h>
#include <math.h>

// Relative to the links' strength. Products of twists that are equal in theory agree to this.
#define TWIST_ROUNDING 1e-14

PartGroup group_of(const unsigned *groups, int part) {
  PartGroup group = {0};
  for (unsigned rest = groups[part] | 1U << part; rest; rest &= rest - 1)
    group.parts[group.size++] = __builtin_ctz(rest);
  return group;
}

static Twist identity_twist(int size) {
  Twist identity = {{{0}}};
  for (int i = 0; i < size; i++) identity.entry[i][i] = 1;
  return identity;
}

Twist twist_product(int size, const Twist *a, const Twist *b, bool transposes_b) {
  Twist product = {{{0}}};
  for (int i = 0; i < size; i++)
    for (int j = 0; j < size; j++)
      for (int l = 0; l < size; l++)
        product.entry[i][j] += a->entry[i][l] * (transposes_b ? b->entry[j][l] : b->entry[l][j]);
  return product;
}

static bool are_within(int size, const Twist *a, const Twist *b, double distance) {
  for (int i = 0; i < size; i++)
    for (int j = 0; j < size; j++)
      if (fabs(a->entry[i][j] - b->entry[i][j]) > distance) return false;
  return true;
}

int twist_table_intern(Pool *pool, TwistTable *table, const Twist *twist) {
  for (int i = 0; i < table->count; i++)
    if (are_within(table->size, &table->items[i], twist, table->rounding)) return i;
  *APPEND(pool, table->items, table->count) = *twist;
  return table->count - 1;
}

TwistKind twist_kind(const TwistTable *table, int twist) {
  int columns = 0;
  for (int j = 0; j < table->size; j++) {
    bool is_used = false;
    for (int i = 0; i < table->size; i++) is_used |= table->items[twist].entry[i][j] != 0;
    columns += is_used;
  }
  return columns == table->size ? TWIST_ORTHOGONAL : columns ? TWIST_PARTIAL : TWIST_ZERO;
}

static double loop_tolerance(const GroupLinks *links) {
  return PERIOD_TOLERANCE * links->strength + TWIST_ROUNDING;
}

bool twists_differ(const GroupLinks *links, const Twist *a, const Twist *b) {
  return !are_within(links->size, a, b, loop_tolerance(links));
}

// ---- Carrying twists along the seams

// A *copy* is an entity of the mesh as it is cut open along the joined sides.
typedef struct {
  int entity; // of the joined mesh
  int twist;  // or -1 until a seam has brought one
} Copy;

// A copy on a side, and the copy on the side's image.
typedef struct {
  int from, to, link;
} Crossing;

typedef struct {
  Pool *pool, *scratch;
  const BaseMesh *base;
  Twists *twists;
  KeyMap *copy_numbers;
  Copy *copies;
  Crossing *crossings;
  int copy_count, crossing_count;
  bool *is_joined; // by entity
} Carrier;

// In the cut mesh, an entity is known by its lowest vertex and the one opposite.
static int copy_at(Carrier *c, int cell, int entity) {
  const int dim = c->base->map.dim, *vertices = c->base->vertices + ((long)cell << dim);
  int key[] = {INT_MAX, 0, topology_entity(&c->base->topology, cell, entity)};
  for (int corner = 0; corner < 1 << dim; corner++) {
    if (!entity_contains(entity, entity_through(corner, 0)) || vertices[corner] >= key[0]) continue;
    key[0] = vertices[corner];
    key[1] = vertices[corner ^ entity_axes(entity)];
  }
  const int number = keymap_intern(c->copy_numbers, key);
  if (!c->copies || number == c->copy_count)
    *APPEND(c->scratch, c->copies, c->copy_count) = (Copy){key[2], -1};
  c->is_joined[key[2]] = true;
  return number;
}

static void list_crossings(Carrier *c) {
  const int dim = c->base->map.dim;
  for (int i = 0; i < c->base->seam_count; i += 2) {
    const Seam *seam = &c->base->seams[i];
    for (int e = 0; e < entities_per_cell(dim); e++) {
      if (!entity_contains(facet_entity(dim, seam->side % (2 * dim)), e)) continue;
      const int from = copy_at(c, seam->side / (2 * dim), e),
                to = copy_at(c, seam->image / (2 * dim), seam_entity(seam, e));
      *APPEND(c->scratch, c->crossings, c->crossing_count) = (Crossing){from, to, seam->link};
    }
  }
}

// One copy of each entity gets the identity. If it can be, that is a copy on which the field lives,
// so that a cell there can interpolate the DOFs.
static void choose_originals(Carrier *c) {
  const BaseMesh *base = c->base;
  const bool *is_inside = c->twists->links.is_inside;
  bool *has_original = NEW_ARRAY(c->scratch, bool, base->topology.start[MAX_DIM + 1]);
  for (int needs_field = is_inside != NULL; needs_field >= 0; needs_field--)
    for (int cell = 0; cell < base->cell_count; cell++) {
      if (needs_field && !is_inside[base->cell_groups[cell]]) continue;
      for (int e = 0; e < entities_per_cell(base->map.dim); e++) {
        const int entity = topology_entity(&base->topology, cell, e);
        if (!c->is_joined[entity] || has_original[entity]) continue;
        const int copy = copy_at(c, cell, e);
        c->copies[copy].twist = 0;
        has_original[entity] = true;
      }
    }
}

// The twist that a copy passes on along a link, forwards or backwards.
static Twist carried(const Carrier *c, int copy, int link, bool is_backwards) {
  const TwistTable *table = &c->twists->table;
  const Twist identity = identity_twist(table->size),
              step = twist_product(table->size, &identity, &c->twists->links.by_link[link],
                                   is_backwards);
  return twist_product(table->size, &step, &table->items[c->copies[copy].twist], false);
}

static void carry_twists(Carrier *c) {
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    for (const Crossing *x = c->crossings; x < c->crossings + c->crossing_count; x++) {
      const bool is_backwards = c->copies[x->from].twist < 0;
      if (is_backwards == (c->copies[x->to].twist < 0)) continue;
      const Twist twist = carried(c, is_backwards ? x->to : x->from, x->link, is_backwards);
      c->copies[is_backwards ? x->from : x->to].twist =
          twist_table_intern(c->pool, &c->twists->table, &twist);
      has_changed = true;
    }
  }
}

// ---- The axis

// Takes the DOFs that a row does not annihilate out of the range of an orthogonal projection.
static void exclude_row(int size, const double *row, double tolerance, Twist *projection) {
  double rest[LARGEST_GROUP] = {0}, square = 0;
  for (int i = 0; i < size; i++) {
    for (int j = 0; j < size; j++) rest[i] += projection->entry[i][j] * row[j];
    square += rest[i] * rest[i];
  }
  if (square <= tolerance * tolerance) return;
  for (int i = 0; i < size; i++)
    for (int j = 0; j < size; j++) projection->entry[i][j] -= rest[i] * rest[j] / square;
}

// A basis of a projection's range, by Gauss-Jordan elimination on its columns. Each DOF that is
// kept is still the value of its own part. What is left of the projection is the projection on the
// rest of the range, so while there is a rest, some diagonal entry is at least 1 / size.
static Twist basis_of_range(int size, Twist rest) {
  Twist basis = {{{0}}};
  for (int p = 0; p < size; p++) {
    if (rest.entry[p][p] < 0.5 / size) continue;
    for (int i = 0; i < size; i++) basis.entry[i][p] = rest.entry[i][p] / rest.entry[p][p];
    for (int j = 0; j < size; j++) {
      const double in_rest = rest.entry[p][j], in_basis = j < p ? basis.entry[p][j] : 0;
      for (int i = 0; i < size; i++) {
        rest.entry[i][j] -= in_rest * basis.entry[i][p];
        basis.entry[i][j] -= in_basis * basis.entry[i][p];
      }
    }
  }
  return basis;
}

// Where a link and the twists at its two ends disagree, the DOFs x must have (L A - B) x = 0.
static void restrict_on_axes(Carrier *c) {
  TwistTable *table = &c->twists->table;
  const GroupLinks *links = &c->twists->links;
  Twist **projections = NEW_ARRAY(c->scratch, Twist *, c->base->topology.start[MAX_DIM + 1]);
  for (const Crossing *x = c->crossings; x < c->crossings + c->crossing_count; x++) {
    const Twist there = carried(c, x->from, x->link, false),
                *own = &table->items[c->copies[x->to].twist];
    if (!twists_differ(links, &there, own)) continue;
    Twist **projection = &projections[c->copies[x->to].entity];
    if (!*projection) *projection = pool_copy(c->scratch, table->items, 1, sizeof(Twist));
    for (int i = 0; i < table->size; i++) {
      double row[LARGEST_GROUP];
      for (int j = 0; j < table->size; j++) row[j] = there.entry[i][j] - own->entry[i][j];
      exclude_row(table->size, row, loop_tolerance(links), *projection);
    }
  }
  for (Copy *copy = c->copies; copy < c->copies + c->copy_count; copy++) {
    if (!projections[copy->entity]) continue;
    const Twist basis = basis_of_range(table->size, *projections[copy->entity]),
                twist = twist_product(table->size, &table->items[copy->twist], &basis, false);
    copy->twist = twist_table_intern(c->pool, table, &twist);
  }
}

const Twists *twists_create(Pool *pool, const BaseMesh *base, GroupLinks links) {
  const int per_cell = entities_per_cell(base->map.dim);
  Twists *twists = NEW(pool, Twists);
  *twists = (Twists){links,
                     {.size = links.size, .rounding = TWIST_ROUNDING * fmax(1, links.strength)},
                     NEW_ARRAY(pool, int, (long)base->cell_count *per_cell)};
  *APPEND(pool, twists->table.items, twists->table.count) = identity_twist(links.size);
  Carrier c = {.pool = pool, .scratch = pool_create(pool), .base = base, .twists = twists};
  c.copy_numbers = keymap_create(c.scratch, 3 * sizeof(int));
  c.is_joined = NEW_ARRAY(c.scratch, bool, base->topology.start[MAX_DIM + 1]);
  list_crossings(&c);
  choose_originals(&c);
  carry_twists(&c);
  restrict_on_axes(&c);
  for (long i = 0; i < (long)base->cell_count * per_cell; i++) {
    if (!c.is_joined[base->topology.entities[i]]) continue;
    const int copy = copy_at(&c, (int)(i / per_cell), (int)(i % per_cell));
    twists->by_incidence[i] = c.copies[copy].twist;
  }
  pool_destroy(c.scratch);
  return twists;
}

// A refined entity has the twist of the ancestor's entity that holds it.
int incidence_twist(const Twists *twists, int dim, int refinements, int serial, int entity) {
  const int corner = entity_first_corner(entity);
  int along = entity_axes(entity);
  for (int a = 0; a < dim; a++)
    along |= !is_on_ancestor_facet(dim, serial, refinements, 2 * a + has_axis(corner, a)) << a;
  return twists->by_incidence[(long)(serial >> dim * refinements) * entities_per_cell(dim) +
                              entity_through(corner, along)];
}
