#include "compiler/form/document.h"

#include "compiler/support/file.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void release_json(void *value) { json_decref((json_t *)value); }

json_t *json_in_pool(Pool *pool, json_t *value) {
  if (!value) fail_environment("out of memory while handling JSON");
  pool_defer(pool, release_json, value);
  return value;
}

static _Noreturn void fail_at(const char *name, const char *start, const char *at,
                              const char *cause) {
  int line = 1, column = 1;
  for (; start < at; start++) {
    line += *start == '\n';
    column = *start == '\n' ? 1 : column + 1;
  }
  fail_input("%s:%d:%d: %s", name, line, column, cause);
}

static char *past_string(char *at) {
  for (at++; *at && *at != '"' && *at != '\n'; at++)
    if (at[0] == '\\' && at[1]) at++;
  return *at ? at + 1 : at;
}

static char *blank_comment(const char *name, const char *start, char *at) {
  const char *end = at[1] == '/' ? at + strcspn(at, "\r\n") : strstr(at + 2, "*/");
  if (!end) fail_at(name, start, at, "this comment is never closed");
  if (at[1] == '*') end += 2;
  for (; at < end; at++)
    if (*at != '\n') *at = ' ';
  return at;
}

// Overwrites comments and trailing commas with spaces, which keeps lines and columns as they are.
static void blank_extensions(char *start, const char *name) {
  char *comma = NULL, previous = '[';
  int depth = 0;
  for (char *at = start; *at;) {
    const char c = *at;
    if (c == '/' && (at[1] == '/' || at[1] == '*')) {
      at = blank_comment(name, start, at);
    } else if (isspace((unsigned char)c)) {
      at++;
    } else {
      const bool closes = c == ']' || c == '}';
      if (closes && comma) *comma = ' ';
      depth += (c == '[' || c == '{') - closes;
      if (depth > MAX_DOCUMENT_DEPTH)
        fail_at(name, start, at, "nested deeper than the limit of 64");
      comma = c == ',' && previous != '[' && previous != '{' ? at : NULL;
      previous = c;
      at = c == '"' ? past_string(at) : at + 1;
    }
  }
}

static bool is_long_integer(const char *number, size_t length) {
  char *end;
  errno = 0;
  (void)strtoll(number, &end, 10);
  return errno == ERANGE && end == number + length;
}

// Jansson refuses an integer that does not fit 64 bits, so such a one is written as a real.
static Text with_long_integers_as_reals(Text text) {
  Text result = text_create(text.pool);
  char *copied = text.bytes;
  for (char *at = text.bytes; *at;) {
    char *const start = at;
    const size_t length = strspn(at, "+-.0123456789eE");
    at = length ? at + length : *at == '"' ? past_string(at) : at + 1;
    if (!length || !is_long_integer(start, length)) continue;
    text_append(&result, copied, (size_t)(at - copied));
    text_printf(&result, ".0");
    copied = at;
  }
  text_append(&result, copied, text.length - (size_t)(copied - text.bytes));
  return result;
}

static json_t *load(Text text, json_error_t *error) {
  text = with_long_integers_as_reals(text);
  return json_loadb(text.bytes, text.length, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, error);
}

static const char *explain(Pool *pool, const json_error_t *error) {
  switch (json_error_code(error)) {
  case json_error_invalid_utf8:
    return string_format(pool, "%s; save the file as UTF-8", error->text);
  case json_error_null_character:
  case json_error_null_byte_in_key: return "a string may not hold the character \\u0000";
  case json_error_numeric_overflow: return "this number is too large: the limit is 1.8e308";
  default: return error->text;
  }
}

json_t *document_parse(Pool *pool, const char *bytes, size_t length, const char *name) {
  if (length > MAX_DOCUMENT_BYTES)
    fail_input("%s: larger than the limit of %d MiB", name, MAX_DOCUMENT_BYTES >> 20);
  const Text text =
      text_as_utf8((Text){pool, string_copy(pool, bytes, length), length, length + 1}, name);
  blank_extensions(text.bytes, name);
  json_error_t error;
  json_t *document = load(text, &error);
  if (!document) fail_input("%s:%d:%d: %s", name, error.line, error.column, explain(pool, &error));
  json_in_pool(pool, document);
  if (!json_is_object(document))
    fail_input("%s: expected a JSON object, not %s", name, json_kind(document));
  return document;
}

