#include "runtime/strategy/choices.h"

#include <stdarg.h>
#include <stdio.h>

void choices_add(Choices *choices, const char *name, const char *value, const char *reason_format,
                 ...) {
  char reason[512];
  va_list arguments;
  va_start(arguments, reason_format);
  vsnprintf(reason, sizeof reason, reason_format, arguments);
  va_end(arguments);
  int place = 0;
  while (place < choices->count && !string_equal(choices->items[place].name, name)) place++;
  if (place < choices->count && string_equal(choices->items[place].reason, reason) &&
      string_equal(choices->items[place].value, value))
    return;
  Pool *pool = choices->pool;
  const Choice choice = {string_format(pool, "%s", name), string_format(pool, "%s", value),
                         string_format(pool, "%s", reason), choices->are_of_multigrid};
  if (place < choices->count) choices->items[place] = choice;
  else *APPEND(pool, choices->items, choices->count) = choice;
}

void choices_add_all(Choices *choices, const Choices *others) {
  for (int i = 0; i < others->count; i++) {
    const Choice *other = &others->items[i];
    choices_add(choices, other->name, other->value, "%s", other->reason);
  }
}

void choices_drop_multigrid(Choices *choices) {
  int kept = 0;
  for (int i = 0; i < choices->count; i++)
    if (!choices->items[i].is_of_multigrid) choices->items[kept++] = choices->items[i];
  choices->count = kept;
}
