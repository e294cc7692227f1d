// Typed reading of a JSON document, with errors that name the path.
#pragma once

#include "compiler/form/document.h"

typedef struct {
  Pool *pool;
  json_t *value; // NULL when absent or null
  const char *file, *path, *key;
} Cursor;

// "form.json: solver.rtol"
const char *cursor_place(Cursor at);
_Noreturn void cursor_fail(Cursor at, const char *format, ...) PRINTF_LIKE(2);

Cursor cursor_member(Cursor object, const char *key);
Cursor cursor_required(Cursor object, const char *key);

// The items of a list, or the members of an object. An absent value has none.
Cursor *cursor_items(Cursor list, int *count);
Cursor *cursor_members(Cursor object, int *count);

// Fails unless the value is absent, or an object whose keys are all among `keys`.
void cursor_allow_keys(Cursor object, const char *const *keys, int count);
#define ALLOW_KEYS(object, ...)                                                                    \
  cursor_allow_keys(object, (const char *const[]){__VA_ARGS__},                                    \
                    (int)(sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *)))

const char *cursor_string(Cursor at);
double cursor_number(Cursor at, double absent);
int cursor_integer(Cursor at, int least, int most, int absent);

// The position of the value among `names`, ignoring case and punctuation.
int cursor_choice(Cursor at, const char *const *names, int count, int absent);
