// The values of a model's constants on each part of a mesh.
#pragma once

#include "compiler/language/evaluate.h"
#include "compiler/model/model.h"
#include "runtime/mesh/base.h"

typedef struct {
  const Model *model;
  const BaseMesh *base;
  double *by_set; // [GroupSet][constant]
} Constants;

// The groups of a cell, and of a facet if there is one.
typedef struct {
  int cell, facet;
} Location;

static inline Location cell_location(int groups) { return (Location){.cell = groups}; }

static inline Location facet_location(int cell_groups, Facet facet) {
  return (Location){cell_groups, facet.groups};
}

// Fails on a region that the mesh lacks, and on a coefficient with two values somewhere.
Constants *constants_create(Pool *pool, const Model *model, const BaseMesh *base);
void constants_set_floor(Constants *constants, int field, double floor);

// Whether a facet of a base cell is on the exterior or on a surface that some ds names, and where
// it is. A facet integrand is itself zero wherever its measures do not apply.
bool facet_takes_part(const Constants *constants, long cell, int facet, Location *at);

// Fails if an expression needs a coefficient in a cell, or on a facet, where it has no value.
void require_coefficients(Pool *pool, const Constants *constants, const Expr *roots, int count,
                          bool on_facets);

static inline double constant_value(const Constants *constants, int index, Location at) {
  const int set =
      constants->model->constants[index].kind == CONSTANT_ON_SURFACE ? at.facet : at.cell;
  return constants->by_set[(long)set * constants->model->constant_count + index];
}

// What an expression's leaves stand for at one point. Fields count as 1.
typedef struct {
  const Constants *constants;
  Location location;
  const MappedPoint *point;
  double normal[MAX_DIM];
} Site;

// A LeafValue, whose context is a Site.
double site_leaf_value(Expr leaf, const void *context);

// Follows the choices that regions make in the expressions. Fails if they lead to a coefficient
// with no value at `at`, and otherwise returns whether any expression can be nonzero there.
bool resolve_regions(Pool *pool, const Constants *constants, const Expr *roots, int count,
                     Location at);

// Every location at which the mesh has a cell, or an exterior facet.
const Location *mesh_locations(Pool *pool, const BaseMesh *base, bool on_facets, int *count);
