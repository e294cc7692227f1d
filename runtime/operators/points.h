// Evaluates expressions in the coefficients at every quadrature point of a form's operator. This
// needs the base mesh alone, and can precede distribution and compilation, unless the expressions
// read known functions. Then each rank visits its own cells of the mesh that those are bound on.
#pragma once

#include "runtime/operators/blame.h"
#include "runtime/parallel/team.h"

typedef struct {
  const Site *site;
  int cell, facet; // the cell's serial number at walk_refinements(); the facet is -1 in a cell
  const double *values;
} Visit;

typedef enum {
  WALK_VALUES, // every value is met in each region, and need not be met again
  WALK_CELLS,  // every value is met in each cell that has it
  WALK_SOME,   // a few hundred cells, and one of each region
} Coverage;

typedef struct {
  const Expr *roots;
  int count;
  bool on_facets;
  Coverage coverage;
  void (*visit)(void *context, const Visit *visit);
  void *context;
} Walk;

// The ranks of `team` share the cells, and the call is collective. With NULL, this rank does all
// that it can. Known functions that are not bound yet leave nothing to visit.
void walk_points(Pool *parent, const Constants *constants, Team *team, Walk walk);

// Expressions that are constant in each region need no refinement.
int walk_refinements(const Constants *constants, const Expr *roots, int count);

// Whether a cell touches that facet of its ancestor, so many refinements up.
bool lies_on_facet(int cell, int dim, int refinements, int facet);

// Fails, as blame_site() does, at the first quadrature point of this rank where the integrand is
// not finite. Returns if there is no such point.
void blame_integrand(Pool *pool, const Constants *constants, Integrand form, Coverage coverage,
                     const char *place);
