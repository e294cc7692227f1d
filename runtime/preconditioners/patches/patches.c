#include "runtime/preconditioners/patches/patches.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/patches/assembly.h"
#include "runtime/preconditioners/patches/batching.h"
#include "runtime/preconditioners/patches/exact_factors.h"
#include "runtime/preconditioners/shifts.h"
#include "runtime/spaces/values.h"

#include <math.h>
#include <string.h>

// The patches of one shape, in batches of `lanes`, with factors for each run of batches.
typedef struct {
  Pattern pattern;
  int patch_count, batch_count, run_count;
  const int *first_batch; // by run
  Signed *dofs;           // [batch][DOF][lane]; idle lanes have the local array's spare entry
  bool *leaves_vector;    // by batch: it has DOFs of other ranks, or idle lanes
  PatchFactors in_lanes;
  ExactFactors *exact; // NULL when the factors are in lanes
} PatchSet;

struct Patches {
  const Space *space;
  Halo halo;
  PatchSet *sets;
  int set_count;
  double *local_in, *local_out, *work;
  int *in_order; // 0, 1, 2, ...
  PatchSummary summary;
};

// What factoring one set needs.
typedef struct {
  Patches *patches;
  int centre_dim;
  Assembler *assembler;
  const ShapePlan *plan;
  const PatchSet *set;
  Batching batching;
  double *matrix;
} Factoring;

static PatchFactors run_factors(const PatchSet *set, int run, int lanes) {
  const long first = (long)run * lanes;
  return (PatchFactors){set->in_lanes.lower + first * set->pattern.entry_count,
                        set->in_lanes.inverse_diagonal + first * set->pattern.size};
}

static Signed *set_dofs(const PatchSet *set, int batch, int lanes) {
  return set->dofs + (long)batch * lanes * set->pattern.size;
}

// How many lanes of a batch are in use.
static int set_width(const PatchSet *set, int batch, int lanes) {
  return set->patch_count - batch * lanes < lanes ? set->patch_count - batch * lanes : lanes;
}

static void list_dofs(const Space *space, const ShapePlan *plan, Batching batching, PatchSet *set) {
  const int lanes = space->simd->lanes, size = set->pattern.size;
  for (int batch = 0; batch < set->batch_count; batch++) {
    Signed *dofs = set_dofs(set, batch, lanes);
    for (int lane = 0; lane < lanes; lane++) {
      const int patch = batching.patches[batch * lanes + lane];
      if (patch != IDLE_LANE)
        locate_patch(space, &plan->layout.numbering, plan->shape.cells[patch], lanes, dofs + lane);
      else
        for (int i = 0; i < size; i++) dofs[i * lanes + lane] = (Signed)space->local_size - 1;
    }
    bool leaves = false;
    for (int i = 0; i < size * lanes; i++)
      leaves |= signed_index(dofs[i]) >= space->owned_interface;
    set->leaves_vector[batch] = leaves;
  }
}

// A whole star around an edge or a face holds derivatives of potentials, whose energy can sink
// below the rounding of its matrix. A vertex star has to resolve them, as far as its factor can.
static double first_shift(const Factoring *f) {
  if (f->centre_dim > 0 && !f->plan->shape.first.is_gauged) return NULL_SPACE_SHIFT;
  return f->set->exact ? 0 : ROUNDING_SHIFT;
}

static double next_shift(const Factoring *f, double shift) {
  if (shift > LAST_BREAKDOWN_SHIFT)
    fail_input("a patch of the preconditioner is not positive definite; give a \"preconditioner\" "
               "form that is");
  f->patches->summary.breakdowns += shift == first_shift(f);
  return fmax(BREAKDOWN_SHIFT_GROWTH * shift, FIRST_BREAKDOWN_SHIFT);
}

static void assemble_run(const Factoring *f, int run) {
  const int lanes = f->patches->space->simd->lanes, batch = f->set->first_batch[run];
  assemble_patches(f->assembler, f->plan, f->batching.patches + (long)batch * lanes,
                   set_dofs(f->set, batch, lanes), f->matrix);
}

