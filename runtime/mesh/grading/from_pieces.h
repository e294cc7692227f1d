// Makes a base mesh of pieces. They inherit their parents' groups, labels and periodic seams.
#pragma once

#include "runtime/mesh/grading/pieces.h"

// The new mesh shares arrays with the pieces' base mesh. Fails if a piece is tangled.
BaseMesh *mesh_from_pieces(Pool *pool, const Pieces *pieces, int degree);