json_t *document_parse_value(Pool *pool, const char *text) {
  Text copy = text_create(pool);
  text_printf(&copy, "%s", text);
  json_t *value = load(copy, NULL);
  if (!value) value = json_string(text);
  if (!value) fail_input("the value to set is not valid UTF-8");
  return json_in_pool(pool, value);
}

// One past the end appends.
static size_t list_index(const json_t *list, const char *key, const char *path) {
  char *end;
  const size_t index = strtoul(key, &end, 10);
  if (*end || !isdigit((unsigned char)*key) || index > json_array_size(list))
    fail_input("cannot set %s: \"%s\" is no position in a list of %zu", path, key,
               json_array_size(list));
  return index;
}

static json_t *child(const json_t *parent, const char *key, const char *path) {
  if (json_is_array(parent)) return json_array_get(parent, list_index(parent, key, path));
  if (!json_is_object(parent))
    fail_input("cannot set %s: %s has no key \"%s\"", path, json_kind(parent), key);
  return json_object_get(parent, key);
}

// Takes the reference to `value`.
static void put_child(json_t *parent, const char *key, const char *path, json_t *value) {
  int failed = 0;
  if (json_is_object(parent)) {
    if (json_is_null(value)) json_object_del(parent, key);
    else failed = json_object_set_new(parent, key, value);
  } else {
    const size_t index = list_index(parent, key, path);
    json_array_remove(parent, index);
    if (!json_is_null(value)) failed = json_array_insert_new(parent, index, value);
  }
  if (failed) fail_input("cannot set %s: the key is not valid UTF-8", path);
}

// The objects whose keys are the user's own names, and whose values have no keys.
static bool holds_plain_names(const char *path, size_t length) {
  static const char *const parents[] = {"functionals.", "results.", "output.fields.", "sweep."};
  static const char coefficients[] = "coefficients.";
  static const char given[] = "given.", set[] = ".set.";
  if (length > strlen(given) + strlen(set) && strncmp(path, given, strlen(given)) == 0 &&
      strncmp(path + length - strlen(set), set, strlen(set)) == 0)
    return true;
  for (int i = 0; i < LENGTH(parents); i++)
    if (length == strlen(parents[i]) && strncmp(path, parents[i], length) == 0) return true;
  return length > strlen(coefficients) && strncmp(path, coefficients, strlen(coefficients)) == 0;
}

// The length of the first key in `rest`. A name may have dots of its own, as "Part-1.left" does, so
// the longest name that the object has, and that the path can go on from, is taken.
static size_t key_length(const json_t *parent, const char *path, const char *rest) {
  for (size_t length = strlen(rest); length > 0; length--) {
    if (rest[length] && rest[length] != '.') continue;
    const json_t *value = json_object_getn(parent, rest, length);
    if (value && (!rest[length] || json_is_object(value) || json_is_array(value))) return length;
  }
  const bool is_new_name = json_is_object(parent) && holds_plain_names(path, (size_t)(rest - path));
  return is_new_name ? strlen(rest) : strcspn(rest, ".");
}

void document_set(Pool *pool, json_t *document, const char *path, const json_t *value) {
  json_t *parent = document;
  const char *rest = path;
  for (int depth = 0; depth < MAX_DOCUMENT_DEPTH; depth++) {
    const size_t length = key_length(parent, path, rest);
    if (length == 0) fail_input("cannot set \"%s\": the path has an empty key", path);
    const char *key = string_copy(pool, rest, length);
    const bool exists = child(parent, key, path) != NULL;
    if (!rest[length]) {
      put_child(parent, key, path, json_deep_copy(value));
      return;
    }
    if (!exists) put_child(parent, key, path, json_object());
    parent = child(parent, key, path);
    rest += length + 1;
  }
  fail_input("cannot set %.40s...: nested deeper than the limit of %d", path, MAX_DOCUMENT_DEPTH);
}

const char *json_kind(const json_t *value) {
  if (json_is_object(value)) return "an object";
  if (json_is_array(value)) return "a list";
  if (json_is_string(value)) return "a string";
  if (json_is_number(value)) return "a number";
  return json_is_boolean(value) ? "true or false" : "null";
}
