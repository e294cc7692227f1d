// What every reader yields: a plain list of nodes, elements, groups and periodic pairs. The
// elements of the highest dimension become the cells, and those of the next mark surfaces.
#pragma once

#include "compiler/support/keymap.h"
#include "runtime/mesh/building/shape.h"

// The tags of an element's groups, in the dimension of the element. Elements may share a tail.
typedef struct Tags {
  int tag;
  const struct Tags *rest;
} Tags;

typedef struct {
  long label; // the number that the user knows it by
  const NodeLayout *layout;
  const int *nodes;
  const int *vertices; // the nodes that its corners share with neighbours: as a rule, `nodes`
  const Tags *tags;
} ListedElement;

typedef struct {
  int dim, tag;
  const char *name; // may be NULL
} ListedGroup;

// The pairs of one link are related by one rigid motion.
typedef struct {
  int link, node, image;
} PeriodicPair;

typedef struct {
  Pool *pool;
  const char *name;
  double (*nodes)[3];
  ListedElement *elements;
  ListedGroup *groups;
  PeriodicPair *pairs;
  const char **warnings;
  int node_count, element_count, group_count, pair_count, warning_count;
  int highest_tags[MAX_DIM + 1];
  bool ignores_periodicity;     // the reader is to pass over what the file says of it
  const char *group_array;      // the cell array of a VTK file that holds the tags; may be NULL
  const char *no_solids_advice; // for a file with curved surfaces and nothing inside them
  const NodeLayout *straight[SHAPE_COUNT];
} ElementList;

ElementList *list_create(Pool *pool, const char *name);

// Both return the index of what they add. The list keeps `nodes`, and does not copy it.
int list_add_node(ElementList *list, const double *x);
int list_add_element(ElementList *list, long label, const NodeLayout *layout, const int *nodes,
                     const Tags *tags);

const Tags *list_add_tag(ElementList *list, const Tags *tags, int tag);
void list_add_group(ElementList *list, int dim, int tag, const char *name);

// Adds a group for which the file has no tag of its own, and returns the tag, which is above all
// others.
int list_add_untagged_group(ElementList *list, int dim, const char *name);

void list_warn(ElementList *list, const char *warning);

// Adds one side of an element as a surface element whose normal leaves it. `side` goes round that
// way in the reference shape: anticlockwise as seen from outside, or round a plane element. A side
// may also be a whole shell, seen from the front or from the back.
void list_add_side(ElementList *list, int element, Part side, const Tags *tags);

// Fails on a pyramid, and on an element that has lost a corner.
void require_usable_cell(const ElementList *list, const ListedElement *cell);

int list_dimension(const ElementList *list);
void list_scale(ElementList *list, double scale);

static inline int element_dimension(const ListedElement *element) {
  return shapes[element->layout->shape].dim;
}

// Names a set of nodes whatever their order, for use as a key.
typedef struct {
  int node[MAX_CORNERS];
} NodeSet;

NodeSet node_set(const int *nodes, Part part);
