#include "runtime/preconditioners/patches/patches.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/patches/cell_weights.h"
#include "runtime/preconditioners/patches/exact_factors.h"
#include "runtime/preconditioners/patches/layout.h"
#include "runtime/spaces/values.h"

#include <math.h>
#include <string.h>

// The patches of one shape, in batches of `lanes`.
typedef struct {
  Pattern pattern;
  int patch_count, batch_count;
  Signed *dofs;        // [batch][DOF][lane]
  bool *leaves_vector; // by batch: it has DOFs of other ranks, or idle lanes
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
  double bytes;
};

typedef struct {
  Pool *pool, *scratch;
  Patches *patches;
  const CellRows *condensation;
  const Share *corners[2]; // plain and gauged, made when needed
  const Share *corner;     // of the shape at hand
  CellWeights *weights;
  double flops;
} Factory;

static PatchFactors batch_factors(const PatchSet *set, int batch, int lanes) {
  const long lane_cell = (long)batch * lanes;
  return (PatchFactors){set->in_lanes.lower + lane_cell * set->pattern.entry_count,
                        set->in_lanes.inverse_diagonal + lane_cell * set->pattern.size};
}

static Signed *set_dofs(const PatchSet *set, int batch, int lanes) {
  return set->dofs + (long)batch * lanes * set->pattern.size;
}

// Idle lanes repeat the last patch, and read and write the local array's spare entry.
static void assemble_batch(Factory *f, const StarShape *shape, const PatchLayout *layout, int batch,
                           double *matrix) {
  const Simd *simd = f->patches->space->simd;
  memset(matrix, 0,
         (size_t)(layout->pattern.entry_count + layout->pattern.size + 1) * (size_t)simd->lanes *
             sizeof(double));
  for (int c = 0; c < shape->cell_count; c++) {
    int cells[MAX_LANES];
    Frame frames[MAX_LANES];
    for (int lane = 0, star = batch * simd->lanes; lane < simd->lanes;
         lane++, star += star + 1 < shape->star_count) {
      cells[lane] = shape->stars[star][c].cell;
      frames[lane] = shape->stars[star][c].frame;
    }
    simd->patch->assemble(&f->corner->matrix, cell_weights_load(f->weights, cells, frames),
                          layout->slots + (long)c * f->corner->matrix.entry_count, matrix);
  }
}

static void list_dofs(const Space *space, const StarShape *shape, const PatchLayout *layout,
                      PatchSet *set) {
  const int lanes = space->simd->lanes;
  for (int star = 0; star < set->batch_count * lanes; star++) {
    Signed *dofs = set_dofs(set, star / lanes, lanes) + star % lanes;
    for (int i = 0; i < set->pattern.size; i++) {
      dofs[i * lanes] = star < shape->star_count
                            ? star_dof(space, shape->stars[star], layout->dofs[i])
                            : (Signed)space->local_size - 1;
      set->leaves_vector[star / lanes] |= signed_index(dofs[i * lanes]) >= space->owned_interface;
    }
  }
}

static double next_shift(Patches *patches, double shift, double least) {
  if (shift > 1e3)
    fail_input("a patch of the preconditioner is not positive definite; give a \"preconditioner\" "
               "form that is");
  patches->summary.shifted += shift < least;
  return fmax(least, 4 * shift);
}

static void factor_batch(Patches *patches, const PatchSet *set, int batch, const double *matrix,
                         double first_shift, double *work) {
  const Simd *simd = patches->space->simd;
  const int lanes = simd->lanes;
  double shift = first_shift;
  while (!set->exact &&
         !simd->patch->factor(&set->pattern, matrix, shift, batch_factors(set, batch, lanes), work))
    shift = next_shift(patches, shift, 1e-4);
  for (int patch = batch * lanes;
       set->exact && patch < set->patch_count && patch < (batch + 1) * lanes; patch++)
    for (shift = first_shift;
         !exact_factor(set->exact, patch, matrix + patch % lanes, lanes, shift);)
      shift = next_shift(patches, shift, 1e-15);
}

static void count_work(Factory *f, const PatchSet *set) {
  const Pattern *p = &set->pattern;
  const double nonzeros = set->exact ? exact_nonzeros(set->exact) : p->entry_count + p->size;
  double flops = set->exact ? exact_factor_flops(set->exact) : 0;
  for (int e = 0; !set->exact && e < p->entry_count; e++)
    flops += 2 * (p->row_start[p->column[e] + 1] - p->row_start[p->column[e]]) + 3;
  f->flops += set->patch_count * flops;
  f->patches->summary.patches += set->patch_count;
  f->patches->summary.nonzeros += set->patch_count * nonzeros;
  f->patches->bytes += set->patch_count * ((set->exact ? 12 : 4) * nonzeros + 8.0 * p->size);
}

