#include "runtime/mesh/readers/gmsh_periodic.h"

#include "runtime/mesh/search/point_index.h"

enum { AFFINE_ENTRIES = 16 };

// How far a node may lie from the image of its partner, against the size of their side.
#define PAIRING_TOLERANCE 1e-6

typedef struct {
  int number;
  GmshEntity source, image;
  bool has_motion;
  double motion[4][4]; // from the source to the image, in homogeneous coordinates
} Link;

typedef struct {
  Scanner *s;
  const GmshModel *model;
  ElementList *list;
  bool *is_vertex; // by node: whether it is a cell's corner
  double scale;    // of the coordinates against the links' translations
} Pairing;

// The vertices of a side

static bool same_entity(GmshEntity a, GmshEntity b) { return a.dim == b.dim && a.tag == b.tag; }

static void add_with_borders(const GmshModel *model, GmshEntity entity, KeyMap *closure) {
  if (keymap_find(closure, &entity) >= 0) return;
  keymap_intern(closure, &entity);
  for (int i = 0; i < model->border_count; i++)
    if (same_entity(model->borders[i].whole, entity))
      add_with_borders(model, model->borders[i].part, closure);
}

static void mark_corners(const ListedElement *element, bool *is_marked) {
  for (int c = 0; c < shapes[element->layout->shape].corner_count; c++)
    is_marked[element->nodes[c]] = true;
}

// The marked vertices, or with no marks all of them.
static PointIndex side_of_marks(Pool *pool, const Pairing *p, const bool *is_marked) {
  PointIndex side = {0};
  for (int node = 0; node < p->list->node_count; node++) {
    const double *x = p->list->nodes[node];
    if (p->is_vertex[node] && (!is_marked || is_marked[node]))
      point_index_add(pool, &side, x, node);
  }
  return side;
}

// It is empty if the file does not say which nodes lie on the entity.
static PointIndex side_of_entity(Pool *pool, const Pairing *p, GmshEntity entity) {
  const GmshModel *model = p->model;
  bool *is_marked = NEW_ARRAY(pool, bool, model->node_count);
  KeyMap *closure = keymap_create(pool, sizeof(GmshEntity));
  add_with_borders(model, entity, closure);
  for (int node = 0; node < model->node_count; node++)
    is_marked[node] = model->node_entities[node].dim <= entity.dim &&
                      keymap_find(closure, &model->node_entities[node]) >= 0;
  for (int e = 0; e < model->element_count; e++)
    if (same_entity(model->element_entities[e], entity))
      mark_corners(&p->list->elements[e], is_marked);
  return side_of_marks(pool, p, is_marked);
}

// Pairs from a motion

static void add_pair(ElementList *list, const Link *link, int node, int image) {
  *APPEND(list->pool, list->pairs, list->pair_count) = (PeriodicPair){link->number, node, image};
}

static void move_point(const Link *link, double scale, const double *x, double *moved) {
  for (int c = 0; c < MAX_DIM; c++) {
    const double *row = link->motion[c];
    moved[c] = row[0] * x[0] + row[1] * x[1] + row[2] * x[2] + scale * row[3];
  }
}

// Gmsh multiplies the coordinates by Mesh.ScalingFactor as it saves them, but not the translations
// in the links. A pair of nodes that a link lists reveals the factor.
static void learn_scale(Pairing *p, const Link *link, const double *x, const double *image) {
  const double shift = hypot(hypot(link->motion[0][3], link->motion[1][3]), link->motion[2][3]);
  if (shift == 0) return;
  double moved[MAX_DIM];
  move_point(link, 0, x, moved);
  const double gap = point_distance(moved, image);
  move_point(link, gap / shift, x, moved);
  if (point_distance(moved, image) < PAIRING_TOLERANCE * gap) p->scale = gap / shift;
}

static void pair_by_motion(const Pairing *p, const Link *link, PointIndex source,
                           PointIndex image) {
  const PointIndex smaller = source.count < image.count ? source : image;
  double size = 0;
  for (int i = 0; i < smaller.count; i++)
    size = fmax(size, point_distance(smaller.points[0].x, smaller.points[i].x));
  point_index_sort(image);
  for (int i = 0; i < source.count; i++) {
    double moved[MAX_DIM];
    move_point(link, p->scale, source.points[i].x, moved);
    const int partner = point_index_nearest(image, moved, PAIRING_TOLERANCE * size);
    if (partner >= 0) add_pair(p->list, link, source.points[i].number, partner);
  }
}

