#include "runtime/mesh/building/from_list.h"

#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/building/split.h"
#include "runtime/mesh/landmarks.h"

#include <math.h>

typedef struct {
  const Split *split;
  Matrix from_nodes;
  double *points;
} Recipe;

typedef struct {
  Pool *pool;
  const ElementList *list;
  MeshBuilder *builder;
  int dim;
  bool is_cut;
  KeyMap *recipe_ids, *middle_ids;
  Recipe *recipes;
  NodeSet *middles; // the corners of each edge, face and cell that is cut
  int recipe_count, middle_count;
} Conversion;

// Checks

static void require_planar(const ElementList *list) {
  const double *first = NULL;
  double width = 0, thickness = 0;
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) != 2) continue;
    for (int i = 0; i < e->layout->node_count; i++) {
      const double *x = list->nodes[e->nodes[i]];
      if (!first) first = x;
      width = fmax(width, hypot(x[0] - first[0], x[1] - first[1]));
      thickness = fmax(thickness, fabs(x[2] - first[2]));
    }
  }
  if (thickness > 1e-10 * width)
    fail_input("%s: the file has no solid elements, and its surface elements do not lie in a plane "
               "z = constant; shells are not supported%s",
               list->name, list->no_solids_advice ? list->no_solids_advice : "");
}

static bool needs_cutting(const ElementList *list, int dim) {
  bool is_needed = false;
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) != dim) continue;
    require_usable_cell(list, e);
    is_needed |= shapes[e->layout->shape].simplex_axes > 0;
  }
  return is_needed;
}

// Cells and surfaces

static const Recipe *recipe_for(Conversion *c, const NodeLayout *layout) {
  const int id = keymap_intern(c->recipe_ids, &layout), n = layout->order + 1;
  if (id == c->recipe_count)
    *APPEND(c->pool, c->recipes, c->recipe_count) = (Recipe){
        .split = split_create(c->pool, layout, c->is_cut),
        .from_nodes = legendre_from_values(c->pool, equispaced_points(c->pool, n), n),
        .points = NEW_ARRAY(c->pool, double, 3 * integer_power(n, c->dim)),
    };
  return &c->recipes[id];
}

// A node keeps its number as a vertex. The middles of edges, faces and cells come after the nodes.
static int middle_vertex(Conversion *c, const int *nodes, Part part) {
  if (part.count == 1) return nodes[part.corner[0]];
  const NodeSet key = node_set(nodes, part);
  const int middle = keymap_intern(c->middle_ids, &key);
  if (middle == c->middle_count) *APPEND(c->pool, c->middles, c->middle_count) = key;
  return c->list->node_count + middle;
}

static void find_vertices(Conversion *c, const ListedElement *element, const Split *split,
                          int *vertices) {
  for (int i = 0; i < split->part_count; i++)
    vertices[i] = middle_vertex(c, element->vertices, split->parts[i]);
}

static void add_cell(Conversion *c, const ListedElement *element) {
  const Recipe *recipe = recipe_for(c, element->layout);
  int vertices[MAX_ENTITIES];
  find_vertices(c, element, recipe->split, vertices);
  for (int p = 0; p < recipe->split->piece_count; p++) {
    const ElementPiece *piece = &recipe->split->pieces[p];
    int corners[MAX_CORNERS];
    for (int i = 0; i < 1 << c->dim; i++) corners[i] = vertices[piece->corners[i]];
    piece_points(piece, c->list->nodes, element->nodes, recipe->points);
    const Tags *tags = element->tags ? element->tags : &(Tags){NO_TAG, NULL};
    for (; tags; tags = tags->rest)
      builder_add_piece(c->builder, element->label, p, corners, recipe->from_nodes, recipe->points,
                        tags->tag);
  }
}

// Returns false if the element is no cell's face.
static bool tag_facet(Conversion *c, const ListedElement *element) {
  const Shape shape = element->layout->shape;
  if (shapes[shape].simplex_axes && !c->is_cut) return false;
  const Split *split = recipe_for(c, c->list->straight[shape])->split;
  int vertices[MAX_ENTITIES];
  find_vertices(c, element, split, vertices);
  for (const ElementPiece *piece = split->pieces; piece < split->pieces + split->piece_count;
       piece++) {
    int corners[MAX_CORNERS / 2];
    for (int i = 0; i < 1 << (c->dim - 1); i++) corners[i] = vertices[piece->corners[i]];
    for (const Tags *tags = element->tags; tags; tags = tags->rest)
      if (!builder_tag_facet(c->builder, corners, tags->tag)) return false;
  }
  return true;
}

static void tag_facets(Conversion *c) {
  const ElementList *list = c->list;
  const ListedElement *stray = NULL;
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++)
    if (e->tags && element_dimension(e) == c->dim - 1 && !tag_facet(c, e)) stray = e;
  if (stray)
    builder_warn(c->builder, string_format(c->pool,
                                           "element %ld is in a group but is no cell's face; such "
                                           "elements are ignored",
                                           stray->label));
}

// Points and curves

