#include "compiler/model/settings.h"

#include "compiler/form/reading.h"
#include "compiler/model/check.h"
#include "compiler/model/lowering.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define PREFIX "outer__"
#define POSITION PREFIX "_position"

// The copying of the reader's coefficients for one value.
typedef struct {
  Pool *pool;
  const Given *given;
  json_t *copies;        // by their new names
  const char *inside;    // the coefficient that is being copied; NULL in the value itself
  int depth;             // of coefficients within coefficients
  bool needs_other_form; // the value has a name that is not the reader's
} Copying;

// A coefficient that the reader's sweep alone defines takes its first value.
static const json_t *reader_coefficient(const Copying *c, const char *name) {
  const json_t *document = c->given->reader->document,
               *own = json_object_get(json_object_get(document, "coefficients"), name),
               *swept = json_object_get(json_object_get(document, "sweep"),
                                        string_format(c->pool, "coefficients.%s", name));
  return own                    ? own
         : json_is_array(swept) ? json_array_get(swept, 0)
                                : json_object_get(swept, "from");
}

static bool is_given_to_reader(const Copying *c, const char *name) {
  return json_object_get(json_object_get(c->given->reader->document, "given"), name) != NULL;
}

static json_t *with_new_names(Copying *c, const json_t *value);

static const char *copy_coefficient(Copying *c, const char *name, const json_t *value) {
  const char *new_name = string_format(c->pool, PREFIX "%s", name);
  if (json_object_get(c->copies, new_name)) return new_name;
  if (c->depth >= MAX_DEPTH)
    fail_input("%s.set: coefficients nest deeper than the limit of %d", c->given->place, MAX_DEPTH);
  json_object_set_new(c->copies, new_name, json_null()); // ends a cycle, which lowering refuses
  Copying inner = *c;
  inner.inside = name;
  inner.depth++;
  json_object_set(c->copies, new_name, with_new_names(&inner, value));
  return new_name;
}

static const char *new_name_for(Copying *c, const char *name) {
  static const char *const axes[] = {"x", "y", "z"};
  const json_t *coefficient = reader_coefficient(c, name);
  if (coefficient) return copy_coefficient(c, name, coefficient);
  if (string_equal(name, "pi")) return name;
  if (!c->inside && is_given_to_reader(c, name))
    fail_input("%s.set: \"%s\" is given to this form, and only its coefficients can pass to %s",
               c->given->place, name, c->given->path);
  if (!c->inside) {
    c->needs_other_form = true;
    return name;
  }
  const int axis = string_find(name, axes, MAX_DIM);
  if (axis < 0)
    fail_input("%s.set: the coefficient \"%s\" cannot pass to %s, as it reads \"%s\", which is no "
               "coefficient",
               c->given->place, c->inside, c->given->path, name);
  json_object_set_new(c->copies, POSITION, json_string("[x, y, z]"));
  return string_format(c->pool, POSITION "[%d]", axis);
}

// The names under a measure are regions.
static void find_names(Pool *pool, const Syntax *root, const Syntax **by_offset) {
  const Syntax **nodes = NULL;
  int count = 0;
  *APPEND(pool, nodes, count) = root;
  for (int n = 0; n < count; n++) {
    const Syntax *node = nodes[n];
    if (node->kind == SYNTAX_NAME) by_offset[node->offset] = node;
    for (int i = 0; i < (is_measure(node) ? 0 : node->child_count); i++)
      *APPEND(pool, nodes, count) = node->children[i];
  }
}

static const char *renamed_expression(Copying *c, const char *source) {
  const char *place =
      c->inside ? string_format(c->pool, "%s: coefficients.%s", c->given->reader->name, c->inside)
                : string_format(c->pool, "%s.set", c->given->place);
  const Syntax *root = parse_expression(c->pool, source, place);
  const Syntax **names = NEW_ARRAY(c->pool, const Syntax *, strlen(source));
  find_names(c->pool, root, names);
  Text text = text_create(c->pool);
  for (size_t at = 0; source[at]; at += names[at] ? strlen(names[at]->name) : 1)
    if (names[at]) text_printf(&text, "%s", new_name_for(c, names[at]->name));
    else text_append(&text, source + at, 1);
  return text.bytes;
}

static json_t *with_new_names(Copying *c, const json_t *value) {
  if (json_is_string(value))
    return json_in_pool(c->pool, json_string(renamed_expression(c, json_string_value(value))));
  json_t *copy = json_in_pool(c->pool, json_deep_copy(value)), *item;
  const char *key;
  for (size_t i = 0; i < json_array_size(copy); i++)
    json_array_set(copy, i, with_new_names(c, json_array_get(copy, i)));
  json_object_foreach(copy, key, item) json_object_set(copy, key, with_new_names(c, item));
  return copy;
}

// Numbers

typedef struct {
  const Copying *copying;
  json_t *expression;
  double number; // NaN unless the expression is a real number, the same everywhere
} Evaluation;

