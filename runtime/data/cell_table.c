#include "runtime/data/cell_table.h"

#include "compiler/support/file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_BYTES = 1 << 30, MOST_COLUMNS = 256, LONGEST_NUMBER = 63 };

typedef struct {
  char *text;
  int number;
} Line;

typedef struct {
  const char *path;
  Line *lines; // those that hold anything
  int line_count;
  char separator; // 0 for a single column

  // The first lines with a decimal point, with a comma in a number, and with a comma that cannot
  // part thousands.
  int point_line, comma_line, decimal_comma_line;
} Sheet;

// A quoted cell may hold line breaks.
static char *end_of_row(char *text) {
  for (;; text++) {
    text += strcspn(text, "\r\n\"");
    if (*text != '"') return text;
    char *closing = strchr(text + 1, '"');
    if (closing) text = closing;
  }
}

static void split_lines(Pool *pool, Sheet *sheet, char *text) {
  for (int number = 1; *text; number++) {
    char *end = end_of_row(text);
    char *next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != 0);
    *end = 0;
    const char first = text[strspn(text, " \t,;\"\x1a")];
    // A spreadsheet's errors, such as #N/A, are no comments.
    const bool is_comment = text[0] == '#' && (!sheet->line_count || text[1] == ' ');
    if (!sheet->line_count && strncasecmp(text, "sep=", 4) == 0) sheet->separator = text[4];
    else if (first && !is_comment)
      *APPEND(pool, sheet->lines, sheet->line_count) = (Line){text, number};
    text = next;
  }
}

static int count_unquoted(const char *text, char wanted) {
  int count = 0;
  for (bool is_quoted = false; *text; text++) {
    is_quoted ^= *text == '"';
    count += !is_quoted && *text == wanted;
  }
  return count;
}

// One column of numbers with decimal commas, some of which are whole.
static bool has_decimal_commas(const Sheet *sheet) {
  bool some_has_none = false;
  for (const Line *line = sheet->lines; line < sheet->lines + sheet->line_count; line++) {
    const int commas = count_unquoted(line->text, ',');
    if (commas > 1 || (commas && line->text[strspn(line->text, "0123456789+-,eE \xe2\x88\x92")]))
      return false;
    some_has_none |= !commas;
  }
  return some_has_none;
}

static bool has_inner_space(const char *text) {
  text += strspn(text, " ");
  text += strcspn(text, " ");
  return text[strspn(text, " ")] != 0;
}

// By the last line, as the first may be a title.
static char guess_separator(const Sheet *sheet) {
  const char *last = sheet->lines[sheet->line_count - 1].text;
  if (count_unquoted(last, ';')) return ';';
  if (count_unquoted(last + strspn(last, "\t"), '\t') && !strstr(last, ",\t")) return '\t';
  if (count_unquoted(last, ',') && !has_decimal_commas(sheet)) return ',';
  return has_inner_space(last) ? ' ' : 0;
}

// Without blanks, no-break spaces and quotes at either end.
static char *trimmed(char *cell) {
  static const char padding[] = " \t\"'\xc2\xa0";
  cell += strspn(cell, padding);
  for (char *end = cell + strlen(cell); end > cell && strchr(padding, end[-1]);) *--end = 0;
  return cell;
}

// Cuts the line in place. Empty cells at its end do not count.
static int split_cells(const Sheet *sheet, Line line, char **cells) {
  int count = 0, filled = 0;
  for (char *start = line.text, *end; start; start = end) {
    if (sheet->separator == ' ') start += strspn(start, " ");
    bool is_quoted = false;
    for (end = start; *end && (is_quoted || *end != sheet->separator); end++)
      is_quoted ^= *end == '"';
    if (*end) *end++ = 0;
    else end = NULL;
    if (count == MOST_COLUMNS)
      fail_input("%s:%d: more than %d columns", sheet->path, line.number, MOST_COLUMNS);
    cells[count] = trimmed(start);
    if (*cells[count++]) filled = count;
  }
  return filled;
}

// Takes a comma for the decimal mark, and a typographer's minus for a hyphen.
static bool parse_number(const char *cell, double *value) {
  char plain[LONGEST_NUMBER + 1], *end;
  const bool has_minus = strncmp(cell, "\xe2\x88\x92", 3) == 0;
  if (has_minus) cell += 3;
  const size_t length = strspn(cell, "0123456789+-.,eE");
  if (!length || cell[length] || length > LONGEST_NUMBER) return false;
  memcpy(plain, cell, length + 1);
  char *comma = strchr(plain, ',');
  if (comma) *comma = '.';
  *value = (has_minus ? -1 : 1) * strtod(plain, &end);
  return !*end && isfinite(*value);
}

static bool may_part_thousands(const char *cell, const char *comma) {
  cell += strspn(cell, "+-");
  return *cell != '0' && comma > cell && comma - cell <= 3 && strlen(comma + 1) == 3 &&
         strspn(comma + 1, "0123456789") == 3;
}

