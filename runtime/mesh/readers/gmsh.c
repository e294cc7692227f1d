#include "runtime/mesh/readers/gmsh.h"

#include "runtime/mesh/readers/gmsh_periodic.h"
#include "runtime/mesh/readers/gmsh_types.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_GROUPS_OF_ENTITY = 1024 };

// What an element takes from the point, curve, surface or volume that it lies on.
typedef struct {
  const Tags *physical;
  int partition; // 0 for none
  GmshEntity in_model;
} Entity;

typedef struct {
  Scanner s;
  ElementList *list;
  GmshModel model;
  KeyMap *entity_ids, *share_ids;
  Entity *entities; // by dimension and tag; in format 2.2, by dimension and physical tag
  int *shared_groups;
  int entity_count, share_count;
  struct {
    int lowest, highest;
  } partitions[MAX_DIM + 1]; // of the elements of each dimension
  const NodeLayout *layouts[GMSH_TYPE_LIMIT];
} Reader;

static void begin_data(Scanner *s) {
  s->reads_binary = s->is_binary_file;
  if (s->reads_binary) scan_past_line_end(s);
}

static void read_format(Reader *r) {
  Scanner *s = &r->s;
  const double version = scan_real(s);
  r->model.is_version_4 = version == 4.1;
  if (!r->model.is_version_4 && !(version >= 2 && version < 3))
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

// Groups

static Entity *entity_with_tag(Reader *r, int dim, int tag) {
  const int id = keymap_intern(r->entity_ids, (int[]){dim, tag});
  if (id == r->entity_count)
    APPEND(r->s.pool, r->entities, r->entity_count)->in_model = (GmshEntity){dim, tag};
  return &r->entities[id];
}

// Gmsh may give each partition's share of a group a tag of its own, and a name such as
// _part{2}_physical{7}_dim{3}. The borders between partitions, _part{1,2}..., belong to no group.
static bool read_share_of_group(Reader *r, int dim, int tag, const char *name) {
  const char *physical = strstr(name, "}_physical{");
  if (strncmp(name, "_part{", strlen("_part{")) != 0 || !physical) return false;
  if (keymap_intern(r->share_ids, (int[]){dim, tag}) == r->share_count)
    *APPEND(r->s.pool, r->shared_groups, r->share_count) =
        strchr(name, ',') ? 0 : (int)strtol(strchr(physical, '{') + 1, NULL, 10);
  return true;
}

// Tag 0 means no group.
static const Tags *add_physical_tag(Reader *r, const Tags *tags, int dim, int tag) {
  const int share = keymap_find(r->share_ids, (int[]){dim, tag});
  if (share >= 0) tag = r->shared_groups[share];
  return tag ? list_add_tag(r->list, tags, tag) : tags;
}

static void read_names(Reader *r) {
  Scanner *s = &r->s;
  for (long n = scan_count(s); n > 0; n--) {
    const int dim = scan_int(s), tag = scan_int(s);
    const char *name = scan_name(s);
    s->at += strcspn(s->at, "\r\n"); // libMesh writes remarks after a name
    if (dim < 0 || dim > MAX_DIM) scanner_fail(s, "a group cannot have dimension %d", dim);
    if (!read_share_of_group(r, dim, tag, name)) list_add_group(r->list, dim, tag, name);
  }
}

static const Tags *scan_physical_tags(Reader *r, int dim) {
  const long count = scan_count(&r->s);
  if (count > MAX_GROUPS_OF_ENTITY)
    scanner_fail(&r->s, "an entity is in more than %d physical groups", MAX_GROUPS_OF_ENTITY);
  int tags[MAX_GROUPS_OF_ENTITY];
  for (long i = 0; i < count; i++) tags[i] = abs(scan_int(&r->s));
  const Tags *physical = NULL;
  for (long i = count - 1; i >= 0; i--) physical = add_physical_tag(r, physical, dim, tags[i]);
  return physical;
}

// A border between partitions repeats the physical tags of the larger entity that it cuts.
static void read_entity(Reader *r, int dim, bool is_partitioned) {
  Scanner *s = &r->s;
  Entity *entity = entity_with_tag(r, dim, scan_int(s));
  if (is_partitioned) {
    entity->in_model.dim = scan_int(s);
    entity->in_model.tag = scan_int(s);
    for (long n = scan_count(s); n > 0; n--) entity->partition = scan_int(s);
  }
  for (int i = 0; i < (dim ? 6 : 3); i++) scan_real(s);
  const Tags *physical = scan_physical_tags(r, dim);
  entity->physical = entity->in_model.dim == dim ? physical : NULL;
  for (long n = dim ? scan_count(s) : 0; n > 0; n--) {
    const GmshBorder border = {entity->in_model, {dim - 1, abs(scan_int(s))}};
    if (!is_partitioned) *APPEND(s->pool, r->model.borders, r->model.border_count) = border;
  }
}

static void read_entities(Reader *r, bool is_partitioned) {
  Scanner *s = &r->s;
  begin_data(s);
  if (is_partitioned) {
    scan_size(s);
    for (long ghost_numbers = 2 * scan_count(s); ghost_numbers > 0; ghost_numbers--) scan_int(s);
  }
  long counts[MAX_DIM + 1];
  for (int dim = 0; dim <= MAX_DIM; dim++) counts[dim] = scan_count(s);
  for (int dim = 0; dim <= MAX_DIM; dim++)
    for (long n = 0; n < counts[dim]; n++) read_entity(r, dim, is_partitioned);
}

// Nodes

// Format 2.2 has 4-byte tags in binary, and tags of any size in ASCII.
static long scan_tag(Reader *r) {
  return r->s.reads_binary && !r->model.is_version_4 ? scan_int(&r->s) : scan_size(&r->s);
}

static void read_node(Reader *r, long tag, GmshEntity entity) {
  if (keymap_intern(r->model.node_ids, &tag) < r->list->node_count)
    scanner_fail(&r->s, "node %ld is defined twice", tag);
  double x[3];
  for (int c = 0; c < 3; c++) {
    x[c] = scan_real(&r->s);
    if (!isfinite(x[c])) scanner_fail(&r->s, "node %ld has a coordinate that is not finite", tag);
  }
  list_add_node(r->list, x);
  *APPEND(r->s.pool, r->model.node_entities, r->model.node_count) = entity;
}

static void read_nodes_2(Reader *r) {
  Scanner *s = &r->s;
  const long count = scan_count(s);
  const bool is_parametric = string_equal(s->section, "$ParametricNodes");
  begin_data(s);
  for (long n = 0; n < count; n++) {
    read_node(r, scan_tag(r), (GmshEntity){.dim = -1});
    if (!is_parametric) continue;
    const int dim = scan_int(s);
    scan_int(s);
    for (int i = 0; i < dim % 3; i++) scan_real(s);
  }
}

static long read_block_count(Scanner *s) {
  begin_data(s);
  const long blocks = scan_count(s);
  for (int i = 0; i < 3; i++) scan_size(s);
  return blocks;
}

static void read_nodes_4(Reader *r) {
  Scanner *s = &r->s;
  for (long blocks = read_block_count(s); blocks > 0; blocks--) {
    const int dim = scan_int(s);
    const GmshEntity entity = entity_with_tag(r, dim, scan_int(s))->in_model;
    const int parameters = scan_int(s) ? dim : 0;
    const long count = scan_count(s);
    long *tags = NEW_ARRAY(s->pool, long, count);
    for (long n = 0; n < count; n++) tags[n] = scan_size(s);
    for (long n = 0; n < count; n++) {
      read_node(r, tags[n], entity);
      for (int i = 0; i < parameters; i++) scan_real(s);
    }
  }
}

// Elements

static const NodeLayout *scan_type(Reader *r) {
  const int type = scan_int(&r->s);
  const bool is_listed = type > 0 && type < GMSH_TYPE_LIMIT;
  if (is_listed && !r->layouts[type]) r->layouts[type] = gmsh_layout(r->s.pool, type);
  if (!is_listed || !r->layouts[type])
    scanner_fail(&r->s,
                 "element type %d is not supported: riesz takes tetrahedra, prisms, hexahedra, "
                 "triangles and quadrilaterals of order 1 to %d",
                 type, GMSH_HIGHEST_ORDER);
  return r->layouts[type];
}

static void note_partition(Reader *r, int dim, int partition) {
  if (partition <= 0) return;
  if (!r->partitions[dim].lowest || partition < r->partitions[dim].lowest)
    r->partitions[dim].lowest = partition;
  if (partition > r->partitions[dim].highest) r->partitions[dim].highest = partition;
}

static void read_element(Reader *r, long label, const NodeLayout *layout, Entity entity) {
  int *nodes = NEW_ARRAY(r->s.pool, int, layout->node_count);
  for (int i = 0; i < layout->node_count; i++) {
    const long tag = scan_tag(r);
    nodes[i] = keymap_find(r->model.node_ids, &tag);
    if (nodes[i] < 0)
      scanner_fail(&r->s, "element %ld uses node %ld, which is missing from $Nodes", label, tag);
  }
  list_add_element(r->list, label, layout, nodes, entity.physical);
  *APPEND(r->s.pool, r->model.element_entities, r->model.element_count) = entity.in_model;
  note_partition(r, shapes[layout->shape].dim, entity.partition);
}

// The tags are the physical group, the entity, a count of partitions, and the element's own
// partition followed by those that hold it as a ghost.
static void read_element_2(Reader *r, long label, const NodeLayout *layout, long tag_count) {
  const int physical = tag_count > 0 ? abs(scan_int(&r->s)) : 0, known = r->entity_count;
  const int dim = shapes[layout->shape].dim;
  Entity *group = entity_with_tag(r, dim, physical);
  if (r->entity_count > known) group->physical = add_physical_tag(r, NULL, dim, physical);
  Entity entity = {.physical = group->physical, .in_model.dim = dim};
  for (long i = 1; i < tag_count; i++) {
    if (i == 1) entity.in_model.tag = (int)scan_tag(r);
    else if (i == 3) entity.partition = scan_int(&r->s);
    else scan_tag(r);
  }
  read_element(r, label, layout, entity);
}

static void read_elements_2(Reader *r) {
  Scanner *s = &r->s;
  long remaining = scan_count(s);
  begin_data(s);
  if (!s->reads_binary) {
    for (; remaining > 0; remaining--) {
      const long label = scan_size(s);
      const NodeLayout *layout = scan_type(r);
      read_element_2(r, label, layout, scan_int(s));
    }
  }
  while (remaining > 0) {
    const NodeLayout *layout = scan_type(r);
    const long count = plausible_count(s, scan_int(s)), tag_count = scan_int(s);
    for (long n = 0; n < count; n++, remaining--) read_element_2(r, scan_int(s), layout, tag_count);
  }
}

static void read_elements_4(Reader *r) {
  Scanner *s = &r->s;
  for (long blocks = read_block_count(s); blocks > 0; blocks--) {
    const int dim = scan_int(s);
    const Entity entity = *entity_with_tag(r, dim, scan_int(s));
    const NodeLayout *layout = scan_type(r);
    for (long n = scan_count(s); n > 0; n--) read_element(r, scan_size(s), layout, entity);
  }
}

// Gmsh marks no partition in a mesh that has just one.
static void require_whole(const Reader *r) {
  const int dim = list_dimension(r->list), partition = r->partitions[dim].lowest;
  if (partition && partition == r->partitions[dim].highest)
    fail_input(
        "%s: this is only partition %d of a mesh that was saved in pieces. Save it in one "
        "file, with Mesh.PartitionSplitMeshFiles = 0 or with no partitions; riesz divides it "
        "among the ranks itself",
        r->s.name, partition);
}

// Sections

// Format 2.2 has this section in ASCII even in a binary file.
static void read_periodic(Reader *r) {
  if (r->model.is_version_4) begin_data(&r->s);
  gmsh_read_periodic(&r->s, &r->model, r->list);
}

static void read_section_end(Scanner *s) {
  const char *line = scan_line(s);
  if (!line) scanner_fail_truncated(s);
  if (strncmp(line, "$End", 4) != 0 || !string_equal(line + 4, s->section + 1))
    scanner_fail(s,
                 "expected $End%.40s: the section is truncated, or holds more than its count says",
                 s->section + 1);
}

static void skip_section(Scanner *s) {
  const char *closing = string_format(s->pool, "$End%s", s->section + 1);
  const char *found = memmem(s->at, (size_t)(s->end - s->at), closing, strlen(closing));
  s->at = found ? found : s->end;
}

static void read_section(Reader *r, const char *name) {
  r->s.section = name;
  r->s.reads_binary = false;
  if (string_equal(name, "$MeshFormat")) read_format(r);
  else if (string_equal(name, "$PhysicalNames")) read_names(r);
  else if (string_equal(name, "$Entities") && r->model.is_version_4) read_entities(r, false);
  else if (string_equal(name, "$PartitionedEntities") && r->model.is_version_4)
    read_entities(r, true);
  else if (string_equal(name, "$Nodes") || string_equal(name, "$ParametricNodes"))
    (r->model.is_version_4 ? read_nodes_4 : read_nodes_2)(r);
  else if (string_equal(name, "$Elements"))
    (r->model.is_version_4 ? read_elements_4 : read_elements_2)(r);
  else if (string_equal(name, "$Periodic") && !r->list->ignores_periodicity) read_periodic(r);
  else skip_section(&r->s);
  read_section_end(&r->s);
}

void gmsh_read(ElementList *list, Text file) {
  Reader r = {.s = scanner_create(list->pool, file, list->name),
              .list = list,
              .model.node_ids = keymap_create(list->pool, sizeof(long)),
              .entity_ids = keymap_create(list->pool, 2 * sizeof(int)),
              .share_ids = keymap_create(list->pool, 2 * sizeof(int))};
  list->no_solids_advice =
      ". Gmsh saves only physical groups when there are any: is a Physical Volume missing?";
  bool has_format = false;
  for (const char *line; (line = scan_line(&r.s));) {
    has_format |= string_equal(line, "$MeshFormat");
    if (!has_format && !string_equal(line, "$Comments")) break;
    if (*line == '$') read_section(&r, line);
  }
  if (!has_format)
    scanner_fail(&r.s, "not a Gmsh mesh of format 2.2 or 4.1: it does not begin with $MeshFormat");
  require_whole(&r);
}
