#include "runtime/mesh/readers/mfem.h"

#include "runtime/mesh/readers/mfem_nodes.h"
#include "runtime/mesh/search/point_index.h"

#include <math.h>
#include <string.h>

typedef struct {
  Scanner s;
  ElementList *list;
  KeyMap *attribute_ids; // by dimension and number
  const Tags **tags;     // by attribute: its own, and those of the sets that it is in
  int *attributes;       // by element
  int attribute_count, element_count;
} Reader;

static void begin_section(Scanner *s, const char *name) {
  if (!scan_keyword(s, name)) {
    if (s->at == s->end) scanner_fail(s, "the file ends before \"%s\": it is truncated", name);
    scanner_fail(s, "expected \"%s\"", name);
  }
  s->section = string_format(s->pool, "\"%s\"", name);
}

static _Noreturn void refuse_nonconforming(const Scanner *s) {
  scanner_fail(s, "MFEM's nonconforming meshes, with hanging nodes, are not supported");
}

static void read_header(Scanner *s) {
  const char *line = scan_line(s);
  if (strstr(line, "NURBS"))
    scanner_fail(s, "NURBS meshes are not supported; in MFEM, SetCurvature(order) turns one into a "
                    "polynomial mesh, which riesz reads");
  if (strstr(line, " NC ")) refuse_nonconforming(s);
  if (strstr(line, "INLINE"))
    scanner_fail(s, "INLINE meshes are not supported; the form's mesh.box makes such a box");
  const char *const versions[] = {"MFEM mesh v1.0", "MFEM mesh v1.1", "MFEM mesh v1.2",
                                  "MFEM mesh v1.3"};
  if (string_find(line, versions, LENGTH(versions)) < 0)
    scanner_fail(s, "\"%.40s\" is not supported: riesz reads MFEM mesh v1.0 to v1.3", line);
}

static int attribute_id(Reader *r, int dim, int number) {
  const int id = keymap_intern(r->attribute_ids, (int[]){dim, number});
  if (id == r->attribute_count) {
    list_add_group(r->list, dim, number, NULL);
    *APPEND(r->s.pool, r->tags, r->attribute_count) = list_add_tag(r->list, NULL, number);
  }
  return id;
}

// MFEM counts elements from 0.
static void read_elements(Reader *r, int dim) {
  static const Shape geometries[] = {SHAPE_POINT,         SHAPE_LINE,        SHAPE_TRIANGLE,
                                     SHAPE_QUADRILATERAL, SHAPE_TETRAHEDRON, SHAPE_HEXAHEDRON,
                                     SHAPE_PRISM,         SHAPE_PYRAMID};
  Scanner *s = &r->s;
  for (long label = 0, count = scan_count(s); label < count; label++) {
    const int attribute = scan_int(s), geometry = scan_int(s);
    if (geometry < 0 || geometry >= LENGTH(geometries) || shapes[geometries[geometry]].dim != dim)
      scanner_fail(s, "%d is no geometry of dimension %d", geometry, dim);
    const NodeLayout *layout = r->list->straight[geometries[geometry]];
    int *vertices = NEW_ARRAY(s->pool, int, layout->node_count);
    for (int i = 0; i < layout->node_count; i++) vertices[i] = scan_int(s);
    list_add_element(r->list, label, layout, vertices, NULL);
    *APPEND(s->pool, r->attributes, r->element_count) = attribute_id(r, dim, attribute);
  }
}

// Each is a name, a count, and that many attributes.
static void read_attribute_sets(Reader *r, int dim, const char *section) {
  Scanner *s = &r->s;
  if (!scan_keyword(s, section)) return;
  s->section = string_format(s->pool, "\"%s\"", section);
  for (long sets = scan_count(s); sets > 0; sets--) {
    const int tag = list_add_untagged_group(r->list, dim, scan_name(s));
    for (long n = scan_count(s); n > 0; n--) {
      const int id = keymap_find(r->attribute_ids, (int[]){dim, scan_int(s)});
      if (id >= 0) r->tags[id] = list_add_tag(r->list, r->tags[id], tag);
    }
  }
}

