#include "runtime/mesh/gmsh.h"

#include "compiler/support/file.h"
#include "compiler/support/keymap.h"
#include "runtime/mesh/builder.h"
#include "runtime/mesh/gmsh_elements.h"
#include "runtime/mesh/gmsh_scanner.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_GROUPS_OF_ENTITY = 1024 };

typedef struct {
  int *tags;
  int count;
} Tags;

typedef struct {
  long label;
  const GmshType *type;
  Tags physical;
  int *nodes;
} Entry;

typedef struct {
  int dim, tag;
  const char *name;
} PhysicalName;

typedef struct {
  Scanner s;
  bool is_version_4;
  KeyMap *node_ids, *entity_ids;
  double (*coordinates)[3];
  Tags *entities;
  Entry *elements;
  PhysicalName *names;
  int node_count, entity_count, element_count, name_count;
} Reader;

// Sections

static void read_format(Reader *r) {
  Scanner *s = &r->s;
  const double version = scan_real(s);
  r->is_version_4 = version == 4.1;
  if (!r->is_version_4 && !(version >= 2 && version < 3))
    scanner_fail(s, "format %g is not supported; save the mesh with -format msh41 or -format msh22",
                 version);
  const int is_binary = scan_int(s), size = scan_int(s);
  if (!is_binary) return;
  scan_past_line_end(s);
  s->is_binary_file = s->reads_binary = true;
  if (size != 8 || scan_int(s) != 1)
    scanner_fail(s, "this binary file comes from another kind of machine, or was changed in "
                    "transfer; save it as ASCII");
}

static void read_names(Reader *r) {
  Scanner *s = &r->s;
  for (long n = plausible_count(s, scan_size(s)); n > 0; n--) {
    const int dim = scan_int(s), tag = scan_int(s);
    const char *line = scan_line(s), *closing = line ? strrchr(line, '"') : NULL;
    if (!closing || *line != '"' || closing == line)
      scanner_fail(s, "expected a name in quotation marks");
    *APPEND(s->pool, r->names, r->name_count) =
        (PhysicalName){dim, tag, string_copy(s->pool, line + 1, (size_t)(closing - line - 1))};
  }
}

static void begin_data(Scanner *s) {
  s->reads_binary = s->is_binary_file;
  if (s->reads_binary) scan_past_line_end(s);
}

static void read_entity(Reader *r, int dim) {
  Scanner *s = &r->s;
  const int id = keymap_intern(r->entity_ids, (int[]){dim, scan_int(s)});
  Tags *physical =
      id == r->entity_count ? APPEND(s->pool, r->entities, r->entity_count) : &r->entities[id];
  for (int i = 0; i < (dim ? 6 : 3); i++) scan_real(s);
  for (long n = plausible_count(s, scan_size(s)); n > 0; n--) {
    if (physical->count == MAX_GROUPS_OF_ENTITY)
      scanner_fail(s, "an entity is in more than %d physical groups", MAX_GROUPS_OF_ENTITY);
    *APPEND(s->pool, physical->tags, physical->count) = abs(scan_int(s));
  }
  for (long n = dim ? plausible_count(s, scan_size(s)) : 0; n > 0; n--) scan_int(s);
}

static void read_entities(Reader *r) {
  long counts[4];
  begin_data(&r->s);
  for (int dim = 0; dim < 4; dim++) counts[dim] = plausible_count(&r->s, scan_size(&r->s));
  for (int dim = 0; dim < 4; dim++)
    for (long n = 0; n < counts[dim]; n++) read_entity(r, dim);
}

// Format 2.2 has 4-byte tags in binary, and tags of any size in ASCII.
static long scan_tag(Reader *r) {
  return r->s.reads_binary && !r->is_version_4 ? scan_int(&r->s) : scan_size(&r->s);
}

static void read_node(Reader *r, long tag) {
  if (keymap_intern(r->node_ids, &tag) < r->node_count)
    scanner_fail(&r->s, "node %ld is defined twice", tag);
  double *x = *APPEND(r->s.pool, r->coordinates, r->node_count);
  for (int c = 0; c < 3; c++) {
    x[c] = scan_real(&r->s);
    if (!isfinite(x[c])) scanner_fail(&r->s, "node %ld has a coordinate that is not finite", tag);
  }
}

static void read_nodes_2(Reader *r) {
  Scanner *s = &r->s;
  const long count = plausible_count(s, scan_size(s));
  const bool is_parametric = string_equal(s->section, "ParametricNodes");
  begin_data(s);
  for (long n = 0; n < count; n++) {
    read_node(r, scan_tag(r));
    if (!is_parametric) continue;
    const int dim = scan_int(s);
    scan_int(s);
    for (int i = 0; i < dim % 3; i++) scan_real(s);
  }
}

