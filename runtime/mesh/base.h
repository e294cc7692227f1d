// The mesh as given, before refinement. Every rank sees all of it, and the ranks of a machine
// share its arrays, which building/sharing.c lists.
#pragma once

#include "compiler/form/form.h"
#include "compiler/support/keymap.h"
#include "runtime/mesh/geometry.h"
#include "runtime/mesh/motion.h"
#include "runtime/mesh/topology.h"

// A physical group.
typedef struct {
  bool is_volume;
  int tag;
  const char *name; // may be NULL
  int members;      // cells or facets
  int interior_facets;
} Group;

// The groups that a cell or a facet is in, as a list that shares its tail. Set 0 is empty.
typedef struct {
  int group, rest;
} GroupSet;

// A facet as one cell sees it. A side that is joined to its periodic image is not exterior; it
// keeps its own groups, which the image does not get, and their normals leave its cell.
typedef struct {
  int groups;           // a GroupSet
  int leaving;          // a GroupSet: those groups whose normal leaves this cell; all, if exterior
  int neighbour_groups; // a GroupSet: those of the cell on the other side
  bool is_exterior;
} Facet;

// Where a cell of a graded mesh lies in the mesh before grading.
typedef struct {
  int parent;
  double corners[MAX_CORNERS][MAX_DIM]; // in the parent's reference cube
} CellOrigin;

typedef struct {
  const char *name;
  MapKind map;
  int cell_count, vertex_count;
  int element_count; // as the file lists them; fewer than the cells if they were split
  int *elements;     // [cell]: the element that it is, or is a piece of, in the file's order
  int *vertices;     // [cell][corner], before periodic sides are joined
  const CellOrigin *origins; // [cell]; NULL unless grading has cut some cell
  const int *layers;         // by entity of the mesh before grading, less its cells; or NULL
  int layer_count;
  Topology topology;
  Seam *seams; // between periodic sides: each from a side to its image, and then back
  int seam_count;
  int *order;       // the cells, with neighbours close together
  double *maps;     // [cell][map_size]; each has a positive Jacobian
  long *labels;     // [cell]: the number that the user knows it by
  int *cell_groups; // [cell]: a GroupSet
  Facet *facets;    // [cell][facet]
  Group *groups;
  GroupSet *sets;
  int group_count, set_count;
  KeyMap *spellings;          // of the groups' names and tags
  int *spelt_group;           // by spelling
  struct Landmark *landmarks; // groups of points and of curves; see landmarks.h
  int landmark_count;
  int part_count;         // connected pieces
  int lean_vertex_count;  // those with no more cells than a tetrahedron's centre has
  double greatest_aspect; // of a cell's longest side to its shortest
  double diameter;
  struct Locator *locator;       // see search/locate.h
  const char *collapse;          // names a collapsed cell, if there is one
  const struct Surface *surface; // NULL unless it is a surface of another; see building/surface.h
  bool has_turned_seam;          // some periodic side is a rotated copy of its image
  const char **warnings;
  int warning_count;
  bool seems_torn; // the last warning then says where
} BaseMesh;

static inline const double *base_cell_map(const BaseMesh *mesh, int cell) {
  return mesh->maps + (long)cell * map_size(mesh->map);
}

// The middle of a side, with its outward normal and the direction to one of the cell's corners.
Pose side_pose(const BaseMesh *mesh, int side, int corner);

// The motion that takes a seam's side to its image.
Motion seam_motion(const BaseMesh *mesh, const Seam *seam);

bool set_contains(const BaseMesh *mesh, int set, int group);

// Fails if the field would be wrong on a collapsed cell.
void require_mesh_for_field(const BaseMesh *mesh, const Form *form, int field);

// A warning if the field's degree is too low for its space on split cells, and otherwise NULL.
const char *split_cell_warning(Pool *pool, const BaseMesh *mesh, const Unknown *unknown);

// Makes the groups known by their names and tags.
void index_groups(Pool *pool, BaseMesh *mesh);

// The first group of that name, or -1.
int group_named(const BaseMesh *mesh, const char *name, bool is_volume);

// The group that a form means, or -1.
int search_group(const BaseMesh *mesh, const Region *region, bool is_volume);

// The group that a form means. Fails if there is none, or it is empty. A surface's mesh may have
// empty groups, so that one form serves surfaces that meet different ones.
int find_group(Pool *pool, const BaseMesh *mesh, const Region *region, bool is_volume);

// `"copper"`, or `tag 3`.
const char *describe_group(Pool *pool, const Group *group);