static void add_set(Factory *f, Pool *scratch, const StarShape *shape) {
  Patches *patches = f->patches;
  const Space *space = patches->space;
  const PatchKind kind = patches->summary.kind;
  const bool is_gauged = kind.is_gauged && !shape->is_marked;
  if (!f->corners[is_gauged])
    f->corners[is_gauged] =
        share_create(f->scratch, space, f->condensation, kind.centre_dim, is_gauged);
  f->corner = f->corners[is_gauged];
  const PatchLayout layout = patch_layout(f->pool, scratch, space, f->corner, shape,
                                          kind.factorisation == FACTOR_COMPLETE);
  const Pattern *pattern = &layout.pattern;
  if (pattern->size == 0) return;
  const int lanes = space->simd->lanes, batches = (shape->star_count + lanes - 1) / lanes;
  const long cells = (long)batches * lanes;
  PatchSet *set = &patches->sets[patches->set_count++];
  *set = (PatchSet){.pattern = *pattern,
                    .patch_count = shape->star_count,
                    .batch_count = batches,
                    .leaves_vector = NEW_ARRAY(f->pool, bool, batches),
                    .dofs =
                        NEW_ARRAY(f->pool, Signed, cells * pattern->size + MOVE_LOOKAHEAD * lanes)};
  if (kind.factorisation == FACTOR_CHOLMOD && pattern->entry_count)
    set->exact = exact_factors_create(f->pool, pattern, shape->star_count);
  else
    set->in_lanes = (PatchFactors){NEW_ARRAY(f->pool, float, cells * pattern->entry_count),
                                   NEW_ARRAY(f->pool, double, cells * pattern->size)};
  list_dofs(space, shape, &layout, set);

  double *matrix =
      NEW_ARRAY(scratch, double, (long)(pattern->entry_count + pattern->size + 1) * lanes);
  double *work = NEW_ARRAY(scratch, double, pattern->size *lanes);
  for (int batch = 0; batch < batches; batch++) {
    assemble_batch(f, shape, &layout, batch, matrix);
    factor_batch(patches, set, batch, matrix, is_gauged ? 0 : kind.shift, work);
  }
  patches->summary.gauged += is_gauged * shape->star_count;
  count_work(f, set);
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

Patches *patches_create(Pool *pool, const Space *space, Diagonals diagonals, PatchKind kind) {
  event_begin(EVENT_FACTOR);
  Patches *patches = NEW(pool, Patches);
  *patches = (Patches){.space = space,
                       .local_in = local_array(pool, space),
                       .local_out = local_array(pool, space),
                       .summary.kind = kind};
  Factory f = {.pool = pool, .scratch = pool_create(pool), .patches = patches};
  f.condensation = cell_rows_create(f.scratch, space, diagonals);
  f.weights = cell_weights_create(f.scratch, space, f.condensation, diagonals);

  int shape_count, largest = 0;
  const StarShape *shapes =
      classify_stars(f.scratch, space, kind.centre_dim, kind.heavy_cells, &shape_count);
  patches->sets = NEW_ARRAY(pool, PatchSet, shape_count);
  for (int s = 0; s < shape_count; s++) {
    Pool *scratch = pool_create(f.scratch);
    add_set(&f, scratch, &shapes[s]);
    pool_destroy(scratch);
  }
  for (int i = 0; i < patches->set_count; i++)
    if (patches->sets[i].pattern.size > largest) largest = patches->sets[i].pattern.size;
  patches->work = NEW_ARRAY(pool, double, largest * space->simd->lanes);
  patches->in_order = NEW_ARRAY(pool, int, largest);
  for (int i = 0; i < largest; i++) patches->in_order[i] = i;
  patches->summary.shapes = patches->set_count;
  pool_destroy(f.scratch);
  event_end(EVENT_FACTOR, f.flops, patches->bytes);
  patches->halo = select_halo(pool, patches);
  team_checkpoint(space->mesh->team);
  return patches;
}

static void solve_batch(const Patches *patches, const PatchSet *set, int batch, SplitArray r,
                        SplitArray x) {
  const Simd *simd = patches->space->simd;
  const int lanes = simd->lanes, size = set->pattern.size;
  const Signed *dofs = set_dofs(set, batch, lanes);
  if (!set->leaves_vector[batch]) r.second = x.second = NULL;
  simd->move->gather(size, patches->in_order, dofs, r, patches->work);
  if (!set->exact)
    simd->patch->solve(&set->pattern, batch_factors(set, batch, lanes), patches->work);
  for (int lane = 0; set->exact && lane < lanes && batch * lanes + lane < set->patch_count; lane++)
    exact_solve(set->exact, batch * lanes + lane, patches->work + lane, lanes);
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
    for (int batch = 0; batch < set->batch_count; batch++)
      solve_batch(patches, set, batch, in, out);
  halo_add(&patches->halo, patches->local_out, x);
  event_end(EVENT_PATCHES, 4 * patches->summary.nonzeros,
            patches->bytes + 16.0 * space->owned_interface);
}

PatchSummary patches_summary(const Patches *patches) { return patches->summary; }
