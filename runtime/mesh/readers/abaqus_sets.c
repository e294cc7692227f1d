#include "runtime/mesh/readers/abaqus_sets.h"

#include "compiler/support/digest.h"
#include "runtime/mesh/readers/abaqus_types.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int element;
  Part side; // of a surface; it has no corners in a set of elements
} Member;

typedef struct {
  int scope;
  const char *name;
  bool is_surface, is_internal, is_in_surface;
  Member *members;
  int count;
} Set;

struct ModelSets {
  Pool *pool;
  ElementList *list;
  KeyMap *scope_ids, *element_ids, *set_ids, *member_ids, *group_ids, *face_ids;
  const char **scope_names;
  Set *sets;
  int *group_tags, *face_uses;
  int scope_count, set_count, group_count, face_count;
};

static Digest name_key(const char *name, int scope, int kind) {
  Digest key = digest_start();
  digest_add(&key, (int[]){scope, kind}, 2 * sizeof(int));
  for (; *name; name++) digest_add(&key, &(char){(char)toupper((unsigned char)*name)}, 1);
  return key;
}

ModelSets *sets_create(ElementList *list) {
  Pool *pool = list->pool;
  ModelSets *sets = NEW(pool, ModelSets);
  *sets = (ModelSets){.pool = pool,
                      .list = list,
                      .scope_ids = keymap_create(pool, sizeof(Digest)),
                      .element_ids = keymap_create(pool, 2 * sizeof(long)),
                      .set_ids = keymap_create(pool, sizeof(Digest)),
                      .member_ids = keymap_create(pool, 2 * sizeof(int)),
                      .group_ids = keymap_create(pool, sizeof(Digest))};
  sets_add_instance(sets, NULL, "");
  return sets;
}

// Sets of elements

// The set of this name, which is made if it is new. It moves when another is made.
static int open_set(ModelSets *sets, int scope, const char *name, bool is_surface) {
  const Digest key = name_key(name, scope, is_surface);
  const int id = keymap_intern(sets->set_ids, &key);
  if (id == sets->set_count)
    *APPEND(sets->pool, sets->sets, sets->set_count) =
        (Set){.scope = scope, .name = name, .is_surface = is_surface};
  return id;
}

static void add_member(ModelSets *sets, int set, int element) {
  const int known = keymap_count(sets->member_ids);
  if (keymap_intern(sets->member_ids, (int[]){set, element}) == known)
    APPEND(sets->pool, sets->sets[set].members, sets->sets[set].count)->element = element;
}

int sets_add_instance(ModelSets *sets, const Card *card, const char *name) {
  const Digest key = name_key(name, 0, 0);
  if (keymap_intern(sets->scope_ids, &key) < sets->scope_count)
    deck_fail(&card->place, "\"%.200s\" is defined twice", name);
  *APPEND(sets->pool, sets->scope_names, sets->scope_count) = name;
  return sets->scope_count - 1;
}

// Every element is in the set with no name, which stands for its instance.
void sets_add_element(ModelSets *sets, int scope, const Card *card, const DeckLine *line) {
  const int element = sets->list->element_count - 1;
  const long label = sets->list->elements[element].label;
  if (keymap_intern(sets->element_ids, (long[]){scope, label}) < element)
    deck_fail(line, "element %ld is defined twice", label);
  const char *name = card_parameter(card, "ELSET");
  if (name && *name) add_member(sets, open_set(sets, scope, name, false), element);
  if (scope != WHOLE_MODEL) add_member(sets, open_set(sets, scope, "", false), element);
}

static int find_scope(const ModelSets *sets, const char *name) {
  const Digest key = name_key(name, 0, 0);
  return keymap_find(sets->scope_ids, &key);
}

static int find_set(const ModelSets *sets, int scope, const char *name, bool is_surface) {
  const Digest key = name_key(name, scope, is_surface);
  return keymap_find(sets->set_ids, &key);
}

// What a field names: a set, or else one element.
typedef struct {
  int set, element;
} Reference;

static int find_element(const ModelSets *sets, int scope, long label) {
  return keymap_find(sets->element_ids, (long[]){scope, label});
}