static void check_vertices(const Reader *r, long count) {
  for (int e = 0; e < r->element_count; e++) {
    const ListedElement *element = &r->list->elements[e];
    for (int i = 0; i < element->layout->node_count; i++)
      if (element->vertices[i] < 0 || element->vertices[i] >= count)
        scanner_fail(&r->s,
                     "element %ld uses vertex %d, but there are %ld vertices, counted from 0",
                     element->label, element->vertices[i], count);
  }
}

static void read_vertices(Reader *r, int dim, int cell_count) {
  Scanner *s = &r->s;
  const long count = scan_count(s);
  check_vertices(r, count);
  const bool is_curved = scan_keyword(s, "nodes");
  const int space_dim = is_curved ? 0 : scan_int(s);
  if (!is_curved && (space_dim < dim || space_dim > MAX_DIM))
    scanner_fail(s, "the vertices of this mesh cannot have %d coordinates", space_dim);
  for (long i = 0; i < count; i++) {
    double x[MAX_DIM] = {0};
    for (int c = 0; c < space_dim; c++) x[c] = scan_real(s);
    if (!isfinite(x[0] + x[1] + x[2]))
      scanner_fail(s, "vertex %ld has a coordinate that is not finite", i);
    list_add_node(r->list, x);
  }
  if (is_curved) mfem_read_nodes(s, r->list, cell_count);
}

// One rank's file goes on with the groups of ranks that share its vertices. The first is itself.
static void read_ending(Scanner *s) {
  if (scan_keyword(s, "mfem_serial_mesh_end")) {
    begin_section(s, "communication_groups");
    begin_section(s, "number_of_groups");
    if (scan_size(s) > 1)
      scanner_fail(s,
                   "this is only one rank's piece of a parallel mesh. Save it with PrintAsSerial; "
                   "riesz divides it among the ranks itself");
  } else if (!scan_keyword(s, "mfem_mesh_end") && s->at < s->end) {
    scanner_fail(s, "%s holds more than the mesh needs", s->section);
  }
}

// A periodic file gives the two sides the same vertices, and only its nodes hold them apart.
static void require_unjoined(const ElementList *list, int cell_count) {
  const double **places = NEW_ARRAY(list->pool, const double *, list->node_count);
  for (const ListedElement *cell = list->elements; cell < list->elements + cell_count; cell++) {
    const double edge = point_distance(list->nodes[cell->nodes[0]], list->nodes[cell->nodes[1]]);
    for (int c = 0; c < shapes[cell->layout->shape].corner_count; c++) {
      const double *x = list->nodes[cell->nodes[c]], **place = &places[cell->vertices[c]];
      if (*place && point_distance(*place, x) > edge / 2)
        fail_input("%s: mesh.periodic is false, but the periodic sides of an MFEM mesh share their "
                   "vertices, and cannot be parted. Save the mesh before MakePeriodic",
                   list->name);
      *place = x;
    }
  }
}

void mfem_read(ElementList *list, Text file) {
  Reader r = {.s = scanner_create(list->pool, file, list->name),
              .list = list,
              .attribute_ids = keymap_create(list->pool, 2 * sizeof(int))};
  Scanner *s = &r.s;
  s->has_comments = s->may_end_in_number = true;
  read_header(s);
  begin_section(s, "dimension");
  const int dim = scan_int(s);
  if (dim != 2 && dim != 3) scanner_fail(s, "meshes of dimension %d are not supported", dim);
  begin_section(s, "elements");
  read_elements(&r, dim);
  const int cell_count = r.element_count;
  if (!cell_count) scanner_fail(s, "the mesh has no elements");
  read_attribute_sets(&r, dim, "attribute_sets");
  begin_section(s, "boundary");
  read_elements(&r, dim - 1);
  read_attribute_sets(&r, dim - 1, "bdr_attribute_sets");
  if (scan_keyword(s, "vertex_parents")) refuse_nonconforming(s);
  begin_section(s, "vertices");
  read_vertices(&r, dim, cell_count);
  read_ending(s);
  if (list->ignores_periodicity) require_unjoined(list, cell_count);
  for (int e = 0; e < r.element_count; e++) list->elements[e].tags = r.tags[r.attributes[e]];
}
