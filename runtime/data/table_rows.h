// Which row of a table of cells belongs to which cell of a mesh.
#pragma once

#include "runtime/data/cell_table.h"
#include "runtime/mesh/base.h"

// By base cell. The rows follow the file's elements, unless the table has a column that numbers
// them. Fails if the table has not a row for each element, or if its order is in doubt.
const int *table_rows_of_cells(Pool *pool, const CellTable *table, const BaseMesh *base,
                               const char *place);
