#include "runtime/mesh/readers/vtk_groups.h"

#include <limits.h>
#include <math.h>
#include <string.h>

// An array of an unknown name that has more values than this numbers the cells, and not groups.
enum { MOST_UNNAMED_GROUPS = 1000 };

const VtkArray *vtk_cell_array(const VtkPiece *piece, const char *name) {
  for (int i = 0; i < piece->cell_array_count; i++)
    if (string_equal(piece->cell_arrays[i].name, name)) return &piece->cell_arrays[i];
  return NULL;
}

// By element. NULL unless every piece has the array, with a whole number for each of its cells.
static const int *tags_in_array(const ElementList *list, const VtkPiece *pieces, int count,
                                const char *name) {
  int *tags = NEW_ARRAY(list->pool, int, list->element_count), *next = tags;
  for (const VtkPiece *piece = pieces; piece < pieces + count; piece++) {
    const VtkArray *array = vtk_cell_array(piece, name);
    if (!array || array->components != 1 || array->count != piece->types.count) return NULL;
    for (long i = 0; i < array->count; i++) {
      const double value = array->values[i];
      if (value != floor(value) || fabs(value) > INT_MAX) return NULL;
      *next++ = (int)value;
    }
  }
  return tags;
}

static bool has_few_values(const ElementList *list, const int *tags) {
  KeyMap *values = keymap_create(list->pool, sizeof(int));
  for (int i = 0; i < list->element_count; i++)
    if (keymap_intern(values, &tags[i]) >= MOST_UNNAMED_GROUPS) return false;
  return true;
}

static bool has_any_word(const char *name, const char *const *words, int count) {
  for (int i = 0; i < count; i++)
    if (strcasestr(name, words[i])) return true;
  return false;
}

typedef enum { NO_GROUPS, WHOLE_REALS, INTEGERS, NAMED_AS_GROUPS } Likelihood;

// The words are those in the names that meshers and solvers give their arrays.
static Likelihood likelihood(const ElementList *list, const VtkArray *array, const int *tags) {
  static const char *const bookkeeping[] = {"vtk",  "global",    "pedigree", "rank",
                                            "proc", "partition", "ghost"};
  static const char *const groups[] = {"physical", "entityid",  "material",     "mat_id", "matid",
                                       "region",   "attribute", "domain",       "marker", "tags",
                                       "block",    ":ref",      "netgen:index", "zone",   "group"};
  if (!tags || has_any_word(array->name, bookkeeping, LENGTH(bookkeeping))) return NO_GROUPS;
  if (has_any_word(array->name, groups, LENGTH(groups))) return NAMED_AS_GROUPS;
  if (!has_few_values(list, tags)) return NO_GROUPS;
  return array->is_integer ? INTEGERS : WHOLE_REALS;
}

// NULL if no array can be meant. Of several that are as likely, the first is taken with a warning.
static const char *likeliest_array(ElementList *list, const VtkPiece *pieces, int count) {
  const char *chosen = NULL, *rival = NULL;
  Likelihood best = NO_GROUPS;
  for (int i = 0; i < pieces->cell_array_count; i++) {
    const VtkArray *array = &pieces->cell_arrays[i];
    const Likelihood own = likelihood(list, array, tags_in_array(list, pieces, count, array->name));
    if (own == NO_GROUPS || own < best) continue;
    rival = own == best ? array->name : NULL;
    if (own > best) chosen = array->name;
    best = own;
  }
  if (rival)
    list_warn(list, string_format(list->pool,
                                  "the groups are taken from the cell array \"%.200s\", but "
                                  "\"%.200s\" may be meant; name the array in mesh.groups",
                                  chosen, rival));
  return chosen;
}

static _Noreturn void fail_unusable(const ElementList *list, const VtkPiece *piece) {
  if (vtk_cell_array(piece, list->group_array))
    fail_input("%s: mesh.groups names the cell array \"%.200s\", which does not hold one whole "
               "number for each cell",
               list->name, list->group_array);
  const char **names = NEW_ARRAY(list->pool, const char *, piece->cell_array_count);
  for (int i = 0; i < piece->cell_array_count; i++) names[i] = piece->cell_arrays[i].name;
  fail_input(
      "%s: mesh.groups names \"%.200s\", but no cell array of single numbers has that name. %s",
      list->name, list->group_array,
      suggestion(list->pool, list->group_array, names, piece->cell_array_count));
}

// A group is called after its array, as in material_3, which shows where it came from.
void vtk_tag_elements(ElementList *list, const VtkPiece *pieces, int count) {
  const char *name = list->group_array ? list->group_array : likeliest_array(list, pieces, count);
  if (!name) return;
  const int *tags = tags_in_array(list, pieces, count, name);
  if (!tags) fail_unusable(list, pieces);
  KeyMap *group_ids = keymap_create(list->pool, 2 * sizeof(int));
  const Tags **shared = NEW_ARRAY(list->pool, const Tags *, list->element_count);
  for (int i = 0; i < list->element_count; i++) {
    if (tags[i] < 0) continue;
    const int dim = element_dimension(&list->elements[i]),
              group = keymap_intern(group_ids, (int[]){dim, tags[i]});
    if (!shared[group]) {
      list_add_group(list, dim, tags[i], string_format(list->pool, "%s_%d", name, tags[i]));
      shared[group] = list_add_tag(list, NULL, tags[i]);
    }
    list->elements[i].tags = shared[group];
  }
}
