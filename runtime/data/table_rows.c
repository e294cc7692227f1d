#include "runtime/data/table_rows.h"

#include <string.h>

// By element: the row whose key is the element's number. NULL if some element has no such row.
static const int *match_numbers(Pool *pool, const CellTable *table, const long *numbers) {
  int *rows = NEW_ARRAY(pool, int, table->rows);
  bool *is_taken = NEW_ARRAY(pool, bool, table->rows), is_in_order = true;
  KeyMap *keys = keymap_create(pool, sizeof(long));
  for (int row = 0; row < table->rows; row++) {
    keymap_intern(keys, &table->key.numbers[row]);
    is_in_order &= table->key.numbers[row] == numbers[row];
  }
  for (int element = 0; element < table->rows; element++) {
    const int row = is_in_order ? element : keymap_find(keys, &numbers[element]);
    if (row < 0 || is_taken[row]) return NULL;
    is_taken[row] = true;
    rows[element] = row;
  }
  return rows;
}

// The key may count the elements in the file's order, from 0 or from 1.
static const int *match_count(Pool *pool, const CellTable *table) {
  long *counts = NEW_ARRAY(pool, long, table->rows + 1L);
  for (int i = 0; i <= table->rows; i++) counts[i] = i;
  const int *from_zero = match_numbers(pool, table, counts);
  return from_zero ? from_zero : match_numbers(pool, table, counts + 1);
}

static bool keeps_order(const int *rows, int count) {
  for (int i = 0; i < count; i++)
    if (rows[i] != i) return false;
  return true;
}

// Numbers that repeat or only rise may be a material's or a sample's, and give no other order.
static bool may_be_other_numbers(Pool *pool, const CellTable *table) {
  KeyMap *keys = keymap_create(pool, sizeof(long));
  bool rises = true;
  for (int row = 0; row < table->rows; row++) {
    if (keymap_intern(keys, &table->key.numbers[row]) < row) return true;
    rises &= row == 0 || table->key.numbers[row] > table->key.numbers[row - 1];
  }
  return rises;
}

static _Noreturn void fail_unmatched(Pool *pool, const CellTable *table, const BaseMesh *base,
                                     const long *labels) {
  const KeyColumn *key = &table->key;
  KeyMap *known = keymap_create(pool, sizeof(long)), *seen = keymap_create(pool, sizeof(long));
  for (int element = 0; element < table->rows; element++)
    if (keymap_intern(known, &labels[element]) < element)
      fail_input(
          "%s: the column \"%.40s\" cannot tell the elements apart, as %s has several with "
          "the number %ld. Put the rows in the order of the mesh file, and remove that column",
          table->path, key->title, base->name, labels[element]);
  int row = 0;
  while (row + 1 < table->rows && keymap_find(known, &key->numbers[row]) >= 0 &&
         keymap_intern(seen, &key->numbers[row]) == row)
    row++;
  fail_input("%s:%d: the column \"%.40s\" numbers the elements, but element %ld %s %s", table->path,
             key->lines[row], key->title, key->numbers[row],
             keymap_find(known, &key->numbers[row]) < 0 ? "is no cell of" : "has a second row for",
             base->name);
}

// By element, or NULL for the order of the table.
static const int *rows_by_key(Pool *pool, const CellTable *table, const BaseMesh *base) {
  const KeyColumn *key = &table->key;
  long *labels = NEW_ARRAY(pool, long, base->element_count);
  for (int cell = 0; cell < base->cell_count; cell++)
    labels[base->elements[cell]] = base->labels[cell];
  const int *by_label = match_numbers(pool, table, labels), *by_count = match_count(pool, table),
            *either = by_label ? by_label : by_count;
  if (key->kind == KEY_UNKNOWN) {
    if (!either || keeps_order(either, table->rows) ||
        (by_count && keeps_order(by_count, table->rows)))
      return NULL;
    fail_input("%s: the first column numbers the rows, but not in the order of the mesh. Call it "
               "\"element\" if it says which element each row is for, and otherwise remove it",
               table->path);
  }
  if (key->kind == KEY_ID && by_label && by_count &&
      memcmp(by_label, by_count, (size_t)table->rows * sizeof(int)) != 0)
    fail_input(
        "%s: the column \"%.40s\" may hold the numbers that %s gives its elements, or count "
        "them in the file's order, and the two differ. Call it \"element\" for the first, or "
        "remove it to take the rows in order",
        table->path, key->title, base->name);
  if (either || (key->kind == KEY_ID && may_be_other_numbers(pool, table))) return either;
  fail_unmatched(pool, table, base, labels);
}

const int *table_rows_of_cells(Pool *pool, const CellTable *table, const BaseMesh *base,
                               const char *place) {
  if (table->rows != base->element_count)
    fail_input("%s: %s has %d rows of numbers, and the mesh has %d cells before any splitting or "
               "refinement",
               place, table->path, table->rows, base->element_count);
  const int *by_element = table->key.kind == KEY_NONE ? NULL : rows_by_key(pool, table, base);
  if (!by_element) return base->elements;
  int *rows = NEW_ARRAY(pool, int, base->cell_count);
  for (int cell = 0; cell < base->cell_count; cell++) rows[cell] = by_element[base->elements[cell]];
  return rows;
}