static long read_block_count(Scanner *s) {
  begin_data(s);
  const long blocks = plausible_count(s, scan_size(s));
  for (int i = 0; i < 3; i++) scan_size(s);
  return blocks;
}

static void read_nodes_4(Reader *r) {
  Scanner *s = &r->s;
  for (long blocks = read_block_count(s); blocks > 0; blocks--) {
    const int dim = scan_int(s);
    scan_int(s);
    const int parameters = scan_int(s) ? dim : 0;
    const long count = plausible_count(s, scan_size(s));
    long *tags = NEW_ARRAY(s->pool, long, count);
    for (long n = 0; n < count; n++) tags[n] = scan_size(s);
    for (long n = 0; n < count; n++) {
      read_node(r, tags[n]);
      for (int i = 0; i < parameters; i++) scan_real(s);
    }
  }
}

static const GmshType *scan_type(Scanner *s) {
  const int number = scan_int(s);
  const GmshType *type = gmsh_type(number);
  if (!type)
    scanner_fail(
        s,
        "element type %d is not supported: riesz takes hexahedra or quadrilaterals of order 1 to 8",
        number);
  return type;
}

static void read_element(Reader *r, long label, const GmshType *type, Tags physical) {
  int *nodes = NEW_ARRAY(r->s.pool, int, type->node_count);
  for (int i = 0; i < type->node_count; i++) {
    const long tag = scan_tag(r);
    nodes[i] = keymap_find(r->node_ids, &tag);
    if (nodes[i] < 0)
      scanner_fail(&r->s, "element %ld uses node %ld, which is missing from $Nodes", label, tag);
  }
  *APPEND(r->s.pool, r->elements, r->element_count) = (Entry){label, type, physical, nodes};
}

static void read_element_2(Reader *r, long label, const GmshType *type, long tag_count) {
  const Tags physical = {NEW(r->s.pool, int), 1};
  for (long i = 0; i < tag_count; i++) {
    if (i == 0) *physical.tags = abs(scan_int(&r->s));
    else scan_tag(r);
  }
  read_element(r, label, type, physical);
}

static void read_elements_2(Reader *r) {
  Scanner *s = &r->s;
  long remaining = plausible_count(s, scan_size(s));
  begin_data(s);
  for (; remaining > 0 && !s->reads_binary; remaining--) {
    const long label = scan_size(s);
    const GmshType *type = scan_type(s);
    read_element_2(r, label, type, scan_int(s));
  }
  while (remaining > 0) {
    const GmshType *type = scan_type(s);
    const long count = plausible_count(s, scan_int(s)), tag_count = scan_int(s);
    for (long n = 0; n < count; n++, remaining--) read_element_2(r, scan_int(s), type, tag_count);
  }
}

static void read_elements_4(Reader *r) {
  Scanner *s = &r->s;
  for (long blocks = read_block_count(s); blocks > 0; blocks--) {
    const int dim = scan_int(s), tag = scan_int(s),
              entity = keymap_find(r->entity_ids, (int[]){dim, tag});
    const GmshType *type = scan_type(s);
    for (long n = plausible_count(s, scan_size(s)); n > 0; n--)
      read_element(r, scan_size(s), type, entity < 0 ? (Tags){0} : r->entities[entity]);
  }
}

static void refuse_periodic(Reader *r) {
  if (r->is_version_4) begin_data(&r->s);
  if (scan_size(&r->s) != 0)
    scanner_fail(&r->s,
                 "the mesh is periodic, which riesz does not support; to solve with ordinary "
                 "boundaries, remove the $Periodic section");
}

static void read_section(Reader *r) {
  Scanner *s = &r->s;
  const char *name = s->section;
  s->reads_binary = false;
  if (string_equal(name, "MeshFormat")) read_format(r);
  else if (string_equal(name, "PhysicalNames")) read_names(r);
  else if (string_equal(name, "Entities") && r->is_version_4) read_entities(r);
  else if (string_equal(name, "Nodes") || string_equal(name, "ParametricNodes"))
    (r->is_version_4 ? read_nodes_4 : read_nodes_2)(r);
  else if (string_equal(name, "Elements")) (r->is_version_4 ? read_elements_4 : read_elements_2)(r);
  else if (string_equal(name, "Periodic")) refuse_periodic(r);
  else if (string_equal(name, "PartitionedEntities"))
    scanner_fail(s, "the mesh is partitioned; save it whole, as riesz partitions it");
  else {
    skip_section(s);
    return;
  }
  scan_section_end(s);
}

static void read_sections(Reader *r) {
  bool has_format = false;
  for (const char *line; (line = scan_line(&r->s));) {
    has_format |= string_equal(line, "$MeshFormat");
    if (!has_format && !string_equal(line, "$Comments")) break;
    r->s.section = line + 1;
    if (*line == '$') read_section(r);
  }
  if (!has_format) scanner_fail(&r->s, "not a Gmsh mesh: it does not begin with $MeshFormat");
}

