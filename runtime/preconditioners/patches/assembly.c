#include "runtime/preconditioners/patches/assembly.h"

#include "runtime/preconditioners/condensation/facet_rows.h"
#include "runtime/preconditioners/patches/cell_weights.h"
#include "runtime/strategy/shifts.h"

#include <math.h>
#include <string.h>

struct Assembler {
  const Space *space;
  CellWeights *weights;
  const FacetRows *facets; // may be NULL
  Signed *number; // by DOF of a local array: its number in the patch at hand plus one, or zero
};

// One patch's matrix among those of a batch.
typedef struct {
  const Pattern *pattern;
  double *values;
  int stride;
} LaneMatrix;

Assembler *assembler_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals) {
  Assembler *a = NEW(pool, Assembler);
  *a = (Assembler){.space = plan->space,
                   .weights = cell_weights_create(pool, plan->space, plan->rows, diagonals),
                   .facets = facet_rows_create(pool, plan->space, diagonals)};
  if (a->facets) a->number = NEW_ARRAY(pool, Signed, plan->space->local_size);
  return a;
}

static void add_cells(Assembler *a, ScheduledRun run, double *matrix) {
  const ShapePlan *plan = run.plan;
  const Simd *simd = a->space->simd;
  const Signed *slots = plan->layout.slots;
  for (int c = 0; c < plan->shape.cell_count; c++) {
    PatchCell cells[MAX_LANES];
    for (int lane = 0; lane < simd->lanes; lane++)
      cells[lane] = plan->shape.cells[run.patches[lane < run.width ? lane : 0]][c];
    const SparseRows *share = &plan->layout.numbering.shares[c]->matrix;
    simd->patch->assemble(share, cell_weights_load(a->weights, cells), slots, matrix);
    slots += share->count;
  }
}

// Entry (i, j), i >= j. A facet couples no DOFs that its cell does not.
static double *entry_of(LaneMatrix m, int i, int j) {
  if (i == j) return m.values + (long)(m.pattern->entry_count + i) * m.stride;
  int e = m.pattern->row_start[i];
  while (e < m.pattern->row_start[i + 1] && m.pattern->column[e] != j) e++;
  if (e == m.pattern->row_start[i + 1])
    fail_environment("a facet's term fell outside its patch's pattern");
  return m.values + (long)e * m.stride;
}

static void add_facet_row(const Assembler *a, int row, LaneMatrix m) {
  const FacetRows *f = a->facets;
  const FacetTerm *first = f->terms + f->first_term[row], *end = f->terms + f->first_term[row + 1];
  for (const FacetTerm *s = first; s < end; s++) {
    if (!a->number[s->dof]) continue;
    for (const FacetTerm *t = first; t < end; t++) {
      const Signed i = a->number[s->dof], j = a->number[t->dof];
      if (j && signed_index(i) >= signed_index(j))
        *entry_of(m, signed_index(i) - 1, signed_index(j) - 1) +=
            signed_factor(i ^ j) * f->weight[row] * s->coefficient * t->coefficient;
    }
  }
}

static void add_facets(Assembler *a, const PatchShape *shape, int patch, const Signed *dofs,
                       LaneMatrix m) {
  for (long i = 0; i < m.pattern->size; i++)
    a->number[signed_index(dofs[i * m.stride])] = signed_times((Signed)i + 1, dofs[i * m.stride]);
  for (int c = 0; c < shape->cell_count; c++) {
    const int *rows = &a->facets->first_row[shape->cells[patch][c].cell];
    for (int row = rows[0]; row < rows[1]; row++) add_facet_row(a, row, m);
  }
  for (long i = 0; i < m.pattern->size; i++) a->number[signed_index(dofs[i * m.stride])] = 0;
}

// The folds can cancel all of a DOF's diagonal, so its shift has to come from them.
static void unfold(const PatchLayout *layout, long lanes, double *matrix) {
  double *diagonal = matrix + layout->pattern.entry_count * lanes;
  const double *folds = matrix + layout_first_fold(layout) * lanes;
  for (long i = 0; i < layout->pattern.size * lanes; i++)
    diagonal[i] += 2 * folds[i] + ROUNDING_SHIFT * 2 * fabs(folds[i]);
}

void assemble_patches(Assembler *a, ScheduledRun run, const Signed *dofs, double *matrix) {
  const PatchLayout *layout = &run.plan->layout;
  const int lanes = a->space->simd->lanes;
  memset(matrix, 0, (size_t)(layout_matrix_size(layout) * lanes) * sizeof(double));
  add_cells(a, run, matrix);
  if (layout->has_folds) unfold(layout, lanes, matrix);
  if (!a->facets) return;
  for (int lane = 0; lane < lanes; lane++) {
    const int source = lane < run.width ? lane : 0;
    add_facets(a, &run.plan->shape, run.patches[source], dofs + source,
               (LaneMatrix){&layout->pattern, matrix + lane, lanes});
  }
}