static void factor_in_lanes(const Factoring *f, int run) {
  const Simd *simd = f->patches->space->simd;
  const PatchFactors factors = run_factors(f->set, run, simd->lanes);
  double shift = first_shift(f);
  assemble_run(f, run);
  while (!simd->patch->factor(&f->set->pattern, f->matrix, shift, factors, f->patches->work)) {
    shift = next_shift(f, shift);
    assemble_run(f, run);
  }
}

static void factor_exactly(const Factoring *f, int run) {
  const int lanes = f->patches->space->simd->lanes;
  assemble_run(f, run);
  for (int lane = 0; lane < set_width(f->set, f->set->first_batch[run], lanes); lane++) {
    double shift = first_shift(f);
    while (!exact_factor(f->set->exact, run * lanes + lane, f->matrix + lane, lanes, shift))
      shift = next_shift(f, shift);
  }
}

static PatchSet allocate_set(Pool *pool, const ShapePlan *plan, Batching batching, int lanes) {
  const Pattern *pattern = &plan->layout.pattern;
  const long places = (long)batching.batch_count * lanes,
             factors = (long)batching.run_count * lanes;
  PatchSet set = {.pattern = *pattern,
                  .patch_count = plan->shape.patch_count,
                  .batch_count = batching.batch_count,
                  .run_count = batching.run_count,
                  .first_batch = pool_copy(pool, batching.first_batch,
                                           (size_t)batching.run_count + 1, sizeof(int)),
                  .leaves_vector = NEW_ARRAY(pool, bool, batching.batch_count),
                  .dofs = NEW_ARRAY(pool, Signed, places * pattern->size + MOVE_LOOKAHEAD * lanes)};
  if (plan->factorisation == FACTOR_CHOLMOD)
    set.exact = exact_factors_create(pool, pattern, (int)factors);
  else
    set.in_lanes = (PatchFactors){NEW_ARRAY(pool, float, factors * pattern->entry_count),
                                  NEW_ARRAY(pool, double, factors * pattern->size)};
  return set;
}

static double factor_nonzeros(const PatchSet *set) {
  return set->exact ? exact_nonzeros(set->exact) : set->pattern.entry_count + set->pattern.size;
}

static int factor_count(const PatchSet *set, int lanes) {
  return (set->run_count - 1) * lanes + set_width(set, set->batch_count - 1, lanes);
}

static void add_to_summary(PatchSummary *summary, const PatchSet *set, Patch first, int lanes) {
  summary->shapes++;
  summary->patches += set->patch_count;
  summary->merged += first.centre_count > 1 ? set->patch_count : 0;
  summary->gauged += first.is_gauged ? set->patch_count : 0;
  summary->factors += factor_count(set, lanes);
  summary->nonzeros += set->patch_count * factor_nonzeros(set);
  summary->bytes += factor_count(set, lanes) * (set->exact ? 12 : 4) * factor_nonzeros(set) +
                    8.0 * set->patch_count * set->pattern.size;
  const Pattern *p = &set->pattern;
  double flops = set->exact ? exact_factor_flops(set->exact) : 0;
  for (int e = 0; !set->exact && e < p->entry_count; e++)
    flops += 2 * (p->row_start[p->column[e] + 1] - p->row_start[p->column[e]]) + 3;
  summary->factor_flops += factor_count(set, lanes) * flops;
}

static void add_set(Pool *pool, Factoring f, const int *cell_class) {
  const Space *space = f.patches->space;
  const int lanes = space->simd->lanes;
  Pool *scratch = pool_create(pool);
  PatchSet *set = &f.patches->sets[f.patches->set_count++];
  f.set = set;
  f.batching = batch_patches(scratch, &f.plan->shape, cell_class, lanes);
  *set = allocate_set(pool, f.plan, f.batching, lanes);
  list_dofs(space, f.plan, f.batching, set);
  for (int run = 0; run < set->run_count; run++)
    (set->exact ? factor_exactly : factor_in_lanes)(&f, run);
  add_to_summary(&f.patches->summary, set, f.plan->shape.first, lanes);
  pool_destroy(scratch);
}

