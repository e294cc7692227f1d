#include "runtime/preconditioners/patches/patches.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/patches/assembly.h"
#include "runtime/preconditioners/patches/exact_factors.h"
#include "runtime/strategy/shifts.h"

#include <math.h>

// Batches of patches that share their factors.
typedef struct {
  LaneDofs first; // idle lanes have the local array's spare entry
  int batch_count;
  const Tiling *tiling;
  PatchFactors in_lanes;
  ExactFactors *exact; // NULL when the factors are in lanes
  int first_exact;
} Run;

struct Patches {
  const Space *space;
  Halo halo;
  Run *runs;
  int run_count;
  double *work;
  PatchSummary summary;
};

// What factoring one run needs.
typedef struct {
  Patches *patches;
  const PatchPlan *plan;
  Assembler *assembler;
  double *matrix;
  ScheduledRun scheduled;
  const Run *run;
} Factoring;

// Numbers in the arrays that all runs share.
typedef struct {
  long dofs, lower, diagonal;
} Extent;

static void extend_by(Extent *extent, ScheduledRun run, long lanes) {
  const Pattern *pattern = &run.plan->layout.pattern;
  extent->dofs += run.batch_count * lanes * pattern->size;
  if (run.plan->factorisation == FACTOR_CHOLMOD) return;
  extent->lower += lanes * pattern->entry_count;
  extent->diagonal += lanes * pattern->size;
}

static void list_dofs(const Space *space, ScheduledRun run, Signed *dofs) {
  const int lanes = space->simd->lanes, size = run.plan->layout.pattern.size;
  for (int batch = 0; batch < run.batch_count; batch++, dofs += (long)size * lanes) {
    for (int lane = 0; lane < run.width; lane++)
      locate_patch(space, &run.plan->layout.numbering,
                   run.plan->shape.cells[run.patches[batch * lanes + lane]], lanes, dofs + lane);
    for (int lane = run.width; lane < lanes; lane++)
      for (int i = 0; i < size; i++) dofs[i * lanes + lane] = (Signed)space->local_size - 1;
  }
}

static Halo select_halo(Pool *pool, const Space *space, const Signed *dofs, long count) {
  if (!space->halo.forest) return space->halo;
  Pool *scratch = pool_create(pool);
  bool *is_wanted = NEW_ARRAY(scratch, bool, space->local_size);
  for (long i = 0; i < count; i++) is_wanted[signed_index(dofs[i])] = true;
  const Halo halo = halo_select(pool, space->mesh->team, space->halo, is_wanted);
  pool_destroy(scratch);
  return halo;
}

// The runs' DOFs and factors follow one another in memory, as they will be read.
static void lay_out_runs(Pool *pool, Patches *patches, Schedule schedule) {
  const Space *space = patches->space;
  const int lanes = space->simd->lanes;
  Extent total = {0}, at = {0};
  for (int i = 0; i < schedule.count; i++) extend_by(&total, schedule.runs[i], lanes);
  Signed *dofs = NEW_ARRAY(pool, Signed, total.dofs + MOVE_LOOKAHEAD * lanes);
  const PatchFactors all = {NEW_ARRAY(pool, float, total.lower),
                            NEW_ARRAY(pool, double, total.diagonal)};
  patches->runs = NEW_ARRAY(pool, Run, patches->run_count = schedule.count);
  for (int i = 0; i < schedule.count; i++) {
    const ScheduledRun run = schedule.runs[i];
    list_dofs(space, run, dofs + at.dofs);
    patches->runs[i] =
        (Run){.first = {dofs + at.dofs, run.plan->layout.pattern.size, run.width},
              .batch_count = run.batch_count,
              .tiling = run.plan->tiling,
              .in_lanes = {all.lower + at.lower, all.inverse_diagonal + at.diagonal}};
    extend_by(&at, run, lanes);
  }
  patches->halo = select_halo(pool, space, dofs, total.dofs);
  patches->summary.bytes = 4.0 * (double)(total.dofs + total.lower) + 8.0 * (double)total.diagonal;
}

// A whole star around an edge or a face holds derivatives of potentials, whose energy can sink
// below the rounding of its matrix. A vertex star has to resolve them, as far as its factor can.
static double first_shift(const Factoring *f) {
  if (f->plan->centre_dim > 0 && f->scheduled.plan->shape.first.part == STAR_WHOLE)
    return NULL_SPACE_SHIFT;
  return f->run->exact ? 0 : ROUNDING_SHIFT;
}

static double next_shift(const Factoring *f, double shift) {
  if (shift > LAST_BREAKDOWN_SHIFT)
    fail_input("a patch of the preconditioner is not positive definite; give a \"preconditioner\" "
               "form that is");
  f->patches->summary.breakdowns += shift == first_shift(f);
  return fmax(BREAKDOWN_SHIFT_GROWTH * shift, FIRST_BREAKDOWN_SHIFT);
}

static bool weighs_pivots(const Factoring *f) {
  return f->plan->is_weighted && f->scheduled.plan->shape.first.is_column;
}

// A sheet's pivots come in another order than the weights rely on, so it takes their mean.
static void assemble_run(const Factoring *f) {
  assemble_patches(f->assembler, f->scheduled, f->run->first.dofs, f->matrix);
  if (!f->plan->is_weighted || weighs_pivots(f)) return;
  const PatchLayout *layout = &f->scheduled.plan->layout;
  double sum = 0;
  for (int i = 0; i < layout->numbering.size; i++) sum += layout->numbering.dofs[i].weight;
  for (long i = 0; i < (long)layout_matrix_size(layout) * f->patches->space->simd->lanes; i++)
    f->matrix[i] *= layout->numbering.size / sum;
}