// A name in quotation marks may have dots of its own, so any dot may end the instance's name.
static Reference resolve_name(const ModelSets *sets, int scope, const Fields *fields) {
  const char *name = field_text(sets->pool, fields);
  const int own = find_set(sets, scope, name, false);
  if (own >= 0) return (Reference){own, -1};
  const char *dot = scope == WHOLE_MODEL ? strchr(name, '.') : NULL;
  for (; dot; dot = strchr(dot + 1, '.')) {
    const int instance = find_scope(sets, string_copy(sets->pool, name, (size_t)(dot - name)));
    if (instance < 0 || !dot[1]) continue;
    char *end;
    const long label = strtol(dot + 1, &end, 10);
    const Reference found = *end ? (Reference){find_set(sets, instance, dot + 1, false), -1}
                                 : (Reference){-1, find_element(sets, instance, label)};
    if (found.set >= 0 || found.element >= 0) return found;
  }
  deck_fail(fields->line, "there is no element set \"%.200s\", nor such an element", name);
}

static Reference resolve(const ModelSets *sets, int scope, const Fields *fields) {
  if (strspn(fields->start, "0123456789") < fields->length)
    return resolve_name(sets, scope, fields);
  const long label = field_integer(fields);
  const int element = find_element(sets, scope, label);
  if (element < 0) deck_fail(fields->line, "there is no element %ld", label);
  return (Reference){-1, element};
}

static int reference_count(const ModelSets *sets, Reference reference) {
  return reference.set < 0 ? 1 : sets->sets[reference.set].count;
}

static int referenced(const ModelSets *sets, Reference reference, int i) {
  return reference.set < 0 ? reference.element : sets->sets[reference.set].members[i].element;
}

static void add_listed(ModelSets *sets, int set, int scope, Fields fields) {
  while (next_field(&fields)) {
    if (!fields.length) continue;
    const Reference reference = resolve(sets, scope, &fields);
    for (int i = 0; i < reference_count(sets, reference); i++)
      add_member(sets, set, referenced(sets, reference, i));
  }
}

// The labels from the first to the last, in steps. Those that no element has are passed over, so a
// range may be far longer than the mesh.
static void add_range(ModelSets *sets, int set, int scope, Fields fields) {
  long range[3] = {0, 0, 1};
  for (int i = 0; i < 3; i++)
    if ((next_field(&fields) && fields.length) || i < 2) range[i] = field_integer(&fields);
  const long first = range[0], last = range[1], step = range[2];
  if (first < 0 || last < first || step < 1)
    deck_fail(fields.line,
              "a range needs a first label, a last that is no lower, and a step of 1 or more");
  const ElementList *list = sets->list;
  const bool is_long = (last - first) / step >= list->element_count;
  for (long i = 0; i < (is_long ? list->element_count : (last - first) / step + 1); i++) {
    const long label = is_long ? list->elements[i].label : first + i * step;
    const int element = find_element(sets, scope, label);
    if (element >= 0 && label >= first && label <= last && (label - first) % step == 0)
      add_member(sets, set, element);
  }
}

void sets_read_element_set(ModelSets *sets, int scope, const Card *card) {
  const int set = open_set(sets, scope, card_required(card, "ELSET"), false);
  sets->sets[set].is_internal = card_parameter(card, "INTERNAL");
  const char *instance = card_parameter(card, "INSTANCE");
  if (instance && (scope = find_scope(sets, instance)) < 0)
    deck_fail(&card->place, "there is no instance \"%.200s\"", instance);
  for (int i = 0; i < card->line_count; i++)
    (card_parameter(card, "GENERATE") ? add_range : add_listed)(sets, set, scope,
                                                                fields_of(&card->lines[i]));
}

// Surfaces

static int *uses_of_face(ModelSets *sets, const ListedElement *element, Part side) {
  const NodeSet key = node_set(element->vertices, side);
  const int id = keymap_intern(sets->face_ids, &key);
  return id == sets->face_count ? APPEND(sets->pool, sets->face_uses, sets->face_count)
                                : &sets->face_uses[id];
}

static void count_face_uses(ModelSets *sets) {
  sets->face_ids = keymap_create(sets->pool, sizeof(NodeSet));
  for (int i = 0; i < sets->list->element_count; i++) {
    const ListedElement *element = &sets->list->elements[i];
    const char *sides = abaqus_sides(element->layout->shape);
    for (Part side; next_part(&sides, &side);) ++*uses_of_face(sets, element, side);
  }
}

static void add_side(ModelSets *sets, Set *surface, int element, Part side) {
  *APPEND(sets->pool, surface->members, surface->count) = (Member){element, side};
}

