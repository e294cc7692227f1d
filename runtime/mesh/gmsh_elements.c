#include "runtime/mesh/gmsh_elements.h"

#include <stddef.h>

// clang-format off
static const GmshType types[] = {
    {15, 0, 1, 1, NULL},
    {1, 1, 1, 2, NULL},    {8, 1, 2, 3, NULL},    {26, 1, 3, 4, NULL},   {27, 1, 4, 5, NULL},
    {28, 1, 5, 6, NULL},   {62, 1, 6, 7, NULL},   {63, 1, 7, 8, NULL},   {64, 1, 8, 9, NULL},
    {3, 2, 1, 4, NULL},    {10, 2, 2, 9, NULL},   {36, 2, 3, 16, NULL},  {37, 2, 4, 25, NULL},
    {38, 2, 5, 36, NULL},  {47, 2, 6, 49, NULL},  {48, 2, 7, 64, NULL},  {49, 2, 8, 81, NULL},
    {16, 2, 2, 8, NULL},   {39, 2, 3, 12, NULL},  {40, 2, 4, 16, NULL},
    {5, 3, 1, 8, NULL},    {12, 3, 2, 27, NULL},  {92, 3, 3, 64, NULL},  {93, 3, 4, 125, NULL},
    {94, 3, 5, 216, NULL}, {95, 3, 6, 343, NULL}, {96, 3, 7, 512, NULL}, {97, 3, 8, 729, NULL},
    {17, 3, 2, 20, NULL},  {99, 3, 3, 32, NULL},  {100, 3, 4, 44, NULL},
    {2, 2, 1, 3, "triangle"},      {9, 2, 2, 6, "triangle"},       {20, 2, 3, 9, "triangle"},
    {21, 2, 3, 10, "triangle"},    {22, 2, 4, 12, "triangle"},     {23, 2, 4, 15, "triangle"},
    {4, 3, 1, 4, "tetrahedron"},   {11, 3, 2, 10, "tetrahedron"},  {29, 3, 3, 20, "tetrahedron"},
    {30, 3, 4, 35, "tetrahedron"}, {6, 3, 1, 6, "prism"},          {13, 3, 2, 18, "prism"},
    {18, 3, 2, 15, "prism"},       {90, 3, 3, 40, "prism"},        {91, 3, 4, 75, "prism"},
    {7, 3, 1, 5, "pyramid"},       {14, 3, 2, 14, "pyramid"},      {19, 3, 2, 13, "pyramid"},
};

// In Gmsh's own numbering of the corners, which goes round the bottom and then round the top.
static const int quad_edges[4][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 0}};
static const int hex_edges[12][2] = {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3},
                                     {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}};
static const int hex_faces[6][4] = {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3},
                                    {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}};
// clang-format on

const GmshType *gmsh_type(long type) {
  for (int i = 0; i < LENGTH(types); i++)
    if (types[i].type == type) return &types[i];
  return NULL;
}

// A square or cube within the grid: its first place, and the step along each of its axes.
typedef struct {
  int dim, order, origin, step[MAX_DIM];
} Patch;

static int corner_place(Patch p, int gmsh_corner) {
  const int corner = gmsh_corner ^ (gmsh_corner >> 1 & 1);
  int place = p.origin;
  for (int a = 0; a < p.dim; a++) place += has_axis(corner, a) * p.order * p.step[a];
  return place;
}

static int step_between(Patch p, int from, int to) {
  return (corner_place(p, to) - corner_place(p, from)) / p.order;
}

static Patch inside(Patch p) {
  return (Patch){p.dim,
                 p.order - 2,
                 p.origin + p.step[0] + p.step[1] + p.step[2],
                 {p.step[0], p.step[1], p.step[2]}};
}

// Corners, edges, faces, and then the inside, each face and inside being a smaller element.
static int *list_places(Patch p, int *places) {
  if (p.order == 0) *places++ = p.origin;
  if (p.order <= 0) return places;
  for (int c = 0; c < 1 << p.dim; c++) *places++ = corner_place(p, c);
  for (int e = 0; e < (p.dim == 2 ? 4 : 12); e++) {
    const int *ends = p.dim == 2 ? quad_edges[e] : hex_edges[e];
    for (int i = 1; i < p.order; i++)
      *places++ = corner_place(p, ends[0]) + i * step_between(p, ends[0], ends[1]);
  }
  for (int f = 0; p.dim == 3 && f < 6; f++) {
    const int *c = hex_faces[f];
    const Patch face = {2,
                        p.order,
                        corner_place(p, c[0]),
                        {step_between(p, c[0], c[1]), step_between(p, c[0], c[3])}};
    places = list_places(inside(face), places);
  }
  return list_places(inside(p), places);
}

const int *gmsh_node_places(Pool *pool, const GmshType *type) {
  const int n = type->order + 1;
  int *places = NEW_ARRAY(pool, int, integer_power(n, type->dim));
  list_places((Patch){type->dim, type->order, 0, {1, n, type->dim == 3 ? n * n : 0}}, places);
  return places;
}

// Adds `scale` times the blend, linear along every axis but `free_axis`, of the outermost nodes.
static void add_blend(const GmshType *type, const double *nodes, const int *index, int free_axis,
                      double scale, double *sum) {
  for (int corner = 0; corner < 1 << type->dim; corner++) {
    if (free_axis >= 0 && has_axis(corner, free_axis)) continue;
    double weight = scale;
    int place = 0;
    for (int a = type->dim - 1; a >= 0; a--) {
      const double t = (double)index[a] / type->order;
      if (a != free_axis) weight *= has_axis(corner, a) ? t : 1 - t;
      place = place * (type->order + 1) +
              (a == free_axis ? index[a] : has_axis(corner, a) * type->order);
    }
    for (int c = 0; c < 3; c++) sum[c] += weight * nodes[3 * place + c];
  }
}

// Transfinite interpolation from the edges, which at order 2 is the serendipity map.
void gmsh_complete_nodes(const GmshType *type, double *nodes) {
  const int n = type->order + 1, count = integer_power(n, type->dim);
  for (int place = 0; type->node_count < count && place < count; place++) {
    const int index[MAX_DIM] = {place % n, place / n % n, place / n / n};
    int inner_axes = 0;
    for (int a = 0; a < MAX_DIM; a++) inner_axes += index[a] % type->order != 0;
    if (inner_axes < 2) continue;
    double sum[3] = {0};
    for (int a = 0; a < type->dim; a++) add_blend(type, nodes, index, a, 1, sum);
    add_blend(type, nodes, index, -1, 1 - type->dim, sum);
    for (int c = 0; c < 3; c++) nodes[3 * place + c] = sum[c];
  }
}
