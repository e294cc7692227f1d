#include "runtime/mesh/topology.h"

#include "runtime/mesh/vertex_sets.h"

void facet_vertices(int dim, int facet, const int *vertices, int *on_facet) {
  const int below = (1 << facet / 2) - 1; // the axes before the facet's normal
  for (int i = 0; i < 1 << (dim - 1); i++)
    on_facet[i] = vertices[(i & below) | facet % 2 << facet / 2 | (i & ~below) << 1];
}

int corner_at(const int *vertices, int vertex) {
  int corner = 0;
  while (vertices[corner] != vertex) corner++;
  return corner;
}

static const int *cut_vertices(const CutMesh *cut, int cell) {
  return cut->vertices + ((long)cell << cut->dim);
}

// An entity's number in the cut mesh, among the entities of its dimension.
static int number_in_cut(const CutMesh *cut, VertexSets *edges, int cell, int entity, Frame frame) {
  const int m = count_axes(entity_axes(entity)), *vertices = cut_vertices(cut, cell);
  if (m == 0) return vertices[entity_first_corner(entity)];
  if (m == cut->dim) return cell;
  if (m == cut->dim - 1)
    return cut->facets[2L * cut->dim * cell + 2 * frame.axis[m] + has_axis(frame.flips, m)];
  return vertex_sets_intern(
      edges, (int[]){vertices[frame_corner(frame, 0)], vertices[frame_corner(frame, 1)]});
}

static Topology cut_topology(Pool *pool, Pool *scratch, const CutMesh *cut) {
  const int dim = cut->dim, per_cell = entities_per_cell(dim);
  const long total = (long)cut->cell_count * per_cell;
  Topology t = {.dim = dim,
                .entities = NEW_ARRAY(pool, int, total),
                .frames = NEW_ARRAY(pool, unsigned char, total)};
  VertexSets *edges = vertex_sets_create(scratch, 2);
  for (int cell = 0; cell < cut->cell_count; cell++)
    for (int e = 0; e < per_cell; e++) {
      const Frame frame =
          e == per_cell - 1 ? OWN_FRAME : entity_frame(dim, e, cut_vertices(cut, cell));
      t.frames[(long)cell * per_cell + e] = (unsigned char)frame_code(frame);
      t.entities[(long)cell * per_cell + e] = number_in_cut(cut, edges, cell, e, frame);
    }
  int counts[MAX_DIM + 1] = {cut->vertex_count, vertex_sets_count(edges)};
  counts[dim - 1] = cut->facet_count;
  counts[dim] = cut->cell_count;
  for (int m = 0; m <= MAX_DIM; m++) t.start[m + 1] = t.start[m] + counts[m];
  for (int *own = t.entities; own < t.entities + total; own += per_cell)
    for (int e = 0; e < per_cell; e++) own[e] += t.start[count_axes(entity_axes(e))];
  return t;
}

// The lowest entity that seams are known to make one with this, and how that one lies here.
typedef struct {
  int root;
  int anchors[MAX_DIM]; // vertices: its origin, and the next along each of its axes
} Copy;

typedef struct {
  const CutMesh *cut;
  const Topology *topology;
  Copy *copies; // by entity of the cut mesh
} Sewing;

static int side_cell(int dim, int side) { return side / (2 * dim); }

static bool is_on_side(int dim, int side, int entity) {
  return entity_contains(facet_entity(dim, side % (2 * dim)), entity);
}

int seam_entity(const Seam *seam, int entity) {
  const int first = entity_first_corner(entity), image = seam->corner_image[first];
  return entity_through(image, image ^ seam->corner_image[first | entity_axes(entity)]);
}

// Until seams bring a lower one, an entity is its own root.
static Copy *copy_at(const Sewing *s, int cell, int entity) {
  const int number = topology_entity(s->topology, cell, entity);
  Copy *copy = &s->copies[number];
  if (copy->root != number) return copy;
  const Frame frame = topology_frame(s->topology, cell, entity);
  for (int i = 0; i <= count_axes(entity_axes(entity)); i++)
    copy->anchors[i] = cut_vertices(s->cut, cell)[frame_corner(frame, i)];
  return copy;
}

