// Finds the cells on which no positive block comes near the operator, so that the multigrid has to
// factor the operator there. See "Factored cells" in docs/preconditioner.md.
#pragma once

#include "runtime/strategy/stage.h"

typedef enum {
  CELL_MIXES_PHASES = 1, // a coefficient's phase differs by direction, as in an absorbing layer
  CELL_IS_OPPOSED = 2,   // a coefficient has about the opposite sign to that in most cells
  CELL_IS_SLENDER = 4,   // in a body that may bend
} CellTrouble;

typedef struct {
  const unsigned char *troubles; // sets of CellTrouble, by serial number; NULL if no cell has any
  long count, total;             // of the cells that have a trouble, and of all
} FactoredCells;

// Collective. Fills in `factored` and `aspect` of the coupled plan, which must have `may_bend`.
void survey_factored_cells(Pool *pool, const PlanInput *input, SolverPlan *plan);

// In words, for the report.
const char *describe_troubles(Pool *pool, FactoredCells cells);
