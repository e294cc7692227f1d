// Sorts the masses that are too faint for a plain solve into levels, and makes each block of the
// preconditioner definite by a floor under its mass. See "Tiny masses" in docs/singular.md.
#pragma once

#include "runtime/strategy/stage.h"

// A field's stiffness is its greatest alpha over the square of the domain's diameter, but no more
// than leaves a faint mass at a hundredth of the least alpha. A residual's rounding changes the
// potentials by about 1e-14 of the stiffness over the mass, so below this ratio they need an
// equation of their own. For the same reason a level spans no more than it.
#define FAINT_MASS 1e-6

// The least mass, as a multiple of the stiffness, that a cycle sees. It is far above rounding.
#define LEAST_FLOOR 1e-10

// Faint masses of like size. A facet's size is its coefficient over the domain's diameter.
typedef struct {
  double greatest; // size
  double floor;    // what the level's cycle takes for a smaller mass
  double phase;    // the angle of its masses in the complex plane, or the middle of their angles
} FaintLevel;

typedef struct {
  double faint;           // a bound on the faint masses, or 0 if there are none
  double gap;             // its ratio to the least of the other masses and the stiffness
  double least_reduction; // of the residual, before the faint masses must take their share again
  FaintLevel *levels;     // from the strongest to the weakest
  int level_count;
  double floor; // what the preconditioner takes for a smaller mass
} MassLevels;

// Collective. Fills in `plan->mass`, and sets its weights among the constants. They make the
// gauge's mass the L2 inner product.
void plan_mass_levels(Pool *pool, const PlanInput *input, SolverPlan *plan);

// Makes the gauge's mass the modulus of the level's masses, and the level's floor elsewhere.
void weigh_gauge_as_level(Constants *constants, FaintLevel level);