static Stretch stretch_of(Pool *pool, const Conversion *c, const ListedElement *element) {
  const NodeLayout *layout = element->layout;
  const int count = element_dimension(element) ? layout->order + 1 : 1;
  const Stretch s = {pool_allocate(pool, (size_t)count, sizeof *s.nodes), count};
  double *weights = NEW_ARRAY(c->pool, double, layout->node_count);
  for (int n = 0; n < count; n++) {
    weights[0] = 1;
    if (count > 1) layout_weights(layout, (double[MAX_DIM]){n}, weights);
    for (int i = 0; i < layout->node_count; i++)
      for (int a = 0; a < c->dim; a++)
        s.nodes[n][a] += weights[i] * c->list->nodes[element->nodes[i]][a];
  }
  return s;
}

static const BaseMesh *with_landmarks(Pool *pool, const Conversion *c, const BaseMesh *built) {
  const ElementList *list = c->list;
  BaseMesh *mesh = pool_copy(pool, built, 1, sizeof *mesh);
  KeyMap *ids = keymap_create(c->pool, 2 * sizeof(int));
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    const int dim = element_dimension(e);
    for (const Tags *tags = dim < c->dim - 1 ? e->tags : NULL; tags; tags = tags->rest) {
      const int id = keymap_intern(ids, (int[]){dim, tags->tag});
      if (id == mesh->landmark_count)
        *APPEND(pool, mesh->landmarks, mesh->landmark_count) =
            (Landmark){.dim = dim, .tag = tags->tag};
      Landmark *landmark = &mesh->landmarks[id];
      *APPEND(pool, landmark->stretches, landmark->stretch_count) = stretch_of(pool, c, e);
    }
  }
  for (const ListedGroup *g = list->groups; g < list->groups + list->group_count; g++) {
    const int id = keymap_find(ids, (int[]){g->dim, g->tag});
    if (id >= 0 && g->name) mesh->landmarks[id].name = string_format(pool, "%s", g->name);
  }
  return mesh;
}

// Periodic pairs

// The middle of the part whose corners are these nodes' images in the link, or -1.
static int image_of_middle(const Conversion *c, const KeyMap *pair_ids, const int *images, int link,
                           const NodeSet *nodes) {
  int corners[MAX_CORNERS];
  Part part = {0};
  for (; part.count < MAX_CORNERS && nodes->node[part.count] >= 0; part.count++) {
    const int pair = keymap_find(pair_ids, (int[]){link, nodes->node[part.count]});
    if (pair < 0) return -1;
    corners[part.count] = images[pair];
    part.corner[part.count] = part.count;
  }
  const NodeSet key = node_set(corners, part);
  return keymap_find(c->middle_ids, &key);
}

static void pair_middles(Conversion *c) {
  const ElementList *list = c->list;
  KeyMap *pair_ids = keymap_create(c->pool, 2 * sizeof(int));
  int *images = NEW_ARRAY(c->pool, int, list->pair_count);
  const Tags **links = NEW_ARRAY(c->pool, const Tags *, list->node_count);
  Tags *entries = NEW_ARRAY(c->pool, Tags, list->pair_count);
  for (int i = 0; i < list->pair_count; i++) {
    const PeriodicPair *pair = &list->pairs[i];
    images[keymap_intern(pair_ids, (int[]){pair->link, pair->node})] = pair->image;
    entries[i] = (Tags){pair->link, links[pair->node]};
    links[pair->node] = &entries[i];
  }
  for (int middle = 0; middle < c->middle_count; middle++)
    for (const Tags *link = links[c->middles[middle].node[0]]; link; link = link->rest) {
      const int image = image_of_middle(c, pair_ids, images, link->tag, &c->middles[middle]);
      if (image >= 0)
        builder_pair_vertices(c->builder, link->tag, list->node_count + middle,
                              list->node_count + image);
    }
}

static void pair_vertices(Conversion *c) {
  const ElementList *list = c->list;
  for (int i = 0; i < list->pair_count; i++)
    builder_pair_vertices(c->builder, list->pairs[i].link, list->pairs[i].node,
                          list->pairs[i].image);
  if (c->is_cut && list->pair_count) pair_middles(c);
}

const BaseMesh *mesh_from_list(Pool *pool, const ElementList *list) {
  const int dim = list_dimension(list);
  if (dim < 2)
    fail_input("%s: the file has no solid or plane elements: it is truncated, was saved before "
               "meshing, or holds only points and lines",
               list->name);
  if (dim == 2) require_planar(list);
  Conversion c = {.pool = pool_create(pool), .list = list, .dim = dim};
  c.is_cut = needs_cutting(list, dim);
  c.builder = builder_create(pool, list->name, dim);
  c.recipe_ids = keymap_create(c.pool, sizeof(NodeLayout *));
  c.middle_ids = keymap_create(c.pool, sizeof(NodeSet));
  for (int i = 0; i < list->warning_count; i++) builder_warn(c.builder, list->warnings[i]);
  for (int i = 0; i < list->group_count; i++) {
    const ListedGroup *group = &list->groups[i];
    if (group->dim == dim || group->dim == dim - 1)
      builder_name_group(c.builder, group->dim == dim, group->tag, group->name);
  }
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++)
    if (element_dimension(e) == dim) add_cell(&c, e);
  tag_facets(&c);
  pair_vertices(&c);
  pool_destroy(c.pool);
  builder_trim_degree(c.builder);
  const BaseMesh *built = builder_finish(c.builder);
  c.pool = pool_create(pool);
  const BaseMesh *mesh = with_landmarks(pool, &c, built);
  pool_destroy(c.pool);
  return mesh;
}
