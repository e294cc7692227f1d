#include "runtime/accuracy/resolution.h"

#include "runtime/krylov/accuracy.h"
#include "runtime/output/indicator.h"
#include "runtime/reports/results.h"
#include "runtime/singularities/singularities.h"

#include <math.h>

// The share of an unknown's size beyond which its tail is no small correction.
#define RESOLVED_TAIL 0.1

// A skin is worth layers if its cells hold this share of the unknown's tail.
#define TELLING_TAIL 1e-3

typedef struct {
  double inside, on_facet, tail;
} Wall;

static bool touches_singular_edge(const Job *job, int cell) {
  const Singularities *found = job->base->singularities;
  return found && found->touches[cell_ancestor(job->discretisation.mesh, cell)];
}

// The group by which a form can name a facet: a surface that holds it, or else the cell's volume.
// It is `group_count` for the rest of the exterior, and -1 where no skin can lie.
static int wall_of(const Mesh *mesh, int cell, int facet) {
  const BaseMesh *base = mesh->base;
  const Facet side = cell_facet(mesh, cell, facet);
  const int volumes = cell_groups(mesh, cell);
  if (side.groups) return base->sets[side.groups].group;
  if (!side.is_exterior && side.neighbour_groups == volumes) return -1;
  return volumes ? base->sets[volumes].group : side.is_exterior ? base->group_count : -1;
}

static void add_skin(Pool *pool, Resolution *r, SteepWall skin) {
  for (SteepWall *known = r->skins; known < r->skins + r->skin_count; known++)
    if (known->group == skin.group) {
      known->steepness = fmax(known->steepness, skin.steepness);
      return;
    }
  *APPEND(pool, r->skins, r->skin_count) = skin;
}

// For exp(-x / depth) on a cell of thickness h, on_facet / inside is about 2 h / depth. A single
// Legendre polynomial of degree p gives 2p + 1, so more than that takes terms that add up at the
// facet alone.
static void find_skins(Pool *pool, Resolution *r, const Job *job, const CellSpectrum *spectra,
                       int unknown, double tail) {
  const Mesh *mesh = job->discretisation.mesh;
  const int count = mesh->base->group_count + 1, degree = job->form->unknowns[unknown].space.degree;
  Wall *walls = NEW_ARRAY(pool, Wall, count);
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    if (touches_singular_edge(job, cell)) continue;
    for (int facet = 0; facet < 2 * mesh->dim; facet++) {
      const int wall = wall_of(mesh, cell, facet);
      if (wall < 0) continue;
      walls[wall].inside += spectra[cell].facets[facet].inside;
      walls[wall].on_facet += spectra[cell].facets[facet].on_facet;
      walls[wall].tail += fmin(spectra[cell].tail, spectra[cell].facets[facet].inside);
    }
  }
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, walls, 3 * count, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
  for (int w = 0; w < count; w++)
    if (walls[w].on_facet > (2 * degree + 1) * walls[w].inside &&
        walls[w].tail > TELLING_TAIL * tail)
      add_skin(pool, r,
               (SteepWall){w < count - 1 ? &mesh->base->groups[w] : NULL,
                           walls[w].on_facet / walls[w].inside});
}

static void measure_unknown(Pool *pool, Resolution *r, const Solution *s, const State *state,
                            int unknown) {
  const Mesh *mesh = s->job->discretisation.mesh;
  Pool *scratch = pool_create(pool);
  const CellSpectrum *spectra = cell_spectra(scratch, &s->job->discretisation, state, unknown);
  enum { ELSEWHERE, AT_EDGES, WHOLE, SUMS };
  double sums[SUMS] = {0};
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    sums[touches_singular_edge(s->job, cell) ? AT_EDGES : ELSEWHERE] += spectra[cell].tail;
    sums[WHOLE] += spectra[cell].whole;
  }
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
  if (sums[WHOLE] > 0) {
    r->at_edges[unknown] = fmax(r->at_edges[unknown], sums[AT_EDGES] / sums[WHOLE]);
    r->elsewhere[unknown] = fmax(r->elsewhere[unknown], sums[ELSEWHERE] / sums[WHOLE]);
    // A tail that is no more than the solver's error has no shape to go by.
    if (sqrt(sums[ELSEWHERE] / sums[WHOLE]) > allowed_error(s->outcome.rtol))
      find_skins(pool, r, s->job, spectra, unknown, sums[ELSEWHERE] + sums[AT_EDGES]);
  }
  pool_destroy(scratch);
}

Resolution measure_resolution(Pool *pool, const Solution *solution) {
  const Form *form = solution->job->form;
  Resolution resolution = {0};
  for (int mode = 0; mode < (form->eigen_mass ? solution->modes.count : 1); mode++) {
    Pool *scratch = pool_create(pool);
    const State *state = state_of_mode(scratch, solution, mode);
    for (int u = 0; u < form->unknown_count; u++)
      measure_unknown(pool, &resolution, solution, state, u);
    pool_destroy(scratch);
  }
  return resolution;
}

unsigned resolved_unknowns(const Resolution *resolution, int unknown_count) {
  unsigned unknowns = 0;
  for (int u = 0; u < unknown_count; u++)
    if (resolution->elsewhere[u] < RESOLVED_TAIL) unknowns |= 1U << u;
  return unknowns;
}

double tails_of(const double *by_unknown, unsigned unknowns) {
  double sum = 0;
  for (int u = 0; unknowns >> u; u++) sum += unknowns >> u & 1 ? by_unknown[u] : 0;
  return sum;
}
