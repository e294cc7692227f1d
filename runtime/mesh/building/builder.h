// This folder makes a BaseMesh from a box or from a list of elements: it splits the elements into
// hexahedra, joins periodic sides and orders the cells. All of it goes through the builder, which
// collects cells and tagged facets, and checks that they make a conforming mesh.
#pragma once

#include "runtime/mesh/base.h"

#include <limits.h>

enum { NO_TAG = INT_MIN };

typedef struct MeshBuilder MeshBuilder;

MeshBuilder *builder_create(Pool *pool, const char *name, int dim);

// The name may be NULL.
void builder_name_group(MeshBuilder *builder, bool is_volume, int tag, const char *name);

// `corners` identify the vertices, as indices into a list. `nodes` is [node][3] on a tensor grid
// that includes the corners, which `from_nodes` takes to Legendre coefficients. A cell given again
// only joins another group.
void builder_add_cell(MeshBuilder *builder, long label, const int *corners, Matrix from_nodes,
                      const double *nodes, int tag);

// Likewise for a piece of an element that is split. An element's pieces come in order, from 0.
void builder_add_piece(MeshBuilder *builder, long label, int piece, const int *corners,
                       Matrix from_nodes, const double *nodes, int tag);

// After all cells. Returns false if no cell has such a facet. The corners a, b, c, ... may come in
// any order, which gives the surface its normal: (b - a) x (c - a), or in 2D b - a turned
// clockwise.
bool builder_tag_facet(MeshBuilder *builder, const int *corners, int tag);

// After all cells. A link, known by any number, is one rigid motion of a side onto its periodic
// image. An exterior facet whose corners all have images in one link is joined to the facet at
// those images. A vertex on an axis is its own image. Nodes that are no cell's corner are ignored.
void builder_pair_vertices(MeshBuilder *builder, int link, int vertex, int image);

// Lowers the geometry's degree to the least that describes every cell.
void builder_trim_degree(MeshBuilder *builder);

void builder_warn(MeshBuilder *builder, const char *warning);
const BaseMesh *builder_finish(MeshBuilder *builder);

// Works out all that follows from the topology: the order of the cells, the connected parts, and
// whether the mesh seems torn. Call it again after joining more sides.
void survey_connections(Pool *pool, BaseMesh *mesh);
