#include "runtime/preconditioners/cycle/relaxation.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/cycle/prolongation.h"
#include "runtime/preconditioners/patches/patches.h"
#include "runtime/preconditioners/patches/pruning.h"
#include "runtime/preconditioners/patches/ties.h"

#include <string.h>

#define MOST_USUAL_ASPECT 3

typedef struct {
  int centre_dim;
  Factorisation factorisation;
  StarPart part;
} PatchChoice;

struct Relaxer {
  const Space *space;
  Patches *patches;

  // When the relaxation is not condensed.
  Condenser *condenser;
  double stars_per_cell;
  double *reduced, *interface, *whole;

  // When there are potentials.
  const Relaxer *potentials;
  const Prolongation *derivative;
  double *potential_r, *potential_x;
};

bool relaxation_is_condensed(Relaxation relaxation) {
  return relaxation != RELAX_PH && relaxation != RELAX_PAFW;
}

static void clear(const Relaxer *relaxer, Span span, double *x) {
  memset(x, 0, (size_t)space_size(relaxer->space, span) * sizeof *x);
}

static void relax_whole(const Relaxer *relaxer, double damping, const double *r, double *x) {
  condenser_eliminate(relaxer->condenser, r, relaxer->reduced);
  clear(relaxer, SPAN_INTERFACE, relaxer->interface);
  patches_add(relaxer->patches, 1, relaxer->reduced, relaxer->interface);
  condenser_extend(relaxer->condenser, relaxer->stars_per_cell, r, relaxer->interface,
                   relaxer->whole);
  for (int i = 0, size = space_size(relaxer->space, SPAN_WHOLE); i < size; i++)
    x[i] += damping * relaxer->whole[i];
}

void relax(const Relaxer *relaxer, double damping, double *r, double *x) {
  if (relaxer->condenser) relax_whole(relaxer, damping, r, x);
  else patches_add(relaxer->patches, damping, r, x);
  if (!relaxer->potentials) return;
  restrict_to(relaxer->derivative, r, relaxer->potential_r);
  clear(relaxer->potentials, relaxer->condenser ? SPAN_WHOLE : SPAN_INTERFACE,
        relaxer->potential_x);
  relax(relaxer->potentials, damping, relaxer->potential_r, relaxer->potential_x);
  prolong_add(relaxer->derivative, relaxer->potential_x, x);
}

static bool is_potential(Diagonals diagonals) { return !diagonals.cells[0]; }

// Potentials of k-forms with k > 0 have a null space, so every relaxation prunes them.
static PatchChoice choose_patches(const Element *element, Diagonals diagonals, SolverSpec spec) {
  const int k = element->k;
  if (k == 0 && spec.vertex_factor == VERTEX_ICC)
    return (PatchChoice){0, FACTOR_INCOMPLETE, STAR_WHOLE};
  if (k == 0 || spec.relaxation == RELAX_PAFW || spec.relaxation == RELAX_SC_PAFW)
    return (PatchChoice){0, FACTOR_CHOLMOD, STAR_WHOLE};
  if (spec.relaxation != RELAX_AUTO)
    return (PatchChoice){k, FACTOR_CHOLMOD, is_potential(diagonals) ? STAR_PRUNED : STAR_WHOLE};
  return k == element->dim - 1 ? (PatchChoice){k, FACTOR_COMPLETE, STAR_PRUNED}
                               : (PatchChoice){k, FACTOR_INCOMPLETE, STAR_PARALLEL};
}

static void describe(SolverView *view, const Team *team, PatchSummary s, PatchChoice choice,
                     bool on_potentials) {
  static const char *const entities[] = {"vertex", "edge", "face"};
  static const char *const factorisations[] = {"ICC(0) on the condensed pattern",
                                               "Cholesky in SIMD lanes", "Cholesky by CHOLMOD"};
  const double nonzeros = team_sum(team, s.nonzeros), count = team_sum(team, s.patches),
               pruned = team_sum(team, s.pruned), merged = team_sum(team, s.merged),
               shapes = team_max(team, s.shapes), factors = team_sum(team, s.factors),
               breakdowns = team_sum(team, s.breakdowns);
  view->factor_nonzeros += nonzeros;
  solver_view_choose(
      view, on_potentials ? "potential patches" : "patches",
      string_format(view->pool, "%.0f %s stars, %.0f pruned and %.0f merged", count,
                    entities[choice.centre_dim], pruned, merged),
      string_format(
          view->pool, "%sstars are merged across a side that is %g times shorter than the others",
          pruned > 0 ? "a star is pruned of what the potentials relax; " : "", THIN_RATIO));
  solver_view_add(
      view, NULL,
      string_format(view->pool,
                    "%s%s stars: %.0f patches (%.0f pruned, %.0f merged) of %.0f shapes, "
                    "%s, %.0f nonzeros, %.0f distinct factors, %.0f breakdowns",
                    on_potentials ? "potentials on " : "", entities[choice.centre_dim], count,
                    pruned, merged, shapes,
                    factorisations[available_factorisation(choice.factorisation)], nonzeros,
                    factors, breakdowns));
}

