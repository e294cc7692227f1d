// Abaqus's element types, of which only the geometry matters here.
#pragma once

#include "runtime/mesh/building/element_list.h"

// NULL for a type that is not supported. Springs, masses and the like count as points. Points and
// lines have any number of nodes in the file, and a line's ends are its first and its last.
const NodeLayout *abaqus_layout(const ElementList *list, const char *type);

// Finds a side such as S3, E1 or SNEG. Names are in capitals.
bool abaqus_side(Shape shape, const char *name, Part *side);

// Every side of a cell, as words for next_part.
const char *abaqus_sides(Shape shape);
