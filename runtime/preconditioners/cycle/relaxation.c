#include "runtime/preconditioners/cycle/relaxation.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/patches/gauge.h"
#include "runtime/preconditioners/patches/patches.h"
#include "runtime/spaces/transfer.h"

typedef struct {
  int centre_dim;
  Factorisation factorisation;
  bool is_gauged; // wherever that is stable
} PatchChoice;

// The patches of one space.
typedef struct {
  Patches *patches;
  Condenser *condenser; // NULL when the relaxation is condensed
  double stars_per_cell;
  double *reduced;
} Part;

typedef struct {
  Part own, potential;
  Mat derivative; // NULL without potentials
  Vec r, x, potential_r, potential_x;
} Relaxer;

bool relaxation_is_condensed(Relaxation relaxation) {
  return relaxation != RELAX_PH && relaxation != RELAX_PAFW;
}

static void relax_part(void *context, const double *r, double *x) {
  const Part *part = context;
  if (part->condenser) condenser_eliminate(part->condenser, r, part->reduced);
  patches_apply(part->patches, part->condenser ? part->reduced : r, x);
  if (part->condenser) condenser_extend(part->condenser, part->stars_per_cell, r, x);
}

static void relax(void *context, const double *r, double *x) {
  Relaxer *relaxer = context;
  relax_part(&relaxer->own, r, x);
  if (!relaxer->derivative) return;
  array_view_open(relaxer->r, r);
  array_view_open(relaxer->x, x);
  transfer_restrict(relaxer->derivative, relaxer->r, relaxer->potential_r);
  apply_to_vectors(relax_part, &relaxer->potential, relaxer->potential_r, relaxer->potential_x);
  transfer_prolong_add(relaxer->derivative, relaxer->potential_x, relaxer->x);
  array_view_close(relaxer->r);
  array_view_close(relaxer->x);
}

static bool is_potential(Diagonals diagonals) { return !diagonals.cells[0]; }

// Potentials of k-forms with k > 0 have a null space, so every relaxation gauges them.
static PatchChoice choose_patches(int k, Diagonals diagonals, SolverSpec spec) {
  if (k == 0 && spec.vertex_factor == VERTEX_ICC)
    return (PatchChoice){.centre_dim = 0, .factorisation = FACTOR_INCOMPLETE};
  if (k == 0 || spec.relaxation == RELAX_PAFW || spec.relaxation == RELAX_SC_PAFW)
    return (PatchChoice){.centre_dim = 0, .factorisation = FACTOR_CHOLMOD};
  if (spec.relaxation == RELAX_AUTO)
    return (PatchChoice){.centre_dim = k, .factorisation = FACTOR_COMPLETE, .is_gauged = true};
  return (PatchChoice){
      .centre_dim = k, .factorisation = FACTOR_CHOLMOD, .is_gauged = is_potential(diagonals)};
}

static void describe(SolverView *view, const Team *team, PatchSummary s, PatchChoice choice,
                     bool on_potentials) {
  static const char *const entities[] = {"vertex", "edge", "face"};
  static const char *const factorisations[] = {"ICC(0) on the condensed pattern",
                                               "Cholesky in SIMD lanes", "Cholesky by CHOLMOD"};
  const double nonzeros = team_sum(team, s.nonzeros), count = team_sum(team, s.patches),
               gauged = team_sum(team, s.gauged), merged = team_sum(team, s.merged),
               shapes = team_max(team, s.shapes), factors = team_sum(team, s.factors),
               breakdowns = team_sum(team, s.breakdowns);
  view->factor_nonzeros += nonzeros;
  solver_view_add(
      view, NULL,
      string_format(view->pool,
                    "%s%s stars: %.0f patches (%.0f gauged, %.0f merged) of %.0f shapes, "
                    "%s, %.0f nonzeros, %.0f distinct factors, %.0f breakdowns",
                    on_potentials ? "potentials on " : "", entities[choice.centre_dim], count,
                    gauged, merged, shapes,
                    factorisations[available_factorisation(choice.factorisation)], nonzeros,
                    factors, breakdowns));
}

static Patches *set_up_patches(Pool *pool, const Space *space, Diagonals diagonals,
                               PatchChoice choice) {
  event_begin(EVENT_FACTOR);
  Pool *scratch = pool_create(pool);
  const PatchList list = list_patches(scratch, space, diagonals, choice.centre_dim);
  if (choice.is_gauged) gauge_patches(scratch, space, diagonals, &list);
  const PatchPlan plan =
      plan_patches(pool, scratch, space, cell_rows_create(scratch, space, diagonals), &list,
                   choice.factorisation);
  Patches *patches = patches_create(pool, &plan, diagonals);
  pool_destroy(scratch);
  event_end(EVENT_FACTOR, patches_summary(patches).factor_flops, patches_summary(patches).bytes);
  return patches;
}

static Part part_create(Pool *pool, const Space *space, Condenser *condenser, Diagonals diagonals,
                        SolverSpec spec, SolverView *view) {
  const PatchChoice choice = choose_patches(space->element.k, diagonals, spec);
  const Part part = {.patches = set_up_patches(pool, space, diagonals, choice),
                     .condenser = condenser,
                     .stars_per_cell =
                         count_entities(entities_of_dimension(space->mesh->dim, choice.centre_dim)),
                     .reduced = condenser ? NEW_ARRAY(pool, double, space->owned_interface) : NULL};
  describe(view, space->mesh->team, patches_summary(part.patches), choice, is_potential(diagonals));
  return part;
}

Mat relaxation_create(Pool *pool, const Space *space, Condenser *condenser, Diagonals diagonals,
                      SolverSpec spec, SolverView *view) {
  const Team *team = space->mesh->team;
  const int k = space->element.k;
  const bool is_condensed = relaxation_is_condensed(spec.relaxation);
  const Span span = is_condensed ? SPAN_INTERFACE : SPAN_WHOLE;
  Relaxer *relaxer = NEW(pool, Relaxer);
  relaxer->own = part_create(pool, space, is_condensed ? NULL : condenser, diagonals, spec, view);
  if (choose_patches(k, diagonals, spec).centre_dim > 0 && !is_potential(diagonals)) {
    const Space *potentials = space_sibling(pool, space, k - 1, space->element.degree);
    const Diagonals seen = potential_diagonals(diagonals);
    relaxer->potential = part_create(pool, potentials,
                                     is_condensed ? NULL : condenser_create(pool, potentials, seen),
                                     seen, spec, view);
    relaxer->derivative = derivative_matrix(pool, potentials, space, span);
    relaxer->r = array_view_create(pool, team, space_size(space, span));
    relaxer->x = array_view_create(pool, team, space_size(space, span));
    relaxer->potential_r = vector_create(pool, team, space_size(potentials, span));
    relaxer->potential_x = vector_create(pool, team, space_size(potentials, span));
  }
  return shell_matrix(pool, team, space_size(space, span), relax, relaxer);
}
