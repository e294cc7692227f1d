// The values of a model's constants on each part of a mesh, and what follows from them.
#pragma once

#include "compiler/language/evaluate.h"
#include "runtime/operators/region_tables.h"

typedef struct {
  const Model *model;
  const BaseMesh *base;
  const RegionTables *tables;
  double *weights; // by constant
  double time, shift;
  struct Knowns *knowns;         // see known.h; NULL until the mesh is distributed
  struct Subdomains *subdomains; // see subdomains.h
  const char **warnings;         // about terms that vanish on this mesh
  int warning_count;
} Constants;

// Fails on a region that the mesh lacks, on a coefficient with two values somewhere, and on a term
// that neither side of its surface can form.
Constants *constants_create(Pool *pool, const Model *model, const BaseMesh *base);

// Gives every CONSTANT_WEIGHT with this `weight_number` its value.
void constants_set_weight(Constants *constants, int number, double weight);
void constants_set_time(Constants *constants, double time, double shift);
double constant_value(const Constants *constants, int index, Location at);

// Whether a facet of a base cell is on the exterior or on a surface that some ds names, and where
// it is. A facet integrand is itself zero wherever its measures do not apply.
bool facet_takes_part(const Constants *constants, long cell, int facet, Location *at);
bool location_takes_part(const Constants *constants, Location on_facet);

// What an expression's leaves stand for at one point. A field with no value here counts as 1.
typedef struct {
  const Constants *constants;
  Location location;
  const MappedPoint *point;
  double normal[MAX_DIM];
  NodeList known_leaves;
  const double *known_values;
} Site;

// Whether the site is in a cell where the part lives, or on a facet of such a cell.
bool lives_at(const Site *site, int field);

// False unless the part is sure to live on one connected piece of the mesh.
bool lives_in_one_piece(const Constants *constants, int field);

// A LeafValue, whose context is a Site.
double site_leaf_value(Expr leaf, const void *context);

// Follows the choices that regions make in the expressions. Fails if they lead to a coefficient
// with no value at `at`, and otherwise returns whether any expression can be nonzero there.
bool resolve_regions(Pool *pool, const Constants *constants, const Expr *roots, int count,
                     Location at);

// Fails if an expression needs a coefficient in a cell, or on a facet, where it has no value.
void require_coefficients(Pool *pool, const Constants *constants, const Expr *roots, int count,
                          bool on_facets);

// The base cells, in ascending order, outside which an integrand's measures make it zero.
BaseCells integrand_cells(Pool *pool, const Constants *constants, Expr integrand);
