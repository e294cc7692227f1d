#include "runtime/singularities/singularities.h"

#include "runtime/mesh/grading/kinks.h"
#include "runtime/singularities/jumps.h"
#include "runtime/spaces/constraints.h"

#include <math.h>

static const Singularity SMOOTH = {INFINITY, CAUSE_CONVEX};

// A corner of materials has the exponent 2/3 at a right angle and a high contrast. A term on a
// sheet gives r log r where it ends or turns, and a jump of the source gives r^2 log r.
static const Singularity at_corner_of[JUMP_KINDS] = {[JUMP_MATERIAL] = {2. / 3, CAUSE_MATERIALS},
                                                     [JUMP_SHEET] = {1, CAUSE_RIM},
                                                     [JUMP_SOURCE] = {2, CAUSE_SOURCE}};

// A solid with a clamped and a free face at a right angle has the exponent 0.71, at a Poisson's
// ratio of 0.3, where a scalar has 1.
#define CLAMPED_TO_SCALAR 0.71

typedef struct {
  const Model *model;
  Wedges wedges;
  Kinks kinks;
  Jumps *jumps;
  unsigned char *jumps_by_side;
  Constraints constraints[MAX_FIELDS];
} Survey;

// The wedges round a ridge from one wall of an unknown to the next, or all the way round.
typedef struct {
  int ridge;
  const Unknown *unknown;
  bool is_closed;
  WedgeStep ends[2];
  double angle;
  int jump_counts[JUMP_KINDS];
  double jump_angles[JUMP_KINDS][2]; // at which the first two of a kind lie
} Fan;

static Singularity stronger(Singularity a, Singularity b) {
  return b.exponent < a.exponent ? b : a;
}

// Walls

static bool has_continuity(const Unknown *unknown) {
  const Family family = unknown->space.family;
  return family == FAMILY_H1 || family == FAMILY_HCURL || family == FAMILY_HDIV;
}

static bool lives_in(const Survey *s, const Unknown *unknown, int groups) {
  const bool *is_inside = s->constraints[unknown->first_field].is_inside;
  return !is_inside || is_inside[groups];
}

// A condition on a periodic side holds on its image too.
static int condition_on(const Survey *s, int field, int side) {
  const Facet *facets = s->wedges.mesh->facets;
  const int own = facet_condition(&s->constraints[field], facets[side]),
            other = s->wedges.across[side];
  return own != FREE || other < 0 ? own : facet_condition(&s->constraints[field], facets[other]);
}

// The set of the unknown's parts that are held, counted from its first.
static unsigned held_parts(const Survey *s, const Unknown *unknown, int side) {
  unsigned held = 0;
  for (int part = 0; part < space_part_count(&unknown->space); part++)
    held |= (unsigned)(condition_on(s, unknown->first_field + part, side) != FREE) << part;
  return held;
}

static bool is_wall(const Survey *s, const Unknown *unknown, int side) {
  const BaseMesh *mesh = s->wedges.mesh;
  const Facet *facet = &mesh->facets[side];
  const bool lives_here = lives_in(s, unknown, mesh->cell_groups[side / (2 * mesh->map.dim)]);
  if (facet->is_exterior) return lives_here;
  return lives_here != lives_in(s, unknown, facet->neighbour_groups) ||
         (lives_here && held_parts(s, unknown, side));
}

// Returns the sides that are walls, or across which something jumps.
static const bool *survey_sides(Pool *pool, Survey *s) {
  const Form *form = s->model->form;
  const int sides = 2 * s->model->dim * s->wedges.mesh->cell_count;
  bool *matters = NEW_ARRAY(pool, bool, sides);
  s->jumps_by_side = NEW_ARRAY(pool, unsigned char, sides);
  for (int side = 0; side < sides; side++) {
    const int other = s->wedges.across[side];
    if (other > side)
      s->jumps_by_side[side] = s->jumps_by_side[other] =
          (unsigned char)jumps_across(s->jumps, side, other);
    matters[side] = s->jumps_by_side[side];
    for (const Unknown *u = form->unknowns; u < form->unknowns + form->unknown_count; u++)
      matters[side] |= has_continuity(u) && is_wall(s, u, side);
  }
  return matters;
}