static void choose_parts(Pool *pool, const RelaxationPlan *plan, StarPart part) {
  if (part == STAR_PRUNED) prune_patches(pool, plan->space, plan->diagonals, &plan->list);
  else
    for (int i = 0; i < plan->list.count; i++) plan->list.patches[i].part = part;
}

RelaxationPlan plan_relaxation(Pool *pool, const Space *space, Diagonals diagonals,
                               SolverSpec spec) {
  const PatchChoice choice = choose_patches(&space->element, diagonals, spec);
  event_begin(EVENT_FACTOR);
  RelaxationPlan plan = {.space = space,
                         .diagonals = diagonals,
                         .spec = spec,
                         .list = list_patches(pool, space, diagonals, choice.centre_dim),
                         .is_weighted =
                             spec.relaxation == RELAX_AUTO && spec.vertex_factor == VERTEX_ICC};
  choose_parts(pool, &plan, choice.part);
  event_end(EVENT_FACTOR, 0, 0);
  team_checkpoint(space->mesh->team);
  return plan;
}

// With weights that add up to one, only the coupling between patches raises the eigenvalues, and on
// well-shaped cells that is much the same for any degree and coefficients. Thin cells, terms on
// facets and whole facet stars can raise them by half.
double expected_eigenvalue(const RelaxationPlan *plan) {
  bool is_unusual = !plan->is_weighted || plan->diagonals.facet_count > 0;
  if (plan->list.centre_dim > 0)
    for (int i = 0; i < plan->list.count; i++)
      is_unusual |= plan->list.patches[i].part == STAR_WHOLE;
  if (team_any(plan->space->mesh->team, is_unusual) ||
      measure_aspects(plan->space, plan->diagonals).greatest > MOST_USUAL_ASPECT)
    return 0;
  return plan->list.centre_dim == 0 ? 1.8 : 2.1;
}

static Patches *set_up_patches(Pool *pool, const RelaxationPlan *plan, SolverView *view) {
  const Space *space = plan->space;
  const PatchChoice choice = choose_patches(&space->element, plan->diagonals, plan->spec);
  event_begin(EVENT_FACTOR);
  Pool *scratch = pool_create(pool);
  PatchPlan symbolic =
      plan_patches(pool, scratch, space, cell_rows_create(scratch, space, plan->diagonals),
                   &plan->list, choice.factorisation);
  symbolic.is_weighted = plan->is_weighted;
  Patches *patches = patches_create(pool, &symbolic, plan->diagonals);
  pool_destroy(scratch);
  const PatchSummary summary = patches_summary(patches);
  event_end(EVENT_FACTOR, summary.factor_flops, summary.bytes);
  describe(view, space->mesh->team, summary, choice, is_potential(plan->diagonals));
  return patches;
}

static void add_potentials(Pool *pool, Relaxer *relaxer, const RelaxationPlan *own,
                           SolverView *view) {
  const Space *space = own->space,
              *potentials = space_sibling(pool, space, space->element.k - 1, space->element.degree);
  const Span span = relaxer->condenser ? SPAN_WHOLE : SPAN_INTERFACE;
  Pool *scratch = pool_create(pool);
  const RelaxationPlan plan =
      plan_relaxation(scratch, potentials, potential_diagonals(own->diagonals), own->spec);
  Condenser *condenser = relaxer->condenser ? condenser_create(pool, potentials, plan.diagonals,
                                                               (CondenserUse){.may_round = true})
                                            : NULL;
  relaxer->potentials = relaxer_create(pool, &plan, condenser, view);
  pool_destroy(scratch);
  relaxer->derivative = derivative_prolongation(pool, potentials, space, span);
  relaxer->potential_r = level_array(pool, potentials, span);
  relaxer->potential_x = level_array(pool, potentials, span);
}

Relaxer *relaxer_create(Pool *pool, const RelaxationPlan *plan, Condenser *condenser,
                        SolverView *view) {
  const Space *space = plan->space;
  Relaxer *relaxer = NEW(pool, Relaxer);
  *relaxer = (Relaxer){.space = space, .patches = set_up_patches(pool, plan, view)};
  if (!relaxation_is_condensed(plan->spec.relaxation)) {
    relaxer->condenser = condenser;
    relaxer->stars_per_cell =
        count_entities(entities_of_dimension(space->mesh->dim, plan->list.centre_dim));
    relaxer->reduced = level_array(pool, space, SPAN_INTERFACE);
    relaxer->interface = level_array(pool, space, SPAN_INTERFACE);
    relaxer->whole = level_array(pool, space, SPAN_WHOLE);
  }
  if (plan->list.centre_dim > 0 && !is_potential(plan->diagonals))
    add_potentials(pool, relaxer, plan, view);
  return relaxer;
}
