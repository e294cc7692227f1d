// A model's tables by region, bound to the groups of a mesh.
#pragma once

#include "compiler/model/model.h"
#include "runtime/mesh/base.h"

// All that a constant's value depends on. In a cell, every member but `cell` is zero.
typedef struct {
  int cell;           // a GroupSet
  int facet, leaving; // GroupSets, as in Facet
  int neighbour;      // a GroupSet: that of the cell across the facet
  int is_exterior;    // an int, so that a KeyMap finds no padding
} Location;

static inline Location cell_location(int groups) { return (Location){.cell = groups}; }

static inline Location facet_location(int cell_groups, Facet facet) {
  return (Location){cell_groups, facet.groups, facet.leaving, facet.neighbour_groups,
                    facet.is_exterior};
}

typedef struct RegionTables RegionTables;

// Fails on a region that the mesh lacks, and on a `from` that picks no one side of its surface.
const RegionTables *region_tables_create(Pool *pool, const Model *model, const BaseMesh *base);

// The cost goes with the number of groups at the location, and not with the table's length.
double region_table_value(const RegionTables *tables, int constant, Location at);

// Whether some table has a row for one of the groups in a set.
bool region_tables_name(const RegionTables *tables, int set);

// By GroupSet: whether a field of this space lives in a cell with those groups.
const bool *sets_in_volumes(Pool *pool, const BaseMesh *base, const SpaceSpec *space);

// The set of the named fields that live in a cell with these groups; see compiler/model/sides.h.
unsigned fields_living_in(const RegionTables *tables, int set);

// Whether the normal of a surface leaves the cell at a location, or the cell across its facet.
// `from` is the group of the volume that it must leave, or -1 to follow the surface's orientation.
bool normal_leaves_cell(const BaseMesh *base, int surface, int from, Location at);
bool normal_enters_cell(const BaseMesh *base, int surface, int from, Location at);

typedef struct {
  int *cells;
  int count;
} BaseCells;

// The cells in a volume, or with a facet on a surface, in ascending order.
BaseCells group_cells(const RegionTables *tables, int group);
BaseCells row_cells(const RegionTables *tables, int constant, int row);
