#include "runtime/mesh/readers/exodus.h"

#ifdef RIESZ_NETCDF

#include "runtime/mesh/readers/netcdf_file.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <strings.h>

// Element types

// A type is known by the start of its name.
typedef struct {
  const char *prefix;
  Shape shape;
  const char *sides;
} ElementFamily;

// A shell's first sides are its front and its back.
#define TRIANGULAR_SHELL "012 021 01 12 20"

static const ElementFamily families[] = {
    {"HEX", SHAPE_HEXAHEDRON, "0154 1265 2376 0473 0321 4567"},
    {"TET", SHAPE_TETRAHEDRON, "013 123 032 021"},
    {"WEDGE", SHAPE_PRISM, "0143 1254 0352 021 345"},
    {"PYRAMID", SHAPE_PYRAMID, ""},
    {"QUAD", SHAPE_QUADRILATERAL, "01 12 23 30"},
    {"SHELL", SHAPE_QUADRILATERAL, "0123 0321 01 12 23 30"},
    {"TRISHELL", SHAPE_TRIANGLE, TRIANGULAR_SHELL},
    {"TRI", SHAPE_TRIANGLE, "01 12 20"},
    {"BAR", SHAPE_LINE, "01 10"},
    {"BEAM", SHAPE_LINE, "01 10"},
    {"EDGE", SHAPE_LINE, "01 10"},
    {"TRUSS", SHAPE_LINE, "01 10"},
    {"ROD", SHAPE_LINE, "01 10"},
    {"SPHERE", SHAPE_POINT, ""},
    {"CIRCLE", SHAPE_POINT, ""},
};

#define TETRAHEDRON_EDGES "01 12 20 03 13 23"
#define PRISM_EDGES "01 12 20 03 14 25 34 45 53"
#define HEXAHEDRON_EDGES "01 12 23 30 04 15 26 37 45 56 67 74"

// Some types end in nodes for bubble functions, which are left out.
static const struct {
  Shape shape;
  int node_count;
  const char *middles;
} curved_types[] = {
    {SHAPE_TRIANGLE, 6, "01 12 20"},
    {SHAPE_TRIANGLE, 7, "01 12 20"},
    {SHAPE_QUADRILATERAL, 8, "01 12 23 30"},
    {SHAPE_QUADRILATERAL, 9, "01 12 23 30 0123"},
    {SHAPE_TETRAHEDRON, 10, TETRAHEDRON_EDGES},
    {SHAPE_TETRAHEDRON, 11, TETRAHEDRON_EDGES},
    {SHAPE_TETRAHEDRON, 14, TETRAHEDRON_EDGES},
    {SHAPE_TETRAHEDRON, 15, TETRAHEDRON_EDGES},
    {SHAPE_PRISM, 15, PRISM_EDGES},
    {SHAPE_PRISM, 16, PRISM_EDGES},
    {SHAPE_PRISM, 18, PRISM_EDGES " 0143 1254 0352"},
    {SHAPE_PRISM, 20, PRISM_EDGES},
    {SHAPE_PRISM, 21, PRISM_EDGES},
    {SHAPE_HEXAHEDRON, 20, HEXAHEDRON_EDGES},
    {SHAPE_HEXAHEDRON, 27, HEXAHEDRON_EDGES " 01234567 0123 4567 0374 1265 0154 2376"},
};

static const ElementFamily *find_family(const char *type, int node_count) {
  if (strncasecmp(type, "SHELL", strlen("SHELL")) == 0 && (node_count == 3 || node_count == 6))
    type = "TRISHELL";
  for (int i = 0; i < LENGTH(families); i++)
    if (strncasecmp(type, families[i].prefix, strlen(families[i].prefix)) == 0) return &families[i];
  return NULL;
}

// Of points, lines and pyramids the corners are enough, as none of them becomes a cell.
static const NodeLayout *find_layout(const ElementList *list, Shape shape, int node_count) {
  const bool needs_corners_only = shapes[shape].dim < 2 || shape == SHAPE_PYRAMID;
  const int extra_nodes = node_count - shapes[shape].corner_count;
  if (extra_nodes == 0 || (extra_nodes > 0 && needs_corners_only)) return list->straight[shape];
  for (int i = 0; i < LENGTH(curved_types); i++)
    if (curved_types[i].shape == shape && curved_types[i].node_count == node_count)
      return layout_with_middles(list->pool, shape, curved_types[i].middles);
  return NULL;
}

// The file

