#include "runtime/mesh/parents.h"

enum { OPPOSITE = MAX_CORNERS - 1 }; // takes a corner to the one across the cell

static int vertex_at(const BaseMesh *base, int cell, int corner) {
  return topology_entity(&base->topology, cell, entity_through(corner, 0));
}

// The cells around a vertex, with its corner in each.
typedef struct {
  int count, cells[QUARTERS], corners[QUARTERS];
} SmallStar;

static SmallStar *list_small_stars(Pool *pool, const BaseMesh *base) {
  SmallStar *stars = NEW_ARRAY(pool, SmallStar, base->topology.start[1]);
  for (int cell = 0; cell < base->cell_count; cell++)
    for (int corner = 0; corner < MAX_CORNERS; corner++) {
      SmallStar *star = &stars[vertex_at(base, cell, corner)];
      if (star->count++ >= QUARTERS) continue;
      star->cells[star->count - 1] = cell;
      star->corners[star->count - 1] = corner;
    }
  return stars;
}

static int opposite_vertex(const BaseMesh *base, const SmallStar *star, int q) {
  return vertex_at(base, star->cells[q], star->corners[q] ^ OPPOSITE);
}

// A vertex inside four tetrahedra has four cells too, which meet as quarters do. But the vertices
// opposite it are all centres.
static bool may_be_centre(const BaseMesh *base, const SmallStar *stars, int vertex) {
  if (stars[vertex].count != QUARTERS) return false;
  for (int q = 0; q < QUARTERS; q++)
    if (stars[opposite_vertex(base, &stars[vertex], q)].count != QUARTERS) return true;
  return false;
}

// Each quarter has a vertex of the tetrahedron opposite the centre. A part's middle lies in the
// quarters of the part's vertices and in no other, which identifies it. Returns false if the cells
// do not meet in that way.
static bool match_parts(const BaseMesh *base, const SmallStar *star, Quarter *quarters,
                        Tetrahedron *tetrahedron) {
  int vertices[QUARTERS][MAX_CORNERS], ranks[QUARTERS] = {0};
  for (int q = 0; q < QUARTERS; q++) {
    for (int corner = 0; corner < MAX_CORNERS; corner++)
      vertices[q][corner] = vertex_at(base, star->cells[q], corner);
    for (int other = 0; other < QUARTERS; other++)
      ranks[q] += opposite_vertex(base, star, other) < opposite_vertex(base, star, q);
  }
  for (int q = 0; q < QUARTERS; q++)
    for (int corner = 0; corner < MAX_CORNERS; corner++) {
      unsigned part = 0;
      for (int other = 0; other < QUARTERS; other++)
        for (int at = 0; at < MAX_CORNERS; at++)
          part |= (unsigned)(vertices[other][at] == vertices[q][corner]) << ranks[other];
      if (__builtin_popcount(part) != QUARTERS - count_axes(corner ^ star->corners[q]))
        return false;
      quarters[q].parts[corner] = (unsigned char)part;
      tetrahedron->middles[part] = vertices[q][corner];
    }
  return true;
}

Parents find_parents(Pool *pool, const BaseMesh *base) {
  if (base->map.dim < 3 || base->cell_count % QUARTERS) return (Parents){0};
  Parents parents = {NEW_ARRAY(pool, Tetrahedron, base->cell_count / QUARTERS),
                     NEW_ARRAY(pool, Quarter, base->cell_count), 0};
  const SmallStar *stars = list_small_stars(pool, base);
  for (int vertex = 0; vertex < base->topology.start[1]; vertex++) {
    Quarter quarters[QUARTERS];
    Tetrahedron tetrahedron = {{0}};
    if (!may_be_centre(base, stars, vertex)) continue;
    if (!match_parts(base, &stars[vertex], quarters, &tetrahedron)) continue;
    for (int q = 0; q < QUARTERS; q++) {
      Quarter *quarter = &parents.quarters[stars[vertex].cells[q]];
      if (quarter->parts[0]) return (Parents){0}; // it is in two tetrahedra
      *quarter = quarters[q];
      quarter->tetrahedron = parents.count;
    }
    parents.tetrahedra[parents.count++] = tetrahedron;
  }
  return parents.count == base->cell_count / QUARTERS ? parents : (Parents){0};
}

bool is_split_from_tetrahedra(const BaseMesh *base) {
  Pool *scratch = pool_create(NULL);
  const bool is_split = find_parents(scratch, base).count > 0;
  pool_destroy(scratch);
  return is_split;
}