static void factor_in_lanes(const Factoring *f) {
  const Simd *simd = f->patches->space->simd;
  const ShapePlan *plan = f->scheduled.plan;
  double shift = first_shift(f);
  assemble_run(f);
  while (!simd->patch->factor(&plan->layout.pattern, plan->places, f->matrix, shift,
                              f->run->in_lanes, f->patches->work)) {
    shift = next_shift(f, shift);
    assemble_run(f);
  }
  if (!weighs_pivots(f)) return;
  for (int i = 0; i < plan->layout.pattern.size; i++)
    for (int lane = 0; lane < simd->lanes; lane++)
      f->run->in_lanes.inverse_diagonal[i * simd->lanes + lane] *=
          plan->layout.numbering.dofs[i].weight;
}

static void factor_exactly(const Factoring *f) {
  const int lanes = f->patches->space->simd->lanes;
  assemble_run(f);
  for (int lane = 0; lane < f->scheduled.width; lane++) {
    double shift = first_shift(f);
    while (!exact_factor(f->run->exact, f->run->first_exact + lane, f->matrix + lane, lanes, shift))
      shift = next_shift(f, shift);
  }
}

static void add_to_summary(PatchSummary *summary, ScheduledRun scheduled,
                           const ExactFactors *exact) {
  const ShapePlan *plan = scheduled.plan;
  const int count = scheduled.batch_count * scheduled.width;
  const Pattern *p = &plan->layout.pattern;
  const double nonzeros = exact ? exact_nonzeros(exact) : p->entry_count + p->size;
  summary->patches += count;
  summary->merged += plan->shape.first.centre_count > 1 ? count : 0;
  summary->pruned += plan->shape.first.part != STAR_WHOLE ? count : 0;
  summary->factors += scheduled.width;
  summary->nonzeros += count * nonzeros;
  summary->bytes += exact ? 12 * nonzeros * scheduled.width : 0;
  summary->factor_flops +=
      scheduled.width * (exact ? exact_factor_flops(exact) : plan->factor_flops);
}

// The exact factors of one shape.
typedef struct {
  ExactFactors *factors;
  int count;
} ExactSet;

static void factor_runs(Pool *pool, Pool *scratch, Factoring f, Schedule schedule) {
  ExactSet *sets = NEW_ARRAY(scratch, ExactSet, f.plan->shape_count);
  for (int i = 0; i < schedule.count; i++) {
    const ShapePlan *shape = schedule.runs[i].plan;
    Run *run = &f.patches->runs[i];
    ExactSet *set = &sets[shape - f.plan->shapes];
    if (shape->factorisation == FACTOR_CHOLMOD && !set->factors)
      set->factors = exact_factors_create(pool, &shape->layout.pattern, shape->shape.patch_count);
    run->exact = set->factors;
    run->first_exact = set->count;
    set->count += run->first.width;
    f.scheduled = schedule.runs[i];
    f.run = run;
    (run->exact ? factor_exactly : factor_in_lanes)(&f);
    add_to_summary(&f.patches->summary, f.scheduled, run->exact);
  }
}

Patches *patches_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals) {
  const Space *space = plan->space;
  long most_dofs = 0, most_entries = 0;
  for (const ShapePlan *shape = plan->shapes; shape < plan->shapes + plan->shape_count; shape++) {
    if (shape->layout.pattern.size > most_dofs) most_dofs = shape->layout.pattern.size;
    if (layout_matrix_size(&shape->layout) > most_entries)
      most_entries = layout_matrix_size(&shape->layout);
  }
  Patches *patches = NEW(pool, Patches);
  *patches = (Patches){.space = space,
                       .work = NEW_ARRAY(pool, double, most_dofs * space->simd->lanes),
                       .summary.shapes = plan->shape_count};
  Pool *scratch = pool_create(pool);
  const Schedule schedule = schedule_patches(scratch, plan, diagonals.cell_class);
  lay_out_runs(pool, patches, schedule);
  const Factoring f = {.patches = patches,
                       .plan = plan,
                       .assembler = assembler_create(scratch, plan, diagonals),
                       .matrix = NEW_ARRAY(scratch, double, most_entries * space->simd->lanes)};
  factor_runs(pool, scratch, f, schedule);
  pool_destroy(scratch);
  team_checkpoint(space->mesh->team);
  return patches;
}

static void solve_batch(const Patches *patches, const Run *run, bool is_last_of_run) {
  const Simd *simd = patches->space->simd;
  if (!run->exact) simd->patch->solve(run->tiling, run->in_lanes, is_last_of_run, patches->work);
  else
    for (int lane = 0; lane < run->first.width; lane++)
      exact_solve(run->exact, run->first_exact + lane, patches->work + lane, simd->lanes);
}

void patches_add(Patches *patches, double scale, double *r, double *x) {
  const Simd *simd = patches->space->simd;
  event_begin(EVENT_PATCHES);
  halo_read(&patches->halo, r, r);
  for (const Run *run = patches->runs; run < patches->runs + patches->run_count; run++) {
    LaneDofs dofs = run->first;
    for (int batch = 0; batch < run->batch_count;
         batch++, dofs.dofs += (long)dofs.count * simd->lanes) {
      simd->interface->gather(dofs, r, patches->work);
      solve_batch(patches, run, batch == run->batch_count - 1);
      simd->interface->scatter_add(dofs, scale, patches->work, x);
    }
  }
  halo_clear(&patches->halo, r);
  halo_add(&patches->halo, x, x);
  event_end(EVENT_PATCHES, 4 * patches->summary.nonzeros,
            patches->summary.bytes + 16.0 * patches->space->owned_interface);
}

PatchSummary patches_summary(const Patches *patches) { return patches->summary; }
