#include "runtime/mesh/readers/abaqus_types.h"

#include "compiler/support/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

// A type's name is its family, the number of its nodes, and letters for its formulation: C3D 20 RH.
static const char *const families[MAX_DIM + 1] = {
    "MASS ROTARYI HEATCAP SPRING SPRINGA DASHPOT DASHPOTA GAPUNI GAPCYL GAPSPHER CONN DCOUP JOINTC",
    "T2D T3D B PIPE R2D RAX RB2D RB3D DC1D DCC1D",
    "CPS CPE CPEG CAX CGAX DC2D DCAX DCC2D DCCAX AC2D ACAX EMC2D S STRI DS M3D R3D SFM3D",
    "C3D DC3D DCC3D AC3D EC3D EMC3D FC3D F3D Q3D SC",
};

#define HEXAHEDRON_EDGES "01 12 23 30 45 56 67 74 04 15 26 37"

static const struct {
  Shape shape;
  int node_count;
  const char *middles;
} types[] = {
    {SHAPE_TRIANGLE, 3, ""},
    {SHAPE_TRIANGLE, 6, "01 12 20"},
    {SHAPE_QUADRILATERAL, 4, ""},
    {SHAPE_QUADRILATERAL, 8, "01 12 23 30"},
    {SHAPE_QUADRILATERAL, 9, "01 12 23 30 0123"},
    {SHAPE_TETRAHEDRON, 4, ""},
    {SHAPE_TETRAHEDRON, 10, "01 12 20 03 13 23"},
    {SHAPE_PYRAMID, 5, ""},
    {SHAPE_PYRAMID, 13, "01 12 23 30 04 14 24 34"},
    {SHAPE_PRISM, 6, ""},
    {SHAPE_PRISM, 15, "01 12 20 34 45 53 03 14 25"},
    {SHAPE_HEXAHEDRON, 8, ""},
    {SHAPE_HEXAHEDRON, 20, HEXAHEDRON_EDGES},
    {SHAPE_HEXAHEDRON, 27, HEXAHEDRON_EDGES " 01234567 0123 4567 0154 1265 2376 0374"},
};

// What follows the family's name, or NULL if the type is of none of these families.
static const char *after_family(const char *type, const char *names) {
  while (*names) {
    const size_t length = strcspn(names, " ");
    if (strncmp(type, names, length) == 0 && !isalpha((unsigned char)type[length]))
      return type + length;
    names += length + (names[length] == ' ');
  }
  return NULL;
}

// The second digit of a plane type, as in STRI65, counts degrees of freedom.
const NodeLayout *abaqus_layout(const ElementList *list, const char *type) {
  if (after_family(type, families[0])) return list->straight[SHAPE_POINT];
  if (after_family(type, families[1])) return list->straight[SHAPE_LINE];
  for (int i = 0; i < LENGTH(types); i++) {
    const int dim = shapes[types[i].shape].dim;
    const char *digits = after_family(type, families[dim]);
    if (!digits || (dim == 2 ? *digits - '0' : strtol(digits, NULL, 10)) != types[i].node_count)
      continue;
    return *types[i].middles ? layout_with_middles(list->pool, types[i].shape, types[i].middles)
                             : list->straight[types[i].shape];
  }
  return NULL;
}

const char *abaqus_sides(Shape shape) {
  static const char *const sides[SHAPE_COUNT] = {
      [SHAPE_POINT] = "",
      [SHAPE_LINE] = "",
      [SHAPE_TRIANGLE] = "01 12 20",
      [SHAPE_QUADRILATERAL] = "01 12 23 30",
      [SHAPE_TETRAHEDRON] = "021 013 123 203",
      [SHAPE_PYRAMID] = "0321 014 124 234 304",
      [SHAPE_PRISM] = "021 345 0143 1254 2035",
      [SHAPE_HEXAHEDRON] = "0321 4567 0154 1265 2376 3047",
  };
  return sides[shape];
}

// A line's positive normal is its direction turned anticlockwise, the opposite of ours.
bool abaqus_side(Shape shape, const char *name, Part *side) {
  static const char *const front_and_back[SHAPE_COUNT] = {
      [SHAPE_LINE] = "10 01", [SHAPE_TRIANGLE] = "012 021", [SHAPE_QUADRILATERAL] = "0123 0321"};
  const int whole = string_find(name, (const char *[]){"SPOS", "SNEG"}, 2);
  if (whole >= 0)
    return front_and_back[shape] && numbered_part(front_and_back[shape], whole + 1, side);
  const bool is_numbered = *name == 'S' || (*name == 'E' && shapes[shape].dim == 2);
  return is_numbered && strlen(name) == 2 &&
         numbered_part(abaqus_sides(shape), name[1] - '0', side);
}
