// Reads "mesh.grade".
#include "compiler/form/reading.h"

enum { DEFAULT_LAYERS = 3 };

// A list of regions, or an object with a count of layers for each.
static void read_skins(Cursor at, GradeSpec *grade) {
  if (!at.value || (json_is_array(at.value) && json_array_size(at.value) == 0)) return;
  const bool has_counts = json_is_object(at.value);
  const Cursor *members = has_counts ? cursor_members(at, &grade->toward_count) : NULL;
  const Region *regions = has_counts ? NULL : read_regions(at, &grade->toward_count);
  grade->toward = NEW_ARRAY(at.pool, Skin, grade->toward_count);
  for (int i = 0; i < grade->toward_count; i++)
    grade->toward[i] = has_counts
                           ? (Skin){{members[i].key, false, cursor_place(at)},
                                    cursor_integer(members[i], 0, MAX_LAYERS, grade->skin_layers)}
                           : (Skin){regions[i], grade->skin_layers};
}

GradeSpec read_grade(Cursor at) {
  static const char *const edges[] = {"singular", "all"};
  if (!at.value) return (GradeSpec){0};
  if (!json_is_object(at.value)) cursor_fail(at, "expected an object, such as {\"layers\": 3}");
  ALLOW_KEYS(at, "layers", "toward", "skin_layers", "edges");
  GradeSpec grade = {.is_asked = true,
                     .wraps_weak_edges = CHOICE(cursor_member(at, "edges"), edges) == 1,
                     .layers =
                         cursor_integer(cursor_member(at, "layers"), 0, MAX_LAYERS, DEFAULT_LAYERS),
                     .place = cursor_place(at)};
  grade.skin_layers = cursor_integer(cursor_member(at, "skin_layers"), 0, MAX_LAYERS, grade.layers);
  read_skins(cursor_member(at, "toward"), &grade);
  return grade;
}