// Fans

// Starts behind `first`, which is a wall unless the fan is closed.
static Fan walk_fan(const Survey *s, int ridge, const Unknown *unknown, WedgeStep first) {
  Fan fan = {.ridge = ridge, .unknown = unknown, .ends = {{first.wedge, !first.exit}}};
  for (WedgeStep step = first; !fan.is_closed;) {
    const int side = step.wedge->sides[step.exit];
    fan.angle += wedge_angle(s->wedges.mesh, step.wedge);
    fan.ends[1] = step;
    if (is_wall(s, unknown, side)) break;
    for (int kind = 0; kind < JUMP_KINDS; kind++) {
      if (!(s->jumps_by_side[side] >> kind & 1)) continue;
      if (fan.jump_counts[kind] < 2) fan.jump_angles[kind][fan.jump_counts[kind]] = fan.angle;
      fan.jump_counts[kind]++;
    }
    step = next_wedge(&s->wedges, ridge, step);
    fan.is_closed = step.wedge == first.wedge;
  }
  return fan;
}

static bool is_about(const Survey *s, double angle, double target) {
  return fabs(angle - target) <= s->kinks.angle_doubt;
}

// Whether two facets at this angle are parts of one smooth surface.
static bool is_straight(const Survey *s, int ridge, double angle) {
  const RidgeKind kind = s->kinks.kinds[ridge];
  return (kind == RIDGE_SMOOTH && fabs(angle - M_PI) < M_PI / 2) ||
         (kind == RIDGE_BRANCH && is_about(s, angle / 2, M_PI / 2));
}

static int exit_side(WedgeStep step) { return step.wedge->sides[step.exit]; }

static bool is_vector_in_h1(const Unknown *unknown) { return unknown->space.components > 1; }

// Whether the solution goes on across the wall as its mirror image. A vector in H1 does so only
// where some of its components are held.
static bool is_mirror(const Survey *s, const Fan *fan, int end) {
  const unsigned held = held_parts(s, fan->unknown, exit_side(fan->ends[end])),
                 all = (1U << space_part_count(&fan->unknown->space)) - 1;
  return !is_vector_in_h1(fan->unknown) || (held && held != all);
}

// A surface across which something jumps is harmless if it runs straight through the ridge, or
// straight into its mirror image.
static Singularity between_materials(const Survey *s, const Fan *fan) {
  Singularity found = SMOOTH;
  for (int kind = 0; kind < JUMP_KINDS; kind++) {
    const double *at = fan->jump_angles[kind];
    const int count = fan->jump_counts[kind];
    const bool is_harmless = fan->is_closed
                                 ? count == 2 && is_straight(s, fan->ridge, at[1] - at[0])
                                 : count == 1 && is_about(s, at[0], M_PI / 2) &&
                                       is_about(s, fan->angle - at[0], M_PI / 2) &&
                                       (kind != JUMP_MATERIAL || is_mirror(s, fan, 0));
    if (count && !is_harmless) found = stronger(found, at_corner_of[kind]);
  }
  return found;
}

static bool has_jump_in_held_value(const Survey *s, const Fan *fan) {
  const Unknown *unknown = fan->unknown;
  if (unknown->space.family != FAMILY_H1) return false;
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    const int field = unknown->first_field + part,
              conditions[] = {condition_on(s, field, exit_side(fan->ends[0])),
                              condition_on(s, field, exit_side(fan->ends[1]))};
    if (conditions[0] != FREE && conditions[1] != FREE &&
        held_values_differ(s->jumps, fan->ends, field, conditions))
      return true;
  }
  return false;
}

