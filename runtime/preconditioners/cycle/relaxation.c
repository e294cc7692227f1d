#include "runtime/preconditioners/cycle/relaxation.h"

#include "runtime/preconditioners/patches/patches.h"
#include "runtime/spaces/transfer.h"

// An edge star holds gradients, whose energy can sink below the rounding of its matrix. The
// potentials treat those anyway, so the star may ignore them.
#define GRADIENT_SHIFT 1e-12
#define SINGLE_PRECISION_SHIFT 1e-6

// Where the mass outweighs the stiffness by more, a gauged star no longer splits a function stably.
#define HEAVY_RATIO 1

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

static double component_mean(const Element *element, const double *diagonal, int c) {
  double sum = 0;
  for (int i = element->offset[c]; i < element->offset[c + 1]; i++) sum += diagonal[i];
  return sum / (element->offset[c + 1] - element->offset[c]);
}

// Along an axis of length h, the ratio of the two diagonals is beta (h / 2)^2 / alpha.
static const bool *find_heavy_cells(Pool *pool, const Space *space, Diagonals diagonals) {
  const Element *values = &space->element,
                derivative = element_create(values->dim, values->k + 1, values->degree);
  bool *is_heavy = NEW_ARRAY(pool, bool, space->mesh->cell_count);
  for (long cell = 0; cell < space->mesh->cell_count; cell++)
    for (int d = 0; d < derivative.components; d++) {
      const double stiffness =
          component_mean(&derivative, diagonals.cells[1] + cell * derivative.size, d);
      for (int c = 0; c < values->components; c++)
        if (!(values->r_axes[c] & ~derivative.r_axes[d]))
          is_heavy[cell] |= component_mean(values, diagonals.cells[0] + cell * values->size, c) >
                            HEAVY_RATIO * stiffness;
    }
  return is_heavy;
}

static PatchKind choose_patches(Pool *pool, const Space *space, Diagonals diagonals,
                                SolverSpec spec) {
  const int k = space->element.k;
  const bool is_potential = !diagonals.cells[0];
  if (k == 0)
    return (PatchKind){.factorisation =
                           spec.vertex_factor == VERTEX_ICC ? FACTOR_INCOMPLETE : FACTOR_CHOLMOD};
  if (spec.relaxation == RELAX_PAFW || spec.relaxation == RELAX_SC_PAFW)
    return (PatchKind){.factorisation = FACTOR_CHOLMOD};
  const bool is_diagonal = k == space->element.dim - 1;
  if (spec.relaxation != RELAX_AUTO)
    return (PatchKind){k, FACTOR_CHOLMOD, is_potential, NULL, is_diagonal ? 0 : GRADIENT_SHIFT};
  return (PatchKind){k, FACTOR_COMPLETE, true,
                     is_potential ? NULL : find_heavy_cells(pool, space, diagonals),
                     is_diagonal ? 0 : SINGLE_PRECISION_SHIFT};
}

static void describe(SolverView *view, const Space *space, const Patches *patches,
                     bool is_potential) {
  static const char *const entities[] = {"vertex", "edge", "face"};
  static const char *const factorisations[] = {"ICC(0) on the condensed pattern",
                                               "Cholesky in SIMD lanes", "Cholesky by CHOLMOD"};
  const Team *team = space->mesh->team;
  const PatchSummary s = patches_summary(patches);
  const double nonzeros = team_sum(team, s.nonzeros), count = team_sum(team, s.patches),
               gauged = team_sum(team, s.gauged);
  const double shapes = team_max(team, s.shapes), shifted = team_sum(team, s.shifted);
  view->factor_nonzeros += nonzeros;
  solver_view_add(view, NULL,
                  string_format(view->pool,
                                "%s%s stars: %.0f patches (%.0f gauged) of %.0f shapes, %s, %.0f "
                                "nonzeros, %.0f breakdowns",
                                is_potential ? "potentials on " : "", entities[s.kind.centre_dim],
                                count, gauged, shapes, factorisations[s.kind.factorisation],
                                nonzeros, shifted));
}

static Part part_create(Pool *pool, const Space *space, Condenser *condenser, Diagonals diagonals,
                        PatchKind kind) {
  const int dim = space->mesh->dim, m = kind.centre_dim;
  return (Part){patches_create(pool, space, diagonals, kind), condenser, (m ? dim : 1) << (dim - m),
                condenser ? NEW_ARRAY(pool, double, space->owned_interface) : NULL};
}

Mat relaxation_create(Pool *pool, const Space *space, Condenser *condenser, Diagonals diagonals,
                      SolverSpec spec, SolverView *view) {
  const Team *team = space->mesh->team;
  const bool is_condensed = relaxation_is_condensed(spec.relaxation);
  const Span span = is_condensed ? SPAN_INTERFACE : SPAN_WHOLE;
  const PatchKind kind = choose_patches(pool, space, diagonals, spec);
  Relaxer *relaxer = NEW(pool, Relaxer);
  relaxer->own = part_create(pool, space, is_condensed ? NULL : condenser, diagonals, kind);
  describe(view, space, relaxer->own.patches, false);

  if (kind.centre_dim > 0 && diagonals.cells[0]) {
    const Space *potentials =
        space_sibling(pool, space, space->element.k - 1, space->element.degree);
    const Diagonals seen = potential_diagonals(diagonals);
    relaxer->potential = part_create(pool, potentials,
                                     is_condensed ? NULL : condenser_create(pool, potentials, seen),
                                     seen, choose_patches(pool, potentials, seen, spec));
    describe(view, potentials, relaxer->potential.patches, true);
    relaxer->derivative = derivative_matrix(pool, potentials, space, span);
    relaxer->r = array_view_create(pool, team, space_size(space, span));
    relaxer->x = array_view_create(pool, team, space_size(space, span));
    relaxer->potential_r = vector_create(pool, team, space_size(potentials, span));
    relaxer->potential_x = vector_create(pool, team, space_size(potentials, span));
  }
  return shell_matrix(pool, team, space_size(space, span), relax, relaxer);
}