// From elements to a mesh

static int mesh_dimension(const Reader *r) {
  int dim = 0;
  for (int i = 0; i < r->element_count; i++)
    if (r->elements[i].type->dim > dim) dim = r->elements[i].type->dim;
  if (dim < 2)
    fail_input("%s: the file has no hexahedra or quadrilaterals: it is truncated, or was saved "
               "before meshing",
               r->s.name);
  for (int i = 0; i < r->element_count; i++) {
    const Entry *e = &r->elements[i];
    if (e->type->dim == dim && e->type->other_shape)
      fail_input("%s: element %ld is a %s, but riesz needs %s only. In Gmsh, "
                 "Mesh.SubdivisionAlgorithm = %d splits "
                 "any mesh into them; Recombine with Transfinite or Extrude gives better ones",
                 r->s.name, e->label, e->type->other_shape,
                 dim == 3 ? "hexahedra" : "quadrilaterals", dim - 1);
  }
  return dim;
}

static void require_planar(const Reader *r) {
  const double *first = NULL;
  double width = 0, thickness = 0;
  for (const Entry *e = r->elements; e < r->elements + r->element_count; e++)
    for (int i = 0; e->type->dim == 2 && i < e->type->node_count; i++) {
      const double *x = r->coordinates[e->nodes[i]];
      if (!first) first = x;
      width = fmax(width, hypot(x[0] - first[0], x[1] - first[1]));
      thickness = fmax(thickness, fabs(x[2] - first[2]));
    }
  if (thickness > 1e-10 * width)
    fail_input("%s: the file has no hexahedra, and its quadrilaterals do not lie in a plane z = "
               "constant. Gmsh "
               "saves only physical groups when there are any: is a Physical Volume missing?",
               r->s.name);
}

static void add_cells(const Reader *r, MeshBuilder *builder, int dim) {
  Pool *pool = r->s.pool;
  const GmshType *type = NULL;
  const int *places = NULL;
  Matrix from_nodes = {0};
  double *nodes = NULL;
  for (const Entry *e = r->elements; e < r->elements + r->element_count; e++) {
    if (e->type->dim != dim) continue;
    if (!nodes || e->type != type) {
      type = e->type;
      places = gmsh_node_places(pool, type);
      from_nodes =
          legendre_from_values(pool, equispaced_points(pool, type->order + 1), type->order + 1);
      nodes = NEW_ARRAY(pool, double, 3 * integer_power(type->order + 1, dim));
    }
    for (int i = 0; i < type->node_count; i++)
      memcpy(nodes + 3 * places[i], r->coordinates[e->nodes[i]], sizeof(double[3]));
    gmsh_complete_nodes(type, nodes);
    int corners[MAX_CORNERS];
    for (int c = 0; c < 1 << dim; c++) corners[c] = e->nodes[c ^ (c >> 1 & 1)];
    for (int i = 0; i == 0 || i < e->physical.count; i++)
      builder_add_cell(builder, e->label, corners, from_nodes, nodes,
                       e->physical.count ? e->physical.tags[i] : NO_TAG);
  }
}

static void tag_facets(const Reader *r, MeshBuilder *builder, int dim) {
  const Entry *stray = NULL;
  for (const Entry *e = r->elements; e < r->elements + r->element_count; e++)
    for (int i = 0; e->type->dim == dim - 1 && i < e->physical.count; i++) {
      const int tag = e->physical.tags[i];
      if (tag != NO_TAG && (e->type->other_shape || !builder_tag_facet(builder, e->nodes, tag)))
        stray = e;
    }
  if (stray)
    builder_warn(builder, string_format(r->s.pool,
                                        "element %ld is in a physical group but is no cell's face; "
                                        "such elements are ignored",
                                        stray->label));
}

const BaseMesh *gmsh_read(Pool *pool, Text file, const char *name) {
  Pool *scratch = pool_create(pool);
  file = text_as_utf8(file, name);
  Reader r = {.s = {.pool = scratch,
                    .name = name,
                    .start = file.bytes,
                    .at = file.bytes,
                    .end = file.bytes + file.length},
              .node_ids = keymap_create(scratch, sizeof(long)),
              .entity_ids = keymap_create(scratch, 2 * sizeof(int))};
  read_sections(&r);
  const int dim = mesh_dimension(&r);
  if (dim == 2) require_planar(&r);
  MeshBuilder *builder = builder_create(pool, name, dim);
  for (int i = 0; i < r.name_count; i++)
    if (r.names[i].dim == dim || r.names[i].dim == dim - 1)
      builder_name_group(builder, r.names[i].dim == dim, r.names[i].tag, r.names[i].name);
  add_cells(&r, builder, dim);
  tag_facets(&r, builder, dim);
  builder_trim_degree(builder);
  const BaseMesh *mesh = builder_finish(builder);
  pool_destroy(scratch);
  return mesh;
}
