#include "runtime/data/cell_table.h"

#include "runtime/data/sheet.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

typedef struct {
  Pool *pool; // for what is not returned
  Sheet sheet;
  const Line *data; // the lines below the heading
  int row_count;
  Row *row;                // for the line at hand
  Row *heading;            // it has no cells if the table has none
  int width;               // of the data
  const char **all_titles; // in every line above the data
  int title_count;
} Reader;

static Row *row_create(Pool *pool) {
  Row *row = NEW(pool, Row);
  row->storage = text_create(pool);
  return row;
}

static const Row *data_row(const Reader *r, int index) {
  sheet_split(&r->sheet, r->data[index], r->row);
  return r->row;
}

// Titles

// Also with a unit after the name, as in "k [W/m K]".
static bool is_title_of(const char *title, const char *name) {
  if (strncasecmp(title, name, strlen(name)) != 0) return false;
  const char *rest = title + strlen(name);
  rest += strspn(rest, " ");
  return !*rest || *rest == '(' || *rest == '[';
}

// The one column of that name, or -1. A title that is the name alone comes first.
static int column_named(const Row *heading, const char *name) {
  const int exact = string_find(name, heading->cells, heading->count);
  if (exact >= 0) return exact;
  int found = -1, count = 0;
  for (int i = 0; i < heading->count; i++) {
    if (!is_title_of(heading->cells[i], name)) continue;
    found = i;
    count++;
  }
  return count == 1 ? found : -1;
}

// "Element ID", "cell_no" and "No." are all read as a noun and a word for its number.
static KeyKind key_kind(const char *title) {
  static const char *const nouns[] = {"element", "elem", "el", "cell", ""};
  static const char *const words[] = {"id",    "no",  "nr",    "num", "number",
                                      "label", "tag", "index", ""};
  enum { ELEMENT_NOUNS = 3, LONGEST = 15 };
  char letters[LONGEST + 1] = {0};
  size_t length = 0;
  for (const char *c = title; *c; c++) {
    if (strchr(" ._-#", *c)) continue;
    if (length == LONGEST) return KEY_NONE;
    letters[length++] = (char)tolower((unsigned char)*c);
  }
  if (string_equal(letters, "eid")) return KEY_ELEMENT;
  if (!length || string_equal(letters, "index") || string_equal(letters, "unnamed:0"))
    return KEY_UNKNOWN;
  if (string_find(letters, (const char *[]){"el", "tag"}, 2) >= 0) return KEY_NONE;
  for (int i = 0; i < LENGTH(nouns); i++)
    if (strncmp(letters, nouns[i], strlen(nouns[i])) == 0 &&
        string_find(letters + strlen(nouns[i]), words, LENGTH(words)) >= 0)
      return i < ELEMENT_NOUNS ? KEY_ELEMENT : KEY_ID;
  return KEY_NONE;
}

static bool names_an_axis(const char *title) {
  return *title && strchr("xyzXYZ", title[strlen(title) - 1]);
}

// Components are taken in the order of the columns, which a heading such as "kz,kx" would belie.
static void require_axes_in_order(const Reader *r) {
  const char *const *titles = r->all_titles;
  for (int i = 1; i < r->title_count; i++)
    if (names_an_axis(titles[i - 1]) && names_an_axis(titles[i]) &&
        strlen(titles[i - 1]) == strlen(titles[i]) && strcasecmp(titles[i - 1], titles[i]) > 0)
      fail_input("%s: the column \"%.40s\" comes before \"%.40s\"; put the components in the order "
                 "x, y, z",
                 r->sheet.path, titles[i - 1], titles[i]);
}

// The heading

// pandas heads columns that have no names with 0, 1, ..., after an empty cell for its index.
static bool is_counting_heading(const Row *row) {
  for (int i = 1; i < row->count; i++) {
    double value;
    if (!parse_number(row->cells[i], &value) || value != i - 1) return false;
  }
  return !*row->cells[0];
}