// With no side named, a shell is meant as a whole, and a cell by its sides on the mesh's exterior.
static void add_free_sides(ModelSets *sets, Set *surface, int index) {
  if (!sets->face_ids) count_face_uses(sets);
  const ListedElement *element = &sets->list->elements[index];
  Part side;
  if (abaqus_side(element->layout->shape, "SPOS", &side)) add_side(sets, surface, index, side);
  for (const char *sides = abaqus_sides(element->layout->shape); next_part(&sides, &side);)
    if (*uses_of_face(sets, element, side) == 1) add_side(sets, surface, index, side);
}

static void add_sides(ModelSets *sets, Set *surface, Fields fields) {
  if (!next_field(&fields) || !fields.length) return;
  const Reference reference = resolve(sets, surface->scope, &fields);
  if (reference.set >= 0) sets->sets[reference.set].is_in_surface = true;
  next_field(&fields);
  const char *name = in_capitals(sets->pool, field_text(sets->pool, &fields));
  for (int i = 0; i < reference_count(sets, reference); i++) {
    const int index = referenced(sets, reference, i);
    const ListedElement *element = &sets->list->elements[index];
    Part side;
    if (!*name) add_free_sides(sets, surface, index);
    else if (abaqus_side(element->layout->shape, name, &side)) add_side(sets, surface, index, side);
    else if (element_dimension(element) > 1)
      deck_fail(fields.line, "element %ld has no side \"%.40s\" that riesz knows", element->label,
                name);
  }
}

// A surface of another kind stays empty, so that a form that names it is refused.
void sets_read_surface(ModelSets *sets, int scope, const Card *card) {
  const int set = open_set(sets, scope, card_required(card, "NAME"), true);
  const char *type = card_parameter(card, "TYPE");
  if ((type && !is_short_for(type, "ELEMENT")) || card_parameter(card, "COMBINE") ||
      card_parameter(card, "CROP"))
    return;
  for (int i = 0; i < card->line_count; i++)
    add_sides(sets, &sets->sets[set], fields_of(&card->lines[i]));
}

// Groups

static int group_tag(ModelSets *sets, int dim, const char *name) {
  const Digest key = name_key(name, 0, dim);
  const int id = keymap_intern(sets->group_ids, &key);
  if (id == sets->group_count)
    *APPEND(sets->pool, sets->group_tags, sets->group_count) =
        list_add_untagged_group(sets->list, dim, name);
  return sets->group_tags[id];
}

static void add_surface_to_group(ModelSets *sets, const Set *surface, int dim, const char *name) {
  const Tags *tags = list_add_tag(sets->list, NULL, group_tag(sets, dim, name));
  for (int i = 0; i < surface->count; i++) {
    const Member *m = &surface->members[i];
    if (shapes[part_shape(m->side)].dim == dim)
      list_add_side(sets->list, m->element, m->side, tags);
  }
}

static void add_to_group(ModelSets *sets, const Set *set, int mesh_dim, const char *name) {
  if (set->is_surface) {
    add_surface_to_group(sets, set, mesh_dim - 1, name);
    return;
  }
  for (int i = 0; i < set->count; i++) {
    ListedElement *element = &sets->list->elements[set->members[i].element];
    const int dim = element_dimension(element);
    if (dim == mesh_dim || (dim == mesh_dim - 1 && *set->name))
      element->tags = list_add_tag(sets->list, element->tags, group_tag(sets, dim, name));
  }
}

// An instance's set also joins the group of its plain name, unless the model has a set of that
// name. The sets that Abaqus/CAE makes only to spell out a surface are left out.
void sets_make_groups(ModelSets *sets) {
  const int dim = list_dimension(sets->list);
  if (dim < 2) return;
  for (int i = 0; i < sets->set_count; i++) {
    const Set *set = &sets->sets[i];
    if (set->is_internal && set->is_in_surface) continue;
    const int outer = find_set(sets, WHOLE_MODEL, set->name, set->is_surface);
    if (*set->name && (outer < 0 || outer == i)) add_to_group(sets, set, dim, set->name);
    if (set->scope == WHOLE_MODEL) continue;
    add_to_group(sets, set, dim,
                 string_format(sets->pool, "%s%s%s", sets->scope_names[set->scope],
                               *set->name ? "." : "", set->name));
  }
}