// Returns whether an entity of the image has got a lower root.
static bool carry_roots(const Sewing *s, const Seam *seam) {
  const int dim = s->cut->dim, cell = side_cell(dim, seam->side),
            other = side_cell(dim, seam->image);
  bool has_changed = false;
  for (int e = 0; e < entities_per_cell(dim); e++) {
    if (!is_on_side(dim, seam->side, e)) continue;
    const Copy *from = copy_at(s, cell, e);
    Copy *to = copy_at(s, other, seam_entity(seam, e));
    if (to->root <= from->root) continue;
    has_changed = true;
    to->root = from->root;
    for (int i = 0; i <= count_axes(entity_axes(e)); i++) {
      const int corner = corner_at(cut_vertices(s->cut, cell), from->anchors[i]);
      to->anchors[i] = cut_vertices(s->cut, other)[seam->corner_image[corner]];
    }
  }
  return has_changed;
}

static Frame anchored_frame(const Sewing *s, int cell, int entity, const Copy *copy) {
  int ranks[MAX_CORNERS];
  for (int corner = 0; corner < MAX_CORNERS; corner++) ranks[corner] = MAX_DIM;
  for (int i = 0; i <= count_axes(entity_axes(entity)); i++)
    ranks[corner_at(cut_vertices(s->cut, cell), copy->anchors[i])] = i;
  return entity_frame(s->cut->dim, entity, ranks);
}

// Numbers the roots alone, and gives every copy its root's number and orientation.
static void merge_copies(Pool *scratch, const Sewing *s, Topology *t) {
  const int per_cell = entities_per_cell(t->dim), count = t->start[MAX_DIM + 1];
  int *roots_before = NEW_ARRAY(scratch, int, count + 1);
  for (int e = 0; e < count; e++) roots_before[e + 1] = roots_before[e] + (s->copies[e].root == e);
  for (long i = 0; i < (long)s->cut->cell_count * per_cell; i++) {
    const Copy *copy = &s->copies[t->entities[i]];
    if (copy->root != t->entities[i])
      t->frames[i] = (unsigned char)frame_code(
          anchored_frame(s, (int)(i / per_cell), (int)(i % per_cell), copy));
    t->entities[i] = roots_before[copy->root];
  }
  for (int m = 0; m <= MAX_DIM + 1; m++) t->start[m] = roots_before[t->start[m]];
}

static void sew(Pool *scratch, const CutMesh *cut, Topology *t) {
  const int count = t->start[MAX_DIM + 1];
  const Sewing s = {cut, t, NEW_ARRAY(scratch, Copy, count)};
  for (int e = 0; e < count; e++) s.copies[e].root = e;
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    for (int i = 0; i < cut->seam_count; i++) has_changed |= carry_roots(&s, &cut->seams[i]);
  }
  merge_copies(scratch, &s, t);
}

Topology topology_create(Pool *pool, const CutMesh *cut) {
  Pool *scratch = pool_create(pool);
  Topology topology = cut_topology(pool, scratch, cut);
  if (cut->seam_count) sew(scratch, cut, &topology);
  pool_destroy(scratch);
  return topology;
}

bool seam_keeps_frames(const Topology *t, const Seam *seam) {
  for (int e = 0; e < entities_per_cell(t->dim); e++) {
    if (!is_on_side(t->dim, seam->side, e)) continue;
    const Frame own = topology_frame(t, side_cell(t->dim, seam->side), e),
                other = topology_frame(t, side_cell(t->dim, seam->image), seam_entity(seam, e));
    for (int corner = 0; corner < 1 << count_axes(entity_axes(e)); corner++)
      if (seam->corner_image[frame_corner(own, corner)] != frame_corner(other, corner))
        return false;
  }
  return true;
}

static bool is_right_handed(const Topology *t, int side) {
  return frame_is_right_handed(
      topology_frame(t, side_cell(t->dim, side), facet_entity(t->dim, side % (2 * t->dim))));
}

// Both frames have the facet's axes first, and the last leads into the cell.
bool are_opposite_sides(const Topology *t, int side, int other) {
  return is_right_handed(t, side) != is_right_handed(t, other);
}
