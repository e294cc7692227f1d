// The DOFs of a space on a cover, and their periodic images; see runtime/mesh/cover.h.
//
// Vectors need nothing from here, as the halo twists their images. This file serves the code that
// assembles matrices or sets DOFs cell by cell.
#pragma once

#include "runtime/mesh/cover.h"
#include "runtime/spaces/state.h"

// Collective. A space on the cover that `constraints.twists` makes of the mesh. If the twists mix
// several parts, it has a `group` too.
const Space *twisted_space_create(Pool *pool, const Mesh *mesh, const Simd *simd, int k, int degree,
                                  Constraints constraints);

// In the space of a group, the places in a vector of each DOF's copies, one DOF after another.
const int *list_copies(Pool *pool, const Space *group);

// The twists of the space's free images.
const Mixing *list_mixed_runs(Pool *pool, const Space *space);

// In a space that is alone or holds a whole group, a cell's DOF with the global_index() n is the
// sum over the terms of weight * (DOF n + offset).
typedef struct {
  int count, offset[LARGEST_GROUP];
  double weight[LARGEST_GROUP];
} DofTerms;

DofTerms dof_terms(const Space *space, int cell, int position);

// Adds a cell's matrix at degree 1 to an assembled one, for such a space. The entries have the
// signs of global_index() already, which gave the `rows` for the `positions`.
typedef struct {
  int cell;
  Frame frame; // of the positions
  int count;
  const int *positions;
  const PetscInt *rows;
  const double *entries;
} CellEntries;

void add_cell_entries(Mat matrix, const Space *space, CellEntries block);

// The positions of one cell at which a layout's groups are twisted.
typedef struct CellTwists CellTwists;

// NULL if there are none. The positions are those of the cell as seen in `frame`.
const CellTwists *cell_twists(Pool *pool, const Layout *layout, int cell, Frame frame);

// One row or one column of a cell's matrix. Part f has position i at parts[f][i * stride].
typedef struct {
  double *parts[MAX_FIELDS];
  long stride;
  bool is_conjugated; // it is a row of complex numbers
} CellLine;

// Multiplies by the transposed twists. Done to all rows and columns, this turns the matrix of the
// cell's own values into that of the DOFs.
void untwist_line(const CellTwists *twists, const CellLine *line);

// Cells have set the constrained DOFs of a group's images, each from its own facets. This gives all
// images of an entity the value of the one with the lowest rank. `ranks` is [part][entity], with
// LONG_MAX where nothing was set, and NULL for a part of which nothing was.
void share_among_images(Pool *pool, State *state, PartGroup group, const long *const *ranks);

// On an axis, cells set an image where the original has no cell. This copies it to the original.
void copy_to_axis(Values values);

// The constrained values of a group's parts, in the group's own space and with no vector.
Values group_values(Pool *pool, const State *state, int first_part);