static bool has_number(const Row *row) {
  for (int i = 0; i < row->count; i++)
    if (parse_number(row->cells[i], &(double){0})) return true;
  return false;
}

// Where blanks part the columns, a unit such as "(W/m K)" is not a title of its own.
static void drop_units(Row *heading) {
  int kept = 0;
  bool is_inside = false;
  for (int i = 0; i < heading->count; i++) {
    const char *word = heading->cells[i];
    is_inside |= kept > 0 && (*word == '(' || *word == '[');
    if (!is_inside) heading->cells[kept++] = word;
    if (strpbrk(word, ")]")) is_inside = false;
  }
  heading->count = heading->extent = kept;
}

static Row *read_titles(Reader *r, Line line) {
  Row *titles = row_create(r->pool);
  sheet_split(&r->sheet, line, titles);
  if (r->sheet.separator == ' ') drop_units(titles);
  return titles;
}

// R gives no title to its column of row names, which it quotes or which count from 1. With commas
// and no quotes, the extra cell may as well come from a decimal comma.
static bool has_untitled_row_names(const Reader *r) {
  if (r->heading->count != r->width - 1 || key_kind(r->heading->cells[0]) != KEY_NONE) return false;
  if (*r->data[0].text == '"') return true;
  if (r->sheet.separator == ',') return false;
  double first = 0, value;
  for (int i = 0; i < r->row_count; i++) {
    if (!parse_number(data_row(r, i)->cells[0], &value)) return false;
    if (i == 0) first = value;
    if (value != first + i) return false;
  }
  return first == 0 || first == 1;
}

static void keep_titles(Reader *r, const Row *titles) {
  for (int i = 0; i < titles->count; i++)
    *APPEND(r->pool, r->all_titles, r->title_count) = titles->cells[i];
}

// The lines above the first number are titles. The heading is the last that has the wanted name, or
// else the last of all. Without any, it is the comment that NumPy writes, if that fits the columns.
static void find_heading(Reader *r, const char *name) {
  int first = 0;
  r->heading = row_create(r->pool);
  for (; first < r->sheet.line_count; first++) {
    sheet_split(&r->sheet, r->sheet.lines[first], r->row);
    if (has_number(r->row) && (first > 0 || !is_counting_heading(r->row))) break;
    Row *titles = read_titles(r, r->sheet.lines[first]);
    keep_titles(r, titles);
    if (column_named(titles, name) >= 0 || column_named(r->heading, name) < 0) r->heading = titles;
  }
  if (first == r->sheet.line_count)
    fail_input("%s: the table has no line with plain numbers, which have no units and no marks "
               "between thousands",
               r->sheet.path);
  r->data = r->sheet.lines + first;
  r->row_count = r->sheet.line_count - first;
  r->width = r->row->count;
  if (first == 0 && r->sheet.opening_comment.text) {
    Row *titles = read_titles(r, r->sheet.opening_comment);
    if (titles->count == r->width) keep_titles(r, r->heading = titles);
  }
  if (!r->heading->count || r->width == MOST_COLUMNS || !has_untitled_row_names(r)) return;
  for (int i = r->heading->count++; i > 0; i--) r->heading->cells[i] = r->heading->cells[i - 1];
  r->heading->cells[0] = "";
}

// The columns

// A title with a separator in it moves every later title off its column. Between commas a line may
// leave out its last cells; between blanks or tabs, nothing shows which cell is missing.
static void require_heading_to_fit(const Reader *r) {
  const bool may_be_short = r->sheet.separator != ' ' && r->sheet.separator != '\t';
  for (int i = 0; i < r->row_count; i++) {
    const Row *row = data_row(r, i);
    const bool is_full = row->extent >= r->heading->count;
    if (is_full && may_be_short) return;
    if (is_full || (may_be_short && i + 1 < r->row_count)) continue;
    fail_input("%s:%d: the heading has %d titles, but line %d has %d columns, so a title may stand "
               "over the wrong one. Give each column a title of one word, or put the title in "
               "quotation marks",
               r->sheet.path, r->heading->line, r->heading->count, row->line, row->extent);
  }
}