typedef struct {
  ElementList *list;
  const NetcdfFile *file;
  int space_dim, element_count;
  const long *labels; // may be NULL
  const char **sides; // by element
  bool drops_nodes, has_triangular_shells;
} Reader;

// The blocks, the side sets or the element sets.
typedef struct {
  int count;
  const long *ids;
  const char **names;
} Sets;

static const char *numbered(const Reader *r, const char *stem, int index) {
  return string_format(r->list->pool, "%s%d", stem, index + 1);
}

static Sets read_sets(const Reader *r, const char *dimension, const char *prefix,
                      const char *noun) {
  Pool *pool = r->list->pool;
  Sets sets = {.count = netcdf_dimension(r->file, dimension)};
  sets.ids = netcdf_integers(r->file, string_format(pool, "%s_prop1", prefix), sets.count);
  sets.names = netcdf_strings(r->file, string_format(pool, "%s_names", prefix), sets.count);
  for (int i = 0; i < sets.count; i++)
    if (!*sets.names[i]) sets.names[i] = string_format(pool, "%s_%ld", noun, sets.ids[i]);
  return sets;
}

static void read_nodes(const Reader *r) {
  static const char *const axes[] = {"coordx", "coordy", "coordz"};
  const long count = netcdf_dimension(r->file, "num_nodes");
  const double *all =
      netcdf_has(r->file, "coord") ? netcdf_reals(r->file, "coord", r->space_dim * count) : NULL;
  const double *columns[MAX_DIM] = {0};
  for (int c = 0; c < r->space_dim && c < MAX_DIM; c++)
    columns[c] = all ? all + c * count : netcdf_reals(r->file, axes[c], count);
  for (long i = 0; i < count; i++) {
    double x[MAX_DIM];
    for (int c = 0; c < MAX_DIM; c++) x[c] = columns[c] ? columns[c][i] : 0;
    if (!isfinite(x[0] + x[1] + x[2]))
      fail_input("%s: node %ld has a coordinate that is not finite", r->list->name, i + 1);
    list_add_node(r->list, x);
  }
}

static void add_element(Reader *r, const NodeLayout *layout, const long *numbers,
                        const char *sides) {
  ElementList *list = r->list;
  const int index = list->element_count;
  if (index == r->element_count)
    fail_input("%s: the blocks hold more than the file's %d elements", list->name, index);
  const long label = r->labels ? r->labels[index] : index + 1;
  int *nodes = NEW_ARRAY(list->pool, int, layout->node_count);
  for (int i = 0; i < layout->node_count; i++) {
    if (numbers[i] < 1 || numbers[i] > list->node_count)
      fail_input("%s: element %ld uses node %ld, but the file has nodes 1 to %d", list->name, label,
                 numbers[i], list->node_count);
    nodes[i] = (int)numbers[i] - 1;
  }
  r->sides[list_add_element(list, label, layout, nodes, NULL)] = sides;
}

static void read_block(Reader *r, int block, const char *name) {
  const long count = netcdf_dimension(r->file, numbered(r, "num_el_in_blk", block));
  if (!count) return;
  const char *variable = numbered(r, "connect", block),
             *type = netcdf_has(r->file, variable)
                         ? netcdf_attribute(r->file, variable, "elem_type")
                         : "polyhedra";
  const int width = netcdf_dimension(r->file, numbered(r, "num_nod_per_el", block));
  const ElementFamily *family = find_family(type, width);
  const NodeLayout *layout = family ? find_layout(r->list, family->shape, width) : NULL;
  if (!layout)
    fail_input(
        "%s: the block \"%.200s\" has elements of type \"%.40s\" with %d nodes, which are not "
        "supported: riesz takes HEX, TETRA, WEDGE, QUAD and TRI of order 1 or 2",
        r->list->name, name, type, width);
  r->drops_nodes |= layout->order > 1 && layout->node_count < width;
  const long *numbers = netcdf_integers(r->file, variable, count * width);
  for (long i = 0; i < count; i++) add_element(r, layout, numbers + i * width, family->sides);
}

// Groups

// A group's tag is its id, unless another has taken that.
static int add_group(ElementList *list, int dim, long id, const char *name) {
  bool is_free = id >= 0 && id <= INT_MAX;
  for (int i = 0; i < list->group_count; i++)
    is_free &= list->groups[i].dim != dim || list->groups[i].tag != id;
  if (!is_free) return list_add_untagged_group(list, dim, name);
  list_add_group(list, dim, (int)id, name);
  return (int)id;
}