// Links

static _Noreturn void refuse_link(const Pairing *p, const Link *link, const char *cause) {
  const char *noun = link->image.dim == 2 ? "surface" : "curve";
  scanner_fail(p->s,
               "$Periodic makes %s %d the image of %s %d, but %s. If they need not be joined, set "
               "mesh.periodic to false",
               noun, link->image.tag, noun, link->source.tag, cause);
}

// Where the file tells the nodes of just one side, their partners are sought in the whole mesh.
static void complete_link(const Pairing *p, const Link *link, int first_pair) {
  ElementList *list = p->list;
  Pool *pool = pool_create(list->pool);
  const PointIndex source = side_of_entity(pool, p, link->source),
                   image = side_of_entity(pool, p, link->image);
  const int needed = source.count > image.count ? source.count : image.count;
  if (list->pair_count - first_pair < needed) {
    if (!link->has_motion) refuse_link(p, link, "gives neither all pairs of nodes nor the motion");
    list->pair_count = first_pair;
    pair_by_motion(p, link, source.count ? source : side_of_marks(pool, p, NULL),
                   image.count ? image : side_of_marks(pool, p, NULL));
  }
  if (list->pair_count - first_pair < needed)
    refuse_link(p, link, "their nodes do not match: the two must be meshed alike");
  if (list->pair_count == first_pair && !p->model->is_version_4)
    refuse_link(p, link, "the file has neither their pairs of nodes nor their elements");
  pool_destroy(pool);
}

static Link read_link(Scanner *s, GmshModel *model) {
  Link link = {.number = model->link_count++};
  link.image.dim = link.source.dim = scan_int(s);
  link.image.tag = scan_int(s);
  link.source.tag = scan_int(s);
  const long entries =
      model->is_version_4 ? scan_count(s) : scan_keyword(s, "Affine") * AFFINE_ENTRIES;
  link.has_motion = entries != 0;
  if (link.has_motion && entries != AFFINE_ENTRIES)
    scanner_fail(s, "a motion has %d numbers, and not %ld", AFFINE_ENTRIES, entries);
  for (int i = 0; i < entries; i++) link.motion[i / 4][i % 4] = scan_real(s);
  return link;
}

static void read_pairs(Pairing *p, const Link *link, bool is_wanted) {
  for (long n = scan_count(p->s); n > 0; n--) {
    const int image = keymap_find(p->model->node_ids, &(long){scan_size(p->s)}),
              node = keymap_find(p->model->node_ids, &(long){scan_size(p->s)});
    if (node < 0 || image < 0) continue;
    learn_scale(p, link, p->list->nodes[node], p->list->nodes[image]);
    if (is_wanted && p->is_vertex[node]) add_pair(p->list, link, node, image);
  }
}

// A link between sides takes in their borders, so the links of lower dimensions add nothing.
void gmsh_read_periodic(Scanner *s, GmshModel *model, ElementList *list) {
  const int dim = list_dimension(list);
  const long count = scan_count(s);
  if (!count) return;
  if (!list->element_count) scanner_fail(s, "$Periodic must come after $Elements");
  Pairing p = {s, model, list, NEW_ARRAY(list->pool, bool, list->node_count), 1};
  for (int e = 0; e < list->element_count; e++)
    if (element_dimension(&list->elements[e]) == dim) mark_corners(&list->elements[e], p.is_vertex);
  for (long n = 0; n < count; n++) {
    const Link link = read_link(s, model);
    const int first_pair = list->pair_count;
    read_pairs(&p, &link, link.image.dim == dim - 1);
    if (link.image.dim == dim - 1) complete_link(&p, &link, first_pair);
  }
  if (!list->pair_count)
    list_warn(list, dim == 3 ? "$Periodic pairs no surfaces of the mesh, so it is not periodic"
                             : "$Periodic pairs no curves of the mesh, so it is not periodic");
}