static void evaluate(void *evaluation) {
  Evaluation *e = evaluation;
  Pool *pool = e->copying->pool;
  const char *place = e->copying->given->place;
  Form *form = NEW(pool, Form);
  form->name = place;
  read_coefficients((Cursor){pool, e->copying->copies, place, "", ""}, form);
  Model *model = check_coefficients(pool, form, MAX_DIM, FIRST_PLANNED_ABI);
  const Tensor value =
      check_result(model, parse_expression(pool, json_string_value(e->expression), place));
  const NodeList list = graph_closure(pool, model->graph, value.entry, 1);
  for (int n = 0; n < list.count; n++)
    if (is_leaf(list.nodes[n]) && !is_plain_number(model, list.nodes[n])) return;
  if (value.rank == 0) e->number = *evaluate_numbers(pool, model, value.entry, 1);
}

// Values

static bool names_coefficient(const Copying *c, const char *text) {
  static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
  for (size_t length; *text; text += length ? length : 1) {
    length = strspn(text, letters);
    const char *word = string_copy(c->pool, text, length);
    if (reader_coefficient(c, word) || is_given_to_reader(c, word)) return true;
  }
  return false;
}

// Whether the last key of a path, positions in lists aside, takes names and not expressions.
static bool takes_names(Pool *pool, const char *path) {
  static const char *const endings[] = {".surface",  ".on",    ".in",    ".from",   ".to",
                                        ".toward",   ".field", ".test",  ".space",  ".file",
                                        ".table",    ".form",  ".state", ".result", ".rule",
                                        ".strategy", ".groups"};
  if (strstr(path, "coefficients.")) return false;
  size_t length = strlen(path);
  while (length && (isdigit((unsigned char)path[length - 1]) || path[length - 1] == '.')) length--;
  const char *keys = string_copy(pool, path, length);
  for (int i = 0; i < LENGTH(endings); i++)
    if (string_ends_with(keys, endings[i])) return true;
  return false;
}

typedef struct {
  Pool *pool;
  const Given *given;
  json_t *needed; // the copies that the other form needs
  json_t *named;  // those too that went into numbers
} Settling;

static json_t *settle_text(const Settling *s, json_t *text) {
  Copying c = {s->pool, s->given, .copies = json_in_pool(s->pool, json_object())};
  if (!names_coefficient(&c, json_string_value(text))) return text;
  Evaluation e = {&c, with_new_names(&c, text), NAN};
  json_object_update(s->named, c.copies);
  Failure ignored; // the form that gets the expression will meet it again
  if (!c.needs_other_form && attempt(evaluate, &e, &ignored) && isfinite(e.number))
    return json_in_pool(s->pool, json_real(e.number));
  json_object_update(s->needed, c.copies);
  // Some keys take a list, but no name of one.
  json_t *copy = json_object_get(c.copies, json_string_value(e.expression));
  return json_is_array(copy) ? copy : e.expression;
}

static json_t *settle(const Settling *s, const char *path, json_t *value) {
  if (json_is_string(value)) return takes_names(s->pool, path) ? value : settle_text(s, value);
  json_t *copy = json_in_pool(s->pool, json_deep_copy(value)), *item;
  const char *key;
  for (size_t i = 0; i < json_array_size(copy); i++)
    json_array_set(copy, i, settle(s, path, json_array_get(copy, i)));
  json_object_foreach(copy, key, item)
    json_object_set(copy, key, settle(s, string_format(s->pool, "%s.%s", path, key), item));
  return copy;
}

static Settling settling_create(Pool *pool, const Given *given) {
  return (Settling){pool, given, json_in_pool(pool, json_object()),
                    json_in_pool(pool, json_object())};
}

static void set_coefficient(Pool *pool, json_t *document, const char *name, const json_t *value) {
  document_set(pool, document, string_format(pool, "coefficients.%s", name), value);
}

void apply_settings(Pool *pool, const Given *given, json_t *other) {
  const Settling s = settling_create(pool_create(pool), given);
  const char *key;
  json_t *value;
  json_object_foreach(given->set, key, value)
    document_set(s.pool, other, key, settle(&s, key, value));
  json_object_foreach(s.needed, key, value) set_coefficient(s.pool, other, key, value);
  pool_destroy(s.pool);
}

void place_settings(Pool *pool, json_t *other, const double *origin, const double *first,
                    const double *second) {
  if (!json_object_get(json_object_get(other, "coefficients"), POSITION)) return;
  json_t *columns = json_in_pool(pool, json_array());
  for (int i = 0; i < MAX_DIM; i++)
    json_array_append_new(columns, json_pack("[fff]", origin[i], first[i], second[i]));
  set_coefficient(pool, other, PREFIX "_plane", columns);
  set_coefficient(pool, other, POSITION,
                  json_in_pool(pool, json_string(PREFIX "_plane*[1, x, y]")));
}

void note_coefficients_of_settings(Model *model) {
  const Form *form = model->form;
  for (const Given *given = form->given; given < form->given + form->given_count; given++) {
    const Settling s = settling_create(pool_create(model->pool), given);
    const char *key;
    json_t *value;
    json_object_foreach(given->set, key, value) settle(&s, key, value);
    json_object_foreach(s.named, key, value) {
      const int coefficient = form_coefficient(form, key + strlen(PREFIX));
      if (coefficient >= 0) model->is_used[coefficient] = true;
    }
    pool_destroy(s.pool);
  }
}