// At a right angle to a mirror the walls cause nothing, but data that do not fit them do: a flux
// through a free wall gives r log r beside a held one, and a load gives r^2 log r.
static Singularity at_right_angle(const Survey *s, const Fan *fan) {
  const Unknown *unknown = fan->unknown;
  const int parts = unknown->space.family == FAMILY_H1 ? space_part_count(&unknown->space) : 0;
  for (int field = unknown->first_field; field < unknown->first_field + parts; field++)
    for (int end = 0; end < 2; end++) {
      const int condition = condition_on(s, field, exit_side(fan->ends[!end]));
      if (condition != FREE && condition_on(s, field, exit_side(fan->ends[end])) == FREE &&
          loads_held_value(s->jumps, fan->ends[end], fan->ends[!end], field, condition))
        return (Singularity){1, CAUSE_DATA};
    }
  return s->model->form->eigen_mass ? SMOOTH : (Singularity){2, CAUSE_CONVEX};
}

// Between like walls at an angle w, the exponent is pi / w. Between a held and a free wall it is
// half of that.
static Singularity between_walls(const Survey *s, const Fan *fan) {
  const unsigned held[] = {held_parts(s, fan->unknown, exit_side(fan->ends[0])),
                           held_parts(s, fan->unknown, exit_side(fan->ends[1]))};
  const bool has_mirror = is_mirror(s, fan, 0) || is_mirror(s, fan, 1);
  if (has_jump_in_held_value(s, fan)) return (Singularity){0.5, CAUSE_DATA};
  if (has_mirror && is_about(s, fan->angle, M_PI / 2)) return at_right_angle(s, fan);
  if (held[0] != held[1]) {
    const double scalar = M_PI / (2 * fan->angle);
    return (Singularity){has_mirror ? scalar : fmax(fmin(scalar, 0.5), CLAMPED_TO_SCALAR * scalar),
                         CAUSE_CONDITION};
  }
  const bool is_flat = is_straight(s, fan->ridge, fan->angle);
  const bool is_convex_solid = !has_mirror && fan->angle < M_PI;
  if (!held[0] &&
      (is_flat ? surface_terms_differ(s->jumps, fan->ends)
               : is_convex_solid && tractions_disagree(s->jumps, fan->ends, fan->unknown)))
    return (Singularity){1, CAUSE_DATA};
  if (is_flat) return SMOOTH;
  return (Singularity){M_PI / fan->angle, is_about(s, fan->angle, 2 * M_PI) ? CAUSE_RIM
                                          : fan->angle > M_PI               ? CAUSE_REENTRANT
                                                                            : CAUSE_CONVEX};
}

static Singularity at_ridge(const Survey *s, int ridge, const Unknown *unknown) {
  const Wedge *first = s->wedges.items + s->wedges.start[ridge],
              *end = s->wedges.items + s->wedges.start[ridge + 1];
  const int *groups = s->wedges.mesh->cell_groups;
  Singularity found = SMOOTH;
  bool has_wall = false;
  for (const Wedge *wedge = first; wedge < end; wedge++)
    for (int entry = 0; entry < 2; entry++) {
      if (!lives_in(s, unknown, groups[wedge->cell]) || !is_wall(s, unknown, wedge->sides[entry]))
        continue;
      has_wall = true;
      const Fan fan = walk_fan(s, ridge, unknown, (WedgeStep){wedge, !entry});
      found = stronger(found, stronger(between_walls(s, &fan), between_materials(s, &fan)));
    }
  if (has_wall || !lives_in(s, unknown, groups[first->cell])) return found;
  const Fan ring = walk_fan(s, ridge, unknown, (WedgeStep){first, 0});
  return between_materials(s, &ring);
}

// Whether the facet has shrunk to a point or a line.
static bool is_collapsed(const BaseMesh *mesh, int side) {
  const int dim = mesh->map.dim;
  const double *map = base_cell_map(mesh, side / (2 * dim));
  const Frame frame = facet_frame(dim, side % (2 * dim));
  bool is_lost = false;
  for (int a = 0; a < dim - 1; a++) {
    double longest = 0;
    for (int i = 0; i < 1 << (dim - 1); i++)
      longest = fmax(longest, corner_distance(mesh->map, map, frame_corner(frame, i),
                                              frame_corner(frame, i ^ 1 << a)));
    is_lost |= longest <= mesh->map.degree * map_rounding_distance(mesh->map, map);
  }
  return is_lost;
}