// It has no kind unless every row has a whole number there.
static KeyColumn read_key(Pool *pool, const Reader *r, int column, KeyKind kind) {
  const KeyColumn key = {kind, string_format(pool, "%s", r->heading->cells[column]),
                         NEW_ARRAY(pool, long, r->row_count), NEW_ARRAY(pool, int, r->row_count)};
  for (int i = 0; i < r->row_count; i++) {
    const Row *row = data_row(r, i);
    double value;
    if (column >= row->count || !parse_number(row->cells[column], &value) ||
        value != floor(value) || fabs(value) > 1e15) {
      if (kind != KEY_ELEMENT || i == 0) return (KeyColumn){.kind = KEY_NONE};
      fail_input("%s:%d: the column \"%.40s\" needs a whole number on every line", r->sheet.path,
                 row->line, key.title);
    }
    key.numbers[i] = (long)value;
    key.lines[i] = row->line;
  }
  return key;
}

// Finds the likeliest key, and leaves in `columns` those that hold values. Returns their count.
static int choose_columns(Pool *pool, const Reader *r, int named, CellTable *table, int *columns) {
  const int width = named < 0 ? r->width : r->heading->count;
  const bool has_titles = width > 1 && r->heading->count == width;
  int count = 0;
  for (int i = 0; i < width; i++) {
    KeyKind kind = has_titles && i != named ? key_kind(r->heading->cells[i]) : KEY_NONE;
    if (kind == KEY_UNKNOWN && i > 0) kind = KEY_NONE;
    const bool is_index = kind == KEY_UNKNOWN;
    if (kind == KEY_NONE && i == 0 && named > 0) kind = KEY_UNKNOWN;
    const KeyColumn key =
        kind == KEY_NONE ? (KeyColumn){.kind = KEY_NONE} : read_key(pool, r, i, kind);
    if (key.kind > table->key.kind) table->key = key;
    if (named < 0 ? key.kind == KEY_NONE && !is_index : i == named) columns[count++] = i;
  }
  return count;
}

static void read_values(Reader *r, int width, const int *columns, CellTable *table) {
  for (int i = 0; i < table->rows; i++) {
    const Row *row = data_row(r, i);
    if (row->count > width || row->count <= columns[table->columns - 1])
      fail_input("%s:%d: this line has %d column%s, and the table has %d", table->path, row->line,
                 row->count, row->count == 1 ? "" : "s", width);
    for (int c = 0; c < table->columns; c++)
      table->values[(long)i * table->columns + c] = sheet_number(&r->sheet, row, columns[c]);
  }
  require_one_decimal_mark(&r->sheet);
}

CellTable cell_table_read(Pool *pool, const char *path, const char *name, bool is_required) {
  Pool *scratch = pool_create(pool);
  Reader r = {.pool = scratch, .sheet = sheet_read(scratch, path), .row = row_create(scratch)};
  find_heading(&r, name);
  const int named = column_named(r.heading, name);
  if (named < 0 && is_required)
    fail_input("%s: no column is called \"%s\". %s", path, name,
               r.title_count ? suggestion(scratch, name, r.all_titles, r.title_count)
                             : "There is no heading");
  if (named < 0) require_axes_in_order(&r);
  if (named > 0) require_heading_to_fit(&r);
  CellTable table = {.rows = r.row_count, .path = path};
  int columns[MOST_COLUMNS];
  table.columns = choose_columns(pool, &r, named, &table, columns);
  if (!table.columns) fail_input("%s: every column numbers the rows, and none has values", path);
  table.values = NEW_ARRAY(pool, double, (long)table.rows *table.columns);
  read_values(&r, named < 0 ? r.width : r.heading->count, columns, &table);
  pool_destroy(scratch);
  return table;
}
