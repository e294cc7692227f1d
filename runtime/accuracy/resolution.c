#include "runtime/accuracy/resolution.h"

#include "runtime/krylov/accuracy.h"
#include "runtime/mesh/grading/grade.h"
#include "runtime/output/indicator.h"
#include "runtime/reports/results.h"
#include "runtime/singularities/singularities.h"

#include <math.h>

// The share of an unknown's size beyond which its tail is no small correction.
#define RESOLVED_TAIL 0.1

// A skin is worth layers if its steep cells hold this share of their material's tail.
#define TELLING_SHARE 0.1

// About what edge_weight() is at corners and cracks, for degrees from 3 to 8.
#define EDGE_WEIGHT 30.0

// Sums over the cells in which a field is steep at one wall.
typedef struct {
  double share, weighted_steepness;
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
static double steepest_term(const Form *form) { return 2 * form->degree + 1; }

// Collective. The tails of each material, by its set of volumes.
static const double *tails_by_material(Pool *pool, const Mesh *mesh, const CellSpectrum *spectra) {
  double *tails = NEW_ARRAY(pool, double, mesh->base->set_count);
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    tails[cell_groups(mesh, cell)] += spectra[cell].tail;
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, tails, mesh->base->set_count, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
  return tails;
}

// Collective. A cell weighs as its share of its own material's tail, since the field in a good
// conductor is tiny beside that in the air. A tail under `noise` has no shape to go by.
static const Wall *survey_walls(Pool *pool, const Job *job, const CellSpectrum *spectra,
                                double noise) {
  const Mesh *mesh = job->discretisation.mesh;
  const int count = mesh->base->group_count + 1;
  const double *tails = tails_by_material(pool, mesh, spectra);
  Wall *walls = NEW_ARRAY(pool, Wall, count);
  for (int side = 0; side < 2 * mesh->dim * mesh->owned_cells; side++) {
    const int cell = side / (2 * mesh->dim), facet = side % (2 * mesh->dim),
              wall = wall_of(mesh, cell, facet);
    const Variation across = spectra[cell].facets[facet];
    const double material = tails[cell_groups(mesh, cell)];
    if (wall < 0 || across.inside == 0 || material <= noise || touches_singular_edge(job, cell))
      continue;
    const double share = fmin(spectra[cell].tail, across.inside) / material,
                 steepness = across.on_facet / across.inside;
    if (steepness <= steepest_term(job->form)) continue;
    walls[wall].share += share;
    walls[wall].weighted_steepness += share * steepness;
  }
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, walls, 2 * count, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
  return walls;
}

static void find_skins(Pool *pool, Resolution *r, const Job *job, const CellSpectrum *spectra,
                       double noise) {
  const BaseMesh *base = job->base->mesh;
  const Wall *walls = survey_walls(pool, job, spectra, noise);
  for (int w = 0; w <= base->group_count; w++)
    if (walls[w].share > TELLING_SHARE)
      add_skin(pool, r,
               (SteepWall){w < base->group_count ? &base->groups[w] : NULL,
                           walls[w].weighted_steepness / walls[w].share});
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
    find_skins(pool, r, s->job, spectra, pow(ALL_ERROR * s->outcome.rtol, 2) * sums[WHOLE]);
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

// Where boundary data jump, each layer holds the same energy, so the tail never falls. Its effect
// on the rest of the solution falls with the cells' size.
double edge_weight(const Job *job) {
  const Singularities *found = job->base->singularities;
  for (int i = 0; found && i < found->ridge_count; i++)
    if (found->by_ridge[i].cause == CAUSE_DATA && found->by_ridge[i].exponent < 1)
      return EDGE_WEIGHT * pow(LAYER_RATIO, 2 * job->form->mesh.grade.layers);
  return EDGE_WEIGHT;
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