static int element_of_set(const Reader *r, long number, const char *set) {
  if (number < 1 || number > r->element_count)
    fail_input("%s: the set \"%.200s\" lists element %ld, but the file has elements 1 to %d",
               r->list->name, set, number, r->element_count);
  return (int)number - 1;
}

static bool is_plain_triangle(const Reader *r, int element) {
  return r->list->elements[element].layout->shape == SHAPE_TRIANGLE &&
         !string_equal(r->sides[element], TRIANGULAR_SHELL);
}

typedef struct {
  int count;
  const long *elements, *sides;
} SideSet;

static SideSet load_side_set(const Reader *r, int set) {
  const int count = netcdf_dimension(r->file, numbered(r, "num_side_ss", set));
  return (SideSet){count, netcdf_integers(r->file, numbered(r, "elem_ss", set), count),
                   netcdf_integers(r->file, numbered(r, "side_ss", set), count)};
}

// By edge of a plane mesh: the number of elements that have it.
static const int *count_edge_uses(const ElementList *list, KeyMap *edge_ids) {
  int *uses = NEW_ARRAY(list->pool, int, 4L * list->element_count);
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) != 2) continue;
    const int corners = shapes[e->layout->shape].corner_count;
    for (int c = 0; c < corners; c++) {
      const NodeSet edge = node_set(e->vertices, (Part){2, {c, (c + 1) % corners}});
      uses[keymap_intern(edge_ids, &edge)]++;
    }
  }
  return uses;
}

// How the side sets of a plane mesh use its triangles.
typedef struct {
  int listed;    // sides of triangles
  int faces;     // those numbered 1 or 2, which are the faces of a shell
  int inner[2];  // those that are edges inside the mesh, if counted from 1 and if from 3
  bool has_high; // a side is numbered above 3
} SideCensus;

static SideCensus count_triangle_sides(const Reader *r, Sets sets) {
  KeyMap *edge_ids = keymap_create(r->list->pool, sizeof(NodeSet));
  const int *uses = count_edge_uses(r->list, edge_ids);
  SideCensus census = {0};
  for (int set = 0; set < sets.count; set++) {
    const SideSet listed = load_side_set(r, set);
    for (int i = 0; i < listed.count; i++) {
      const int element = element_of_set(r, listed.elements[i], sets.names[set]);
      if (!is_plain_triangle(r, element)) continue;
      census.listed++;
      census.faces += listed.sides[i] < 3;
      census.has_high |= listed.sides[i] > 3;
      for (int is_shell = 0; is_shell < 2; is_shell++) {
        Part side;
        if (listed.sides[i] < 1 + 2L * is_shell ||
            !numbered_part(r->sides[element], listed.sides[i] - 2L * is_shell, &side))
          continue;
        const NodeSet edge = node_set(r->list->elements[element].vertices, side);
        census.inner[is_shell] += uses[keymap_find(edge_ids, &edge)] > 1;
      }
    }
  }
  return census;
}

// In a file of three dimensions, Exodus II makes a TRI a shell, whose edges are its sides 3 to 5.
// But some programs save a plane mesh with z = 0, and count the edges from 1. A side above 3 shows
// the first habit. Otherwise a habit is taken if it alone puts every side on the mesh's boundary.
static bool are_triangles_shells(const Reader *r, Sets sets) {
  if (r->space_dim < MAX_DIM) return false;
  if (list_dimension(r->list) == MAX_DIM) return true;
  const SideCensus census = count_triangle_sides(r, sets);
  if (!census.listed || census.has_high) return true;
  const bool fits_edges = !census.inner[0], fits_shells = !census.inner[1] && !census.faces;
  if (fits_edges != fits_shells) return fits_shells;
  if (census.faces) {
    list_warn(r->list, "the side sets are taken to count a triangle's edges from 1, as none has a "
                       "side above 3; if the triangles are shells, give them the type TRISHELL");
    return false;
  }
  fail_input("%s: the side sets list only side 3 of triangles, which is the first edge of a shell "
             "but the last of a plane element. Save the mesh with two coordinates, or give the "
             "triangles the type TRISHELL",
             r->list->name);
}

