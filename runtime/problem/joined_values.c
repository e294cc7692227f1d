#include "runtime/problem/joined_values.h"

#include "runtime/mesh/building/seams.h"
#include "runtime/mesh/periods.h"

#include <math.h>

// Two values agree if they differ by less than this share of their size.
#define ROUNDING 1e-10

// Fractions of an edge, and of the run in time, at which no data is likely to vanish.
static const double fractions[] = {0.2137, 0.8291};

typedef struct Comparison {
  Pool *pool;
  Constants constants; // a copy, whose time changes
  const Constraints *constraints;
  int field, dim;
  Evaluator **evaluators; // by condition; NULL until it is needed
  PartGroup group;
  const struct Comparison *all; // by part
} Comparison;

// One condition, as a facet of a cell has it.
typedef struct {
  int side, condition;
} Wall;

// A value that reads a given field is not known before the solve, and counts as no condition.
static Wall wall_at(const Comparison *c, int side) {
  const BaseMesh *base = c->constants.base;
  const bool *is_inside = c->constraints->is_inside;
  const int condition = facet_condition(c->constraints, base->facets[side]);
  const bool counts =
      condition != FREE && (!is_inside || is_inside[base->cell_groups[side / (2 * c->dim)]]) &&
      !(tensor_uses(dirichlet_value(c->constants.model, condition, c->field)) & USES_FIELD);
  return (Wall){side, counts ? condition : FREE};
}

typedef struct {
  double value[MAX_DIM], normal[MAX_DIM], x[MAX_DIM];
} Sample;

static Sample sample_wall(const Comparison *c, Wall wall, const double *xi) {
  const BaseMesh *base = c->constants.base;
  const int cell = wall.side / (2 * c->dim);
  const MappedPoint point = map_point(base->map, base_cell_map(base, cell), xi);
  Site site = {.constants = &c->constants,
               .location = facet_location(base->cell_groups[cell], base->facets[wall.side]),
               .point = &point};
  outward_normal(&point, wall.side % (2 * c->dim), site.normal);
  Sample sample = {0};
  for (int a = 0; a < c->dim; a++) {
    sample.normal[a] = site.normal[a];
    sample.x[a] = point.x[a];
  }
  const Tensor *value = dirichlet_value(c->constants.model, wall.condition, c->field);
  if (tensor_is_zero(value)) return sample;
  Evaluator **evaluator = &c->evaluators[wall.condition];
  if (!*evaluator)
    *evaluator = evaluator_create(c->pool, c->constants.model->graph, value->entry, value->rows);
  evaluator_run(*evaluator, site_leaf_value, &site, sample.value);
  return sample;
}

static double length(const double *v) { return hypot(hypot(v[0], v[1]), v[2]); }

// How far a value can be off for the rounding of the geometry: a side and its image agree only to
// SEAM_TOLERANCE, so that share of the value's change towards the cell's inside is allowed.
static double slack(const Comparison *c, Wall wall, const double *xi, const Sample *on_wall) {
  double inside[MAX_DIM], change[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++) inside[a] = fractions[0] * xi[a];
  const Sample other = sample_wall(c, wall, inside);
  for (int a = 0; a < MAX_DIM; a++) change[a] = other.value[a] - on_wall->value[a];
  const bool is_vector = field_form_degree(c->constants.model, c->field) > 0;
  return SEAM_TOLERANCE * length(change) +
         (is_vector ? SEAM_TOLERANCE : ROUNDING) * length(on_wall->value);
}

// The size of the part of a difference that a condition holds: all of it in H1, the tangential part
// in H(curl), and the normal part in H(div).
static double held_size(Family family, const double *difference, const double *normal) {
  const double along =
      difference[0] * normal[0] + difference[1] * normal[1] + difference[2] * normal[2];
  if (family == FAMILY_HDIV) return fabs(along);
  double rest[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++)
    rest[a] = difference[a] - (family == FAMILY_HCURL ? along * normal[a] : 0);
  return length(rest);
}

// A point of the seam's side and its image, from their places `along` the axes of the facet.
static void seam_points(int dim, const Seam *seam, const double *along, double (*xi)[MAX_DIM]) {
  const Frame frame = facet_frame(dim, seam->side % (2 * dim));
  for (int i = 0; i < 1 << (dim - 1); i++) {
    double weight = has_axis(i, 0) ? along[0] : 1 - along[0];
    if (dim == MAX_DIM) weight *= has_axis(i, 1) ? along[1] : 1 - along[1];
    const int corner = frame_corner(frame, i);
    for (int a = 0; a < dim; a++) {
      xi[0][a] += has_axis(corner, a) ? weight : -weight;
      xi[1][a] += has_axis(seam->corner_image[corner], a) ? weight : -weight;
    }
  }
}

// The value that a wall gives this part across the seam, before a vector in H(curl) or H(div) is
// turned. Adds its slack to `allowed`.
static Sample carry_across(const Comparison *c, const Seam *seam, Wall wall, const double *xi,
                           double *allowed) {
  const Twists *twists = c->constraints->twists;
  Sample carried = sample_wall(c, wall, xi);
  for (int a = 0; a < MAX_DIM; a++) carried.value[a] = 0;
  int row = 0;
  while (c->group.parts[row] != c->field) row++;
  for (int j = 0; j < c->group.size; j++) {
    const Comparison *other = &c->all[c->group.parts[j]];
    const Wall own = wall_at(other, wall.side);
    if (own.condition == FREE) {
      *allowed = INFINITY;
      continue;
    }
    const Sample sample = sample_wall(other, own, xi);
    const double weight = twists ? twists->links.by_link[seam->link].entry[row][j] : 1;
    for (int a = 0; a < MAX_DIM; a++) carried.value[a] += weight * sample.value[a];
    *allowed +=
        slack(other, own, xi, &sample) + (twists ? PERIOD_TOLERANCE * length(sample.value) : 0);
  }
  return carried;
}

