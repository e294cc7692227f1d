#include "compiler/form/reading.h"

#include "compiler/support/file.h"

#include <limits.h>

const Syntax *read_value(Cursor at, SyntaxKind numbers) {
  if (json_is_string(at.value))
    return parse_expression(at.pool, cursor_string(at), cursor_place(at));
  Syntax *node = syntax_create(at.pool, numbers, cursor_place(at));
  if (json_is_number(at.value)) {
    node->number = json_number_value(at.value);
  } else if (json_is_array(at.value)) {
    int count;
    const Cursor *items = cursor_items(at, &count);
    if (count == 0) cursor_fail(at, "the list is empty");
    node->kind = SYNTAX_LIST;
    for (int i = 0; i < count; i++) syntax_add_child(at.pool, node, read_value(items[i], numbers));
  } else {
    cursor_fail(at, "expected a number, a list or an expression, not %s", json_kind(at.value));
  }
  return node;
}

const Syntax *read_expression(Cursor at) { return at.value ? read_value(at, SYNTAX_NUMBER) : NULL; }

const Cursor *read_members(Cursor at, int *count) {
  if (json_object_size(at.value) > MAX_NAMED)
    cursor_fail(at, "more entries than the limit of %d", MAX_NAMED);
  return cursor_members(at, count);
}

int read_point(Cursor at, double *point) {
  int count;
  const Cursor *items = cursor_items(at, &count);
  if (count < 2 || count > MAX_DIM) cursor_fail(at, "expected 2 or 3 coordinates, not %d", count);
  for (int a = 0; a < count; a++) point[a] = cursor_number(items[a], 0);
  return count;
}

const char *read_path(Cursor at, const char *folder) {
  if (!*cursor_string(at)) cursor_fail(at, "the path is empty");
  return path_resolve(at.pool, folder, cursor_string(at));
}

static Region read_region(Cursor at) {
  if (!json_is_number(at.value)) return (Region){cursor_string(at), false, cursor_place(at)};
  return (Region){string_format(at.pool, "%d", cursor_integer(at, 0, INT_MAX, 0)), true,
                  cursor_place(at)};
}

Region *read_regions(Cursor at, int *count) {
  *count = 1;
  const Cursor *items = json_is_array(at.value) ? cursor_items(at, count) : &at;
  Region *regions = NEW_ARRAY(at.pool, Region, *count);
  for (int i = 0; i < *count; i++) regions[i] = read_region(items[i]);
  return regions;
}