static void read_side_set(const Reader *r, Sets sets, int set, int facet_dim) {
  ElementList *list = r->list;
  const SideSet listed = load_side_set(r, set);
  const long *elements = listed.elements, *sides = listed.sides;
  const Tags *tags =
      list_add_tag(list, NULL, add_group(list, facet_dim, sets.ids[set], sets.names[set]));
  for (int i = 0; i < listed.count; i++) {
    const int element = element_of_set(r, elements[i], sets.names[set]);
    if (list->elements[element].layout->shape == SHAPE_PYRAMID) continue;
    Part side;
    const bool is_shell = r->has_triangular_shells && is_plain_triangle(r, element);
    if (!numbered_part(is_shell ? TRIANGULAR_SHELL : r->sides[element], sides[i], &side))
      fail_input("%s: the set \"%.200s\" lists side %ld of element %ld, which has no such side",
                 list->name, sets.names[set], sides[i], list->elements[element].label);
    if (shapes[part_shape(side)].dim == facet_dim) list_add_side(list, element, side, tags);
  }
}

static void tag_block(ElementList *list, int first, int end, long id, const char *name) {
  if (first == end) return;
  const int dim = element_dimension(&list->elements[first]);
  const Tags *tags = list_add_tag(list, NULL, add_group(list, dim, id, name));
  for (int i = first; i < end; i++) list->elements[i].tags = tags;
}

static void read_element_set(const Reader *r, Sets sets, int set, int dim) {
  ElementList *list = r->list;
  const int count = netcdf_dimension(r->file, numbered(r, "num_ele_els", set)),
            tag = list_add_untagged_group(list, dim, sets.names[set]);
  const long *members = netcdf_integers(r->file, numbered(r, "elem_els", set), count);
  for (int i = 0; i < count; i++) {
    ListedElement *element = &list->elements[element_of_set(r, members[i], sets.names[set])];
    if (element_dimension(element) == dim) element->tags = list_add_tag(list, element->tags, tag);
  }
}

// Side sets come first, so that they keep their ids where a block of shells has the same.
static void read_groups(Reader *r, Sets blocks, const int *block_starts) {
  const int dim = list_dimension(r->list);
  const Sets side_sets = read_sets(r, "num_side_sets", "ss", "surface"),
             element_sets = read_sets(r, "num_elem_sets", "els", "elementset");
  if (dim < 2) return;
  r->has_triangular_shells = are_triangles_shells(r, side_sets);
  for (int i = 0; i < side_sets.count; i++) read_side_set(r, side_sets, i, dim - 1);
  for (int i = 0; i < blocks.count; i++)
    tag_block(r->list, block_starts[i], block_starts[i + 1], blocks.ids[i], blocks.names[i]);
  for (int i = 0; i < element_sets.count; i++) read_element_set(r, element_sets, i, dim);
}

static void read_header(Reader *r) {
  r->space_dim = netcdf_dimension(r->file, "num_dim");
  if (r->space_dim < 1 || r->space_dim > MAX_DIM)
    fail_input("%s: this netCDF or HDF5 file is no Exodus II mesh: it has no num_dim of 1 to 3",
               r->list->name);
  if (netcdf_dimension(r->file, "num_processors") > 1)
    fail_input("%s: this is only one piece of a mesh that was spread over several files. Join them "
               "with epu; riesz divides the mesh among the ranks itself",
               r->list->name);
  r->element_count = netcdf_dimension(r->file, "num_elem");
  r->sides = NEW_ARRAY(r->list->pool, const char *, r->element_count);
  if (netcdf_has(r->file, "elem_num_map"))
    r->labels = netcdf_integers(r->file, "elem_num_map", r->element_count);
}

void exodus_read(ElementList *list, Text file) {
  Reader r = {.list = list, .file = netcdf_open(list->pool, file, list->name)};
  read_header(&r);
  read_nodes(&r);
  const Sets blocks = read_sets(&r, "num_el_blk", "eb", "block");
  int *block_starts = NEW_ARRAY(list->pool, int, blocks.count + 1L);
  for (int i = 0; i < blocks.count; i++) {
    read_block(&r, i, blocks.names[i]);
    block_starts[i + 1] = list->element_count;
  }
  if (list->element_count < r.element_count)
    fail_input("%s: the blocks hold only %d of the file's %d elements", list->name,
               list->element_count, r.element_count);
  if (r.drops_nodes)
    list_warn(list,
              "the nodes of bubble functions are ignored, so the edges alone curve the cells");
  read_groups(&r, blocks, block_starts);
}

#else

void exodus_read(ElementList *list, Text file) {
  (void)file;
  fail_input("%s: this riesz was built without netCDF, so it cannot read Exodus files", list->name);
}

#endif