// Returns whether the ridge lies on a collapsed facet, where it has no angle. If a wall leaves that
// facet, the cells there form a sector. A wall that the axis crosses does not count.
static bool lies_on_axis(const Survey *s, int ridge, bool *has_sector) {
  const BaseMesh *mesh = s->wedges.mesh;
  bool lies = false;
  for (int i = 2 * s->wedges.start[ridge]; i < 2 * s->wedges.start[ridge + 1]; i++) {
    const Wedge *wedge = &s->wedges.items[i / 2];
    if (!is_collapsed(mesh, wedge->sides[i % 2])) continue;
    const int along = entity_axes(wedge->entity), first = entity_first_corner(wedge->entity);
    const double *map = base_cell_map(mesh, wedge->cell);
    lies = true;
    *has_sector |= mesh->facets[wedge->sides[1 - i % 2]].is_exterior &&
                   (!along || corner_distance(mesh->map, map, first, first | along) >
                                  mesh->map.degree * map_rounding_distance(mesh->map, map));
  }
  return lies;
}

static void mark_axes(Pool *pool, Singularities *found) {
  const BaseMesh *mesh = found->mesh;
  const int dim = mesh->map.dim;
  found->is_axis = NEW_ARRAY(pool, bool, mesh->topology.start[dim]);
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++)
    found->is_axis[topology_entity(&mesh->topology, side / (2 * dim),
                                   facet_entity(dim, side % (2 * dim)))] = is_collapsed(mesh, side);
}

Singularities *singularities_create(Pool *pool, const BaseMesh *mesh) {
  const int *start = mesh->topology.start,
            count = start[mesh->map.dim - 1] - start[mesh->map.dim - 2];
  Singularities *found = NEW(pool, Singularities);
  *found = (Singularities){.mesh = mesh,
                           .by_ridge = NEW_ARRAY(pool, Singularity, count),
                           .ridge_count = count,
                           .least_exponent = INFINITY};
  for (int ridge = 0; ridge < count; ridge++) found->by_ridge[ridge] = SMOOTH;
  return found;
}

void singularities_add(Pool *pool, Singularities *found, const Model *model) {
  const Form *form = model->form;
  Pool *scratch = pool_create(pool);
  Survey s = {.model = model,
              .wedges = wedges_create(scratch, found->mesh),
              .jumps = jumps_create(scratch, constants_create(scratch, model, found->mesh))};
  for (int f = 0; f < form->field_count; f++)
    s.constraints[f] = constraints_of_field(scratch, found->mesh, form, f);
  s.kinks = find_kinks(scratch, &s.wedges, survey_sides(scratch, &s));
  found->has_faceted_wall |= s.kinks.has_faceting;
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->unknown_count; u++)
    found->has_vector_in_h1 |= has_continuity(u) && is_vector_in_h1(u);
  found->strong_count = found->weak_count = 0;
  bool has_sector = false;
  for (int ridge = 0; ridge < found->ridge_count; ridge++) {
    Singularity *own = &found->by_ridge[ridge];
    if (found->mesh->collapse && lies_on_axis(&s, ridge, &has_sector)) continue;
    for (const Unknown *u = form->unknowns; u < form->unknowns + form->unknown_count; u++)
      if (s.kinks.kinds[ridge] != RIDGE_APART && has_continuity(u))
        *own = stronger(*own, at_ridge(&s, ridge, u));
    found->strong_count += own->exponent < 1;
    found->weak_count += own->exponent >= 1 && isfinite(own->exponent);
    found->least_exponent = fmin(found->least_exponent, own->exponent);
  }
  if (has_sector) { // its angle is not measured, and may be as wide as a crack's
    mark_axes(pool, found);
    found->strong_count++;
    found->least_exponent = fmin(found->least_exponent, 0.5);
  }
  pool_destroy(scratch);
}
