// One solve of a search: what it was asked for, and what it showed.
#pragma once

#include "runtime/accuracy/resolution.h"
#include "runtime/singularities/singularities.h"

typedef struct {
  int degree, layers;
  bool wraps_weak_edges;
  json_t *toward;   // the layers of each wall that has a skin, as in mesh.grade
  double steepness; // of the skin that last called for layers; 0 if none has
  double solver_rtol;
} Settings;

typedef struct {
  Settings settings;
  double cells, dofs, seconds;
  int iterations;
  double edge_weight; // see error_at_edges()
  double residual;    // the solver's
  // These and the skins last only as long as the stage's solution.
  const Singularities *singularities; // NULL if the search may not grade the mesh
  Resolution resolution;
  json_t *values; // the results, as a report has them
} SearchStage;

typedef struct {
  SearchStage *items;
  int count;
} Stages;

// The square of the error in the cells at singular edges, on the scale of the other cells' tails.
static inline double error_at_edges(const SearchStage *stage, unsigned unknowns) {
  return stage->edge_weight * tails_of(stage->resolution.at_edges, unknowns);
}

// The most that any wall has.
static inline int skin_layers(const Settings *settings) {
  int most = 0;
  const char *wall;
  json_t *layers;
  json_object_foreach(settings->toward, wall, layers)
    most = PetscMax(most, (int)json_number_value(layers));
  return most;
}

static inline SearchStage *last_stage(Stages stages) { return &stages.items[stages.count - 1]; }
