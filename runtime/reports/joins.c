#include "runtime/reports/joins.h"

#include "runtime/mesh/building/seams.h"
#include "runtime/mesh/search/point_index.h"
#include "runtime/reports/json.h"

// The seams that one motion makes between two groups.
typedef struct {
  int from, to; // groups, or -1
  Motion motion;
  int faces;
} JoinedSides;

static int first_group(const BaseMesh *base, int side) {
  return base->sets[base->facets[side].groups].group;
}

static bool is_same_join(const BaseMesh *base, const JoinedSides *a, const JoinedSides *b) {
  double moved[MAX_DIM];
  motion_move(&a->motion, b->motion.from, moved);
  return a->from == b->from && a->to == b->to &&
         point_distance(moved, b->motion.to) <=
             SEAM_TOLERANCE *
                 fmin(base->diameter, point_distance(a->motion.from, b->motion.from) +
                                          point_distance(b->motion.from, b->motion.to));
}

static json_t *json_group(const BaseMesh *base, int group) {
  if (group < 0) return json_null();
  return base->groups[group].name ? json_text(base->groups[group].name)
                                  : json_integer(base->groups[group].tag);
}

static json_t *json_join(const BaseMesh *base, const JoinedSides *join) {
  json_t *entry = json_pack("{so so si}", "from", json_group(base, join->from), "to",
                            json_group(base, join->to), "faces", join->faces);
  const Motion *motion = &join->motion;
  if (base->has_turned_seam && motion_angle(motion) > SEAM_TOLERANCE) {
    json_object_set_new(entry, "rotation_degrees", json_real(motion_angle(motion) * 180 / M_PI));
    return entry;
  }
  double shift[MAX_DIM];
  for (int c = 0; c < MAX_DIM; c++) {
    shift[c] = motion->to[c] - motion->from[c];
    if (fabs(shift[c]) < 1e-9 * point_distance(motion->from, motion->to)) shift[c] = 0;
  }
  json_object_set_new(entry, "translation", json_numbers(shift, base->map.dim));
  return entry;
}

json_t *list_joins(Pool *pool, const BaseMesh *base) {
  JoinedSides *joins = NULL;
  int count = 0;
  for (int i = 0; i < base->seam_count; i += 2) {
    const Seam *seam = &base->seams[i];
    const JoinedSides own = {first_group(base, seam->side), first_group(base, seam->image),
                             seam_motion(base, seam), 0};
    int j = 0;
    while (j < count && !is_same_join(base, &joins[j], &own)) j++;
    if (j == count) *APPEND(pool, joins, count) = own;
    joins[j].faces++;
  }
  json_t *list = json_array();
  for (int j = 0; j < count; j++) json_array_append_new(list, json_join(base, &joins[j]));
  return list;
}

static void write_side(Text *out, const json_t *side) {
  if (json_is_string(side)) text_printf(out, "%s", json_string_value(side));
  else if (json_is_number(side)) text_printf(out, "tag %.0f", json_number_value(side));
  else text_printf(out, "an unnamed side");
}

void write_joins(Text *out, const json_t *joins) {
  if (json_array_size(joins)) text_printf(out, "periodic:\n");
  for (size_t i = 0; i < json_array_size(joins); i++) {
    const json_t *join = json_array_get(joins, i), *shift = json_object_get(join, "translation");
    text_printf(out, "  ");
    write_side(out, json_object_get(join, "from"));
    text_printf(out, " is joined to ");
    write_side(out, json_object_get(join, "to"));
    if (!shift)
      text_printf(out, " by a rotation of %.6g degrees",
                  json_number_value(json_object_get(join, "rotation_degrees")));
    for (size_t c = 0; c < json_array_size(shift); c++)
      text_printf(out, "%s%.6g", c ? ", " : " by a translation of (",
                  json_number_value(json_array_get(shift, c)));
    text_printf(out, "%s, on %.0f faces\n", shift ? ")" : "",
                json_number_value(json_object_get(join, "faces")));
  }
}
