// How a field passes from a periodic side to its image, when it is not simply the same there.
//
// A Bloch factor mixes a field's real and imaginary parts, and a rotation mixes the components of a
// vector. The parts that are mixed make a *group*. A *twist* is the real matrix that takes the
// group's DOFs on a mesh entity to the values that one cell around the entity has for them:
//
//     values in the cell = twist * DOFs
//
// It is the identity away from the joined sides, and on one copy of each joined entity. Elsewhere
// it is the product of the twists of the links that lead there, and so orthogonal, with one
// exception. On the axis of a rotation, the links lead back to the same copy, and only the values
// that they leave unchanged are allowed. The twist then has a column of zeros for each DOF that is
// lost, and it is all zero if the field must vanish.
#pragma once

#include "compiler/support/digest.h"
#include "runtime/mesh/base.h"

enum { LARGEST_GROUP = 2 * MAX_DIM };

typedef struct {
  int size, parts[LARGEST_GROUP];
} PartGroup;

// The group of a part. `groups` has a set of parts for each, in which 0 stands for itself alone.
PartGroup group_of(const unsigned *groups, int part);

typedef struct {
  double entry[LARGEST_GROUP][LARGEST_GROUP];
} Twist;

typedef enum { TWIST_ORTHOGONAL, TWIST_PARTIAL, TWIST_ZERO } TwistKind;

// Distinct twists of one group. The first is the identity.
typedef struct {
  int size;        // of the group
  double rounding; // twists that differ by no more are one
  Twist *items;
  int count;
} TwistTable;

// Returns the twist's number, and adds the twist if it is new.
int twist_table_intern(Pool *pool, TwistTable *table, const Twist *twist);

TwistKind twist_kind(const TwistTable *table, int twist);

// a b, or a b^T.
Twist twist_product(int size, const Twist *a, const Twist *b, bool transposes_b);

// What the joined sides do to one group.
typedef struct {
  int size;
  bool is_complex;      // the group's parts are real and imaginary in turn
  bool is_vector;       // it has several components
  const Twist *by_link; // from a side to its image
  int link_count;
  double strength;       // the greatest sum of a link's phase and angle
  const bool *is_inside; // by a cell's GroupSet: whether the field lives there; NULL for everywhere
} GroupLinks;

// The twists of one group in all the cells of a base mesh.
typedef struct {
  GroupLinks links;
  TwistTable table;
  int *by_incidence; // [cell][3^dim]
} Twists;

const Twists *twists_create(Pool *pool, const BaseMesh *base, GroupLinks links);

// The number of the twist that a refined cell has for one of its entities.
int incidence_twist(const Twists *twists, int dim, int refinements, int serial, int entity);

// Whether two twists differ by more than the rounding of the mesh's nodes explains.
bool twists_differ(const GroupLinks *links, const Twist *a, const Twist *b);
