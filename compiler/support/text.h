// Strings that live in a pool.
#pragma once

#include "compiler/support/failure.h"
#include "compiler/support/pool.h"

// Grows as it is written; always terminated, and may hold binary data.
typedef struct {
  Pool *pool;
  char *bytes;
  size_t length, capacity;
} Text;

Text text_create(Pool *pool);
void text_append(Text *text, const void *bytes, size_t length);
void text_printf(Text *text, const char *format, ...) PRINTF_LIKE(2);

char *string_format(Pool *pool, const char *format, ...) PRINTF_LIKE(2);
char *string_copy(Pool *pool, const char *bytes, size_t length);
bool string_equal(const char *a, const char *b);
bool string_ends_with(const char *string, const char *ending);

// The position of `name` among `names`, or -1.
int string_find(const char *name, const char *const *names, int count);

// `Did you mean "a"?` when a choice is close to `name`, else the list of choices.
const char *suggestion(Pool *pool, const char *name, const char *const *choices, int count);