static double read_number(Sheet *sheet, int line, int column, const char *cell) {
  double value;
  if (!*cell) fail_input("%s:%d: column %d is empty", sheet->path, line, column + 1);
  if (!parse_number(cell, &value))
    fail_input("%s:%d: \"%.40s\" in column %d is not a finite number; write it plainly, with no "
               "unit and no marks between thousands",
               sheet->path, line, cell, column + 1);
  const char *comma = strchr(cell, ',');
  if (!sheet->point_line && strchr(cell, '.')) sheet->point_line = line;
  if (!sheet->comma_line && comma) sheet->comma_line = line;
  if (!sheet->decimal_comma_line && comma &&
      (sheet->separator == ';' || !may_part_thousands(cell, comma)))
    sheet->decimal_comma_line = line;
  return value;
}

static void require_one_decimal_mark(const Sheet *sheet) {
  if (sheet->comma_line && (sheet->point_line || !sheet->decimal_comma_line))
    fail_input("%s:%d: the comma in a number may be a decimal mark, or may part thousands; save "
               "the numbers with a decimal point, and no marks between thousands",
               sheet->path, sheet->comma_line);
}

// The columns to take, among so many.
typedef struct {
  int first, count, width;
  int heading_lines;
} Columns;

static bool names_an_axis(const char *title) {
  return *title && strchr("xyzXYZ", title[strlen(title) - 1]);
}

// Components are taken in the order of the columns, which a heading such as "kz,kx" would belie.
static void require_axes_in_order(const Sheet *sheet, const char *const *titles, int count) {
  for (int i = 1; i < count; i++)
    if (names_an_axis(titles[i - 1]) && names_an_axis(titles[i]) &&
        strlen(titles[i - 1]) == strlen(titles[i]) && strcasecmp(titles[i - 1], titles[i]) > 0)
      fail_input("%s: the column \"%.40s\" comes before \"%.40s\"; put the components in the order "
                 "x, y, z",
                 sheet->path, titles[i - 1], titles[i]);
}

// The lines above the first number are titles and the heading.
static Columns choose_columns(Pool *pool, const Sheet *sheet, const char *name, bool is_required) {
  const char **titles = NULL;
  int title_count = 0;
  Columns columns = {0};
  for (int n = 0; n < sheet->line_count; n++) {
    char *cells[MOST_COLUMNS];
    const Line line = {string_format(pool, "%s", sheet->lines[n].text), sheet->lines[n].number};
    const int width = split_cells(sheet, line, cells);
    bool has_number = false;
    int named = -1;
    for (int i = width - 1; i >= 0; i--) {
      has_number |= parse_number(cells[i], &(double){0});
      if (strcasecmp(cells[i], name) == 0) named = i;
    }
    if (has_number && !columns.count && !is_required) {
      require_axes_in_order(sheet, titles, title_count);
      return (Columns){0, width, width, n};
    }
    if (has_number) break;
    if (named >= 0) columns = (Columns){named, 1, width, 0};
    columns.heading_lines = n + 1;
    for (int i = 0; i < width; i++) *APPEND(pool, titles, title_count) = cells[i];
  }
  if (columns.heading_lines == sheet->line_count)
    fail_input("%s: the table has no line with plain numbers, which have no units and no marks "
               "between thousands",
               sheet->path);
  if (!columns.count)
    fail_input("%s: no column is called \"%s\". %s", sheet->path, name,
               title_count ? suggestion(pool, name, titles, title_count) : "There is no heading");
  return columns;
}

static void read_row(Sheet *sheet, Line line, Columns columns, double *values) {
  char *cells[MOST_COLUMNS];
  const int count = split_cells(sheet, line, cells);
  if (count > columns.width || count < columns.first + columns.count)
    fail_input("%s:%d: this line has %d column%s, and the table has %d", sheet->path, line.number,
               count, count == 1 ? "" : "s", columns.width);
  for (int i = 0; i < columns.count; i++)
    values[i] = read_number(sheet, line.number, columns.first + i, cells[columns.first + i]);
}

CellTable cell_table_read(Pool *pool, const char *path, const char *name, bool is_required) {
  Pool *scratch = pool_create(pool);
  const Text text = text_as_utf8(file_read(scratch, path, "table of cells", MOST_BYTES), path);
  if (strlen(text.bytes) < text.length)
    fail_input("%s: this is not a text file; save the sheet as CSV", path);
  Sheet sheet = {.path = path};
  split_lines(scratch, &sheet, text.bytes);
  if (!sheet.line_count) fail_input("%s: the table of cells is empty", path);
  if (!sheet.separator) sheet.separator = guess_separator(&sheet);
  const Columns columns = choose_columns(scratch, &sheet, name, is_required);
  const int rows = sheet.line_count - columns.heading_lines;
  double *values = NEW_ARRAY(pool, double, (long)rows *columns.count);
  for (long row = 0; row < rows; row++)
    read_row(&sheet, sheet.lines[row + columns.heading_lines], columns,
             values + row * columns.count);
  require_one_decimal_mark(&sheet);
  pool_destroy(scratch);
  return (CellTable){rows, columns.count, values};
}
