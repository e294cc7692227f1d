// Solutions in HDF5 files. docs/data.md gives the format: Legendre coefficients, cell by cell in
// the order of the undivided mesh, so that it depends on neither the ranks nor the solver's basis.
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/operators/known.h"

// Both are collective. `time` may be NULL, and so may `rate`, which is saved as the field "Dt(u)"
// for each unknown u of second order. The file is replaced only once the new one is whole.
void state_file_check_writable(Pool *pool, Team *team, const char *path);
void state_file_write(Pool *parent, const char *path, const Discretisation *discretisation,
                      const State *state, const State *rate, const double *time);

// Each rank reads the file for itself, and these may fail on some ranks only.
SpaceSpec state_file_space(Pool *parent, const Given *given);
bool state_file_has_field(Pool *parent, const Given *given);
double state_file_time(Pool *parent, const Given *given); // NaN if the file has none
void state_file_check_mesh(Pool *parent, const Given *given, const BaseMesh *base, int refinements);

// The layers of the saved mesh, for `count` entities. NULL unless it was graded with these counts.
const int *state_file_layers(Pool *parent, const Given *given, const GradeSpec *grade, int count);

// Fills the given field's parts, once the mesh has passed its check.
void state_file_read(Pool *parent, const Given *given, const Mesh *mesh,
                     const CellFunction *const *parts);

// The parts of an unknown in R, which need no mesh.
void state_file_read_global(Pool *parent, const Given *given, double *parts);
