#include "compiler/form/cursor.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>

const char *cursor_place(Cursor at) {
  return *at.path ? string_format(at.pool, "%s: %s", at.file, at.path) : at.file;
}

void cursor_fail(Cursor at, const char *format, ...) {
  char cause[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  fail_input("%.900s: %s", cursor_place(at), cause);
}

static void expect(Cursor at, bool matches, const char *wanted) {
  if (!matches) cursor_fail(at, "expected %s, not %s", wanted, json_kind(at.value));
}

Cursor cursor_member(Cursor object, const char *key) {
  Cursor member = object;
  member.value = json_object_get(object.value, key);
  if (json_is_null(member.value)) member.value = NULL;
  member.key = key;
  member.path = string_format(object.pool, "%s%s%s", object.path, *object.path ? "." : "", key);
  return member;
}

Cursor cursor_required(Cursor object, const char *key) {
  const Cursor member = cursor_member(object, key);
  if (!member.value) cursor_fail(object, "the key \"%s\" is missing", key);
  return member;
}

Cursor *cursor_items(Cursor list, int *count) {
  expect(list, !list.value || json_is_array(list.value), "a list");
  *count = (int)json_array_size(list.value);
  Cursor *items = NEW_ARRAY(list.pool, Cursor, *count);
  for (int i = 0; i < *count; i++) {
    items[i] = list;
    items[i].value = json_array_get(list.value, (size_t)i);
    items[i].path = string_format(list.pool, "%s[%d]", list.path, i);
  }
  return items;
}

Cursor *cursor_members(Cursor object, int *count) {
  expect(object, !object.value || json_is_object(object.value), "an object");
  Cursor *members = NEW_ARRAY(object.pool, Cursor, json_object_size(object.value));
  *count = 0;
  for (void *at = json_object_iter(object.value); at; at = json_object_iter_next(object.value, at))
    members[(*count)++] = cursor_member(object, json_object_iter_key(at));
  return members;
}

void cursor_allow_keys(Cursor object, const char *const *keys, int count) {
  int member_count;
  const Cursor *members = cursor_members(object, &member_count);
  for (int i = 0; i < member_count; i++)
    if (string_find(members[i].key, keys, count) < 0)
      cursor_fail(object, "unknown key \"%.200s\". %s", members[i].key,
                  suggestion(object.pool, members[i].key, keys, count));
}

const char *cursor_string(Cursor at) {
  expect(at, json_is_string(at.value), "a string");
  return json_string_value(at.value);
}

double cursor_number(Cursor at, double absent) {
  if (!at.value) return absent;
  expect(at, json_is_number(at.value), "a number");
  return json_number_value(at.value);
}

int cursor_integer(Cursor at, int least, int most, int absent) {
  if (!at.value) return absent;
  const double number = cursor_number(at, 0);
  if (number != floor(number) || number < least || number > most)
    cursor_fail(at, "expected a whole number from %d to %d, not %.15g", least, most, number);
  return (int)number;
}

static bool is_decoration(char c) {
  return c == ' ' || c == '(' || c == ')' || c == '^' || c == '_' || c == '-';
}

static bool same_word(const char *a, const char *b) {
  for (;; a++, b++) {
    while (is_decoration(*a)) a++;
    while (is_decoration(*b)) b++;
    if (tolower((unsigned char)*a) != tolower((unsigned char)*b)) return false;
    if (!*a) return true;
  }
}

int cursor_choice(Cursor at, const char *const *names, int count, int absent) {
  if (!at.value) return absent;
  const char *word = cursor_string(at);
  for (int i = 0; i < count; i++)
    if (same_word(word, names[i])) return i;
  cursor_fail(at, "unknown value \"%.200s\". %s", word, suggestion(at.pool, word, names, count));
}