static Halo select_halo(Pool *pool, const Patches *patches) {
  const Space *space = patches->space;
  if (!space->halo.forest) return space->halo;
  Pool *scratch = pool_create(pool);
  bool *is_wanted = NEW_ARRAY(scratch, bool, space->local_size);
  for (const PatchSet *set = patches->sets; set < patches->sets + patches->set_count; set++)
    for (const Signed *dof = set->dofs; dof < set_dofs(set, set->batch_count, space->simd->lanes);
         dof++)
      is_wanted[signed_index(*dof)] = true;
  const Halo halo = halo_select(pool, space->mesh->team, space->halo, is_wanted);
  pool_destroy(scratch);
  return halo;
}

Patches *patches_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals) {
  const Space *space = plan->space;
  const ShapePlan *end = plan->shapes + plan->shape_count;
  long most_dofs = 0, most_entries = 0;
  for (const ShapePlan *shape = plan->shapes; shape < end; shape++) {
    if (shape->layout.pattern.size > most_dofs) most_dofs = shape->layout.pattern.size;
    if (layout_matrix_size(&shape->layout) > most_entries)
      most_entries = layout_matrix_size(&shape->layout);
  }
  Patches *patches = NEW(pool, Patches);
  *patches = (Patches){.space = space,
                       .sets = NEW_ARRAY(pool, PatchSet, plan->shape_count),
                       .local_in = local_array(pool, space),
                       .local_out = local_array(pool, space),
                       .work = NEW_ARRAY(pool, double, most_dofs * space->simd->lanes),
                       .in_order = NEW_ARRAY(pool, int, most_dofs)};
  for (int i = 0; i < most_dofs; i++) patches->in_order[i] = i;
  Pool *scratch = pool_create(pool);
  Factoring f = {.patches = patches,
                 .centre_dim = plan->centre_dim,
                 .assembler = assembler_create(scratch, plan, diagonals),
                 .matrix = NEW_ARRAY(scratch, double, most_entries * space->simd->lanes)};
  for (f.plan = plan->shapes; f.plan < end; f.plan++) add_set(pool, f, diagonals.cell_class);
  pool_destroy(scratch);
  patches->halo = select_halo(pool, patches);
  team_checkpoint(space->mesh->team);
  return patches;
}

static void solve_batch(const Patches *patches, const PatchSet *set, int run, int batch,
                        SplitArray r, SplitArray x) {
  const Simd *simd = patches->space->simd;
  const int lanes = simd->lanes, size = set->pattern.size;
  const Signed *dofs = set_dofs(set, batch, lanes);
  if (!set->leaves_vector[batch]) r.second = x.second = NULL;
  simd->move->gather(size, patches->in_order, dofs, r, patches->work);
  if (set->exact)
    for (int lane = 0; lane < set_width(set, batch, lanes); lane++)
      exact_solve(set->exact, run * lanes + lane, patches->work + lane, lanes);
  else simd->patch->solve(&set->pattern, run_factors(set, run, lanes), patches->work);
  simd->move->scatter_add(size, patches->in_order, dofs, patches->work, x);
}

void patches_apply(Patches *patches, const double *r, double *x) {
  const Space *space = patches->space;
  event_begin(EVENT_PATCHES);
  halo_read(&patches->halo, r, patches->local_in);
  if (space->owned_interface) memset(x, 0, (size_t)space->owned_interface * sizeof *x);
  const SplitArray in = values_interface((Values){space, patches->local_in, (double *)r}),
                   out = values_interface((Values){space, patches->local_out, x});
  for (const PatchSet *set = patches->sets; set < patches->sets + patches->set_count; set++)
    for (int run = 0; run < set->run_count; run++)
      for (int batch = set->first_batch[run]; batch < set->first_batch[run + 1]; batch++)
        solve_batch(patches, set, run, batch, in, out);
  halo_add(&patches->halo, patches->local_out, x);
  event_end(EVENT_PATCHES, 4 * patches->summary.nonzeros,
            patches->summary.bytes + 16.0 * space->owned_interface);
}

PatchSummary patches_summary(const Patches *patches) { return patches->summary; }