// Says where the two walls' values differ, or returns NULL if they agree.
static const char *find_difference(const Comparison *c, const Seam *seam, const Wall *walls,
                                   const double *along) {
  const FieldPart *part = &c->constants.model->form->fields[c->field];
  double xi[2][MAX_DIM] = {{0}}, difference[MAX_DIM];
  seam_points(c->dim, seam, along, xi);
  double allowed = 0;
  const Sample own = carry_across(c, seam, walls[0], xi[0], &allowed),
               image = sample_wall(c, walls[1], xi[1]);
  const Motion motion = part->family == FAMILY_H1 ? motion_by_translation(own.x, image.x)
                                                  : seam_motion(c->constants.base, seam);
  motion_turn(&motion, own.value, difference);
  for (int a = 0; a < MAX_DIM; a++) difference[a] -= image.value[a];
  const double gap = held_size(part->family, difference, image.normal);
  if (!(gap > allowed + slack(c, walls[1], xi[1], &image))) return NULL;
  return string_format(
      c->pool,
      "the values of \"%s\" at (%.4g, %.4g, %.4g) and at (%.4g, %.4g, %.4g) differ "
      "by %.4g, but the mesh is periodic and joins those points%s",
      part->name, own.x[0], own.x[1], own.x[2], image.x[0], image.x[1], image.x[2], gap,
      c->constraints->twists ? ", with the join's factor and rotation taken into account" : "");
}

static void require_equal_sides(const Comparison *c, const Seam *seam) {
  const Wall walls[] = {wall_at(c, seam->side), wall_at(c, seam->image)};
  if (walls[0].condition == FREE || walls[1].condition == FREE) return;
  for (int i = 0; i < 2; i++) {
    const char *difference =
        find_difference(c, seam, walls, (double[MAX_DIM]){fractions[i], fractions[1 - i]});
    if (!difference) continue;
    fail_input(
        "%s: dirichlet[%d] on a side contradicts dirichlet[%d] on its periodic image: %s. If "
        "the sides are not meant to be joined, set mesh.periodic to false",
        c->constants.model->form->name, walls[0].condition, walls[1].condition, difference);
  }
}

// The cell's other facet at an edge of a side, which in the plane is a corner.
static int side_beside(int dim, int side, int edge) {
  for (int axis = 0; axis < dim; axis++)
    if (axis != side % (2 * dim) / 2 && entity_place(edge, axis) != PLACE_ALONG)
      return side - side % (2 * dim) + 2 * axis + (entity_place(edge, axis) == PLACE_HIGH);
  return side;
}

// Data may jump along a wall, so this is no error. Nor is it odd for two conditions to meet there.
static const char *find_jump_beside(const Comparison *c, const Seam *seam) {
  const Frame frame = facet_frame(c->dim, seam->side % (2 * c->dim));
  for (int i = 0; i < 2 * (c->dim - 1); i++) {
    const int axis = i / 2, end = i % 2, other_axes = c->dim == MAX_DIM ? 2 >> axis : 0,
              edge = frame_entity(frame, entity_through(end << axis, other_axes));
    const Wall walls[] = {wall_at(c, side_beside(c->dim, seam->side, edge)),
                          wall_at(c, side_beside(c->dim, seam->image, seam_entity(seam, edge)))};
    if (walls[0].condition == FREE || walls[0].condition != walls[1].condition) continue;
    double along[MAX_DIM] = {fractions[0], fractions[0]};
    along[axis] = end;
    const char *difference = find_difference(c, seam, walls, along);
    if (difference)
      return string_format(c->pool,
                           "dirichlet[%d] is not periodic: %s. If the sides are not meant to be "
                           "joined, set mesh.periodic to false",
                           walls[0].condition, difference);
  }
  return NULL;
}

const char *check_joined_values(Pool *pool, const Constants *constants,
                                const Constraints *constraints, const unsigned *groups) {
  const Form *form = constants->model->form;
  const BaseMesh *base = constants->base;
  Pool *scratch = pool_create(pool);
  const char *jump = NULL;
  Comparison *all = NEW_ARRAY(scratch, Comparison, form->field_count);
  for (int f = 0; f < form->field_count; f++)
    all[f] = (Comparison){scratch,
                          *constants,
                          &constraints[f],
                          f,
                          base->map.dim,
                          NEW_ARRAY(scratch, Evaluator *, form->dirichlet_count),
                          group_of(groups, f),
                          all};
  for (int when = 0; when < (form->time.step > 0 ? LENGTH(fractions) : 1); when++) {
    for (Comparison *c = all; c < all + form->field_count; c++)
      c->constants.time = form->time.start + fractions[when] * (form->time.end - form->time.start);
    for (int f = 0; f < form->field_count; f++)
      for (int i = 0; i < base->seam_count; i += 2) {
        require_equal_sides(&all[f], &base->seams[i]);
        if (!jump && form->fields[f].family == FAMILY_H1)
          jump = find_jump_beside(&all[f], &base->seams[i]);
      }
  }
  const char *warning = jump ? string_format(pool, "%s: %s", form->name, jump) : NULL;
  pool_destroy(scratch);
  return warning;
}
