// Gmsh's section $Periodic. A link makes one surface, or in the plane one curve, the image of
// another. It gives the motion, and may list the pairs of nodes; Gmsh lists none for a transfinite
// or an extruded surface, and they are then found from the motion.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/scanner.h"

// A point, a curve, a surface or a volume of the drawing.
typedef struct {
  int dim, tag;
} GmshEntity;

typedef struct {
  GmshEntity whole, part;
} GmshBorder;

// What the earlier sections say of the drawing. Format 2.2 has only the elements' entities.
typedef struct {
  bool is_version_4;
  KeyMap *node_ids;
  GmshEntity *node_entities, *element_entities;
  GmshBorder *borders;
  int node_count, element_count, border_count, link_count;
} GmshModel;

void gmsh_read_periodic(Scanner *s, GmshModel *model, ElementList *list);
