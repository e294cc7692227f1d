#include "runtime/preconditioners/coupled/phases.h"

#include <lapack.h>
#include <math.h>

// Whether a field's probe and answers hold its imaginary part too.
static bool is_complex_group(const Layout *layout, int field) {
  const Space *space = layout->spaces[field];
  return space->group && space->mesh->cover->is_complex && field_space(layout, field);
}

// Column-major, as LAPACK takes it. Only fields of one space can share a probe.
static void measure_ratios(Pool *pool, const Layout *layout, Mat matrix, const Mat *blocks,
                           const Vec *probes, double (*ratios)[MAX_FIELDS]) {
  const int count = layout_field_count(layout);
  Vec x = vector_create(pool, layout->spaces[0]->mesh->team, layout->size),
      y = vector_like(pool, x);
  for (int g = 0; g < count; g++) ratios[g][g] = 1;
  for (int g = 0; g < count; g++) {
    if (!probes[g]) continue;
    Vec part = vector_like(pool, probes[g]);
    PETSC(VecSet(x, 0));
    field_add(layout, g, 1, probes[g], x);
    PETSC(MatMult(matrix, x, y));
    for (int f = 0; f < count; f++) {
      if (layout->spaces[f] != layout->spaces[g] || !probes[f]) continue;
      PETSC(MatMult(blocks[f], probes[g], part));
      const double energy = vector_dot(probes[g], part);
      field_extract(layout, f, y, part);
      ratios[g][f] = vector_dot(probes[g], part) / energy;
      if (!is_complex_group(layout, f)) continue;
      PETSC(VecSet(x, 0));
      field_add_imaginary(layout, f, 1, probes[g], x);
      ratios[g][f + 1] = vector_dot(x, y) / energy;
      ratios[g + 1][f] = -ratios[g][f + 1];
      ratios[g + 1][f + 1] = ratios[g][f];
    }
  }
}

Phases estimate_phases(Pool *pool, const Layout *layout, Mat matrix, const Mat *blocks,
                       const Vec *probes, bool are_to_scale) {
  const lapack_int count = layout_field_count(layout), stride = MAX_FIELDS;
  double ratios[MAX_FIELDS][MAX_FIELDS] = {{0}}, inverse[MAX_FIELDS][MAX_FIELDS] = {{0}};
  Pool *scratch = pool_create(pool);
  measure_ratios(scratch, layout, matrix, blocks, probes, ratios);
  pool_destroy(scratch);
  lapack_int pivots[MAX_FIELDS], info;
  for (int f = 0; f < count; f++) inverse[f][f] = 1;
  LAPACK_dgesv(&count, &count, &ratios[0][0], &stride, pivots, &inverse[0][0], &stride, &info);
  double determinant = 1;
  for (int f = 0; f < count; f++) determinant *= fabs(ratios[f][f]);
  bool is_probed[MAX_FIELDS];
  for (int f = 0; f < count; f++)
    is_probed[f] = probes[f] || (f % 2 && probes[f - 1] && is_complex_group(layout, f - 1));
  const bool is_regular = info == 0 && isnormal(determinant);
  const double size = are_to_scale ? pow(determinant, 1.0 / count) : 1;
  Phases phases = {{{0}}};
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count; g++)
      phases.entry[f][g] = !is_probed[f] ? 0 : is_regular ? size * inverse[g][f] : f == g;
  return phases;
}

void phases_add(const Phases *phases, const Layout *layout, const Vec *y, Vec x) {
  for (int f = 0; f < layout_field_count(layout); f++)
    for (int g = 0; g < layout_field_count(layout); g++) {
      if (phases->entry[f][g] == 0 || !y[g]) continue;
      if (field_space(layout, f)) field_add(layout, f, phases->entry[f][g], y[g], x);
      else field_add_imaginary(layout, f - 1, phases->entry[f][g], y[g], x);
    }
}
