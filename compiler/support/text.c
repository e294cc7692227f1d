#include "compiler/support/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_COMPARED = 64, MOST_LISTED = 24 };

Text text_create(Pool *pool) {
  return (Text){.pool = pool, .bytes = NEW_ARRAY(pool, char, 64), .capacity = 64};
}

static void reserve(Text *text, size_t more) {
  if (text->length + more < text->capacity) return;
  text->capacity = 2 * (text->length + more);
  text->bytes = memcpy(NEW_ARRAY(text->pool, char, text->capacity), text->bytes, text->length);
}

void text_append(Text *text, const void *bytes, size_t length) {
  reserve(text, length);
  memcpy(text->bytes + text->length, bytes, length);
  text->length += length;
  text->bytes[text->length] = '\0';
}

static void append_formatted(Text *text, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  const size_t room = text->capacity - text->length;
  const size_t length = (size_t)vsnprintf(text->bytes + text->length, room, format, arguments);
  if (length >= room) {
    reserve(text, length);
    vsnprintf(text->bytes + text->length, length + 1, format, again);
  }
  va_end(again);
  text->length += length;
}

void text_printf(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  append_formatted(text, format, arguments);
  va_end(arguments);
}

char *string_format(Pool *pool, const char *format, ...) {
  Text text = text_create(pool);
  va_list arguments;
  va_start(arguments, format);
  append_formatted(&text, format, arguments);
  va_end(arguments);
  return text.bytes;
}

char *string_copy(Pool *pool, const char *bytes, size_t length) {
  return memcpy(NEW_ARRAY(pool, char, length + 1), bytes, length);
}

bool string_equal(const char *a, const char *b) { return strcmp(a, b) == 0; }

bool string_ends_with(const char *string, const char *ending) {
  const size_t length = strlen(string), tail = strlen(ending);
  return length >= tail && string_equal(string + length - tail, ending);
}

int string_find(const char *name, const char *const *names, int count) {
  for (int i = 0; i < count; i++)
    if (string_equal(name, names[i])) return i;
  return -1;
}

static bool same_letter(char a, char b) {
  return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static int lesser(int a, int b) { return a < b ? a : b; }

// The fewest insertions, deletions, changes and swaps of neighbours that turn a into b, ignoring
// case.
static int edit_distance(const char *a, const char *b) {
  const int m = (int)strnlen(a, LONGEST_COMPARED), n = (int)strnlen(b, LONGEST_COMPARED);
  int rows[3][LONGEST_COMPARED + 1] = {{0}};
  for (int j = 0; j <= n; j++) rows[0][j] = j;
  for (int i = 1; i <= m; i++) {
    int *row = rows[i % 3];
    const int *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
    row[0] = i;
    for (int j = 1; j <= n; j++) {
      row[j] =
          lesser(above[j - 1] + !same_letter(a[i - 1], b[j - 1]), lesser(above[j], row[j - 1]) + 1);
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
        row[j] = lesser(row[j], two_above[j - 2] + 1);
    }
  }
  return rows[m % 3][n];
}

const char *suggestion(Pool *pool, const char *name, const char *const *choices, int count) {
  const int length = (int)strnlen(name, LONGEST_COMPARED);
  const int most_edits = length < 2 ? 0 : length < 8 ? 1 : length / 4;
  int nearest = -1, shortest = most_edits + 1;
  for (int i = 0; i < count; i++) {
    const int distance = edit_distance(name, choices[i]);
    if (distance >= shortest) continue;
    shortest = distance;
    nearest = i;
  }
  if (nearest >= 0) return string_format(pool, "Did you mean \"%s\"?", choices[nearest]);
  if (count == 0) return "There are none.";
  Text list = text_create(pool);
  for (int i = 0; i < count && i < MOST_LISTED; i++)
    text_printf(&list, "%s\"%s\"", i ? ", " : "The choices are ", choices[i]);
  text_printf(&list, count > MOST_LISTED ? " and more." : ".");
  return list.bytes;
}
