#include "runtime/data/sheet.h"

#include "compiler/support/file.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_BYTES = 1 << 30, LONGEST_NUMBER = 63 };

// A quoted cell may hold line breaks.
static char *end_of_row(char *text) {
  for (;; text++) {
    text += strcspn(text, "\r\n\"");
    if (*text != '"') return text;
    char *closing = strchr(text + 1, '"');
    if (closing) text = closing;
  }
}

// The length of the mark that makes a line a comment, or 0. A spreadsheet's errors, such as #N/A,
// are no comments.
static size_t comment_mark(const Sheet *sheet, const char *text) {
  const size_t indent = strspn(text, " \t");
  text += indent;
  if (*text == '#' && sheet->line_count && isupper((unsigned char)text[1]) &&
      !islower((unsigned char)text[2]))
    return 0;
  const size_t length = strncmp(text, "//", 2) == 0 ? 2 : strspn(text, "#%!");
  return length ? indent + length : 0;
}

static void split_lines(Pool *pool, Sheet *sheet, char *text) {
  for (int number = 1; *text; number++) {
    const size_t mark = comment_mark(sheet, text);
    char *end = mark ? text + strcspn(text, "\r\n") : end_of_row(text);
    char *next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != 0);
    *end = 0;
    const bool has_content = text[mark + strspn(text + mark, " \t,;\"\x1a")];
    if (!sheet->line_count && strncasecmp(text, "sep=", 4) == 0) sheet->separator = text[4];
    else if (has_content && !mark)
      *APPEND(pool, sheet->lines, sheet->line_count) = (Line){text, number};
    else if (has_content && !sheet->line_count)
      sheet->opening_comment = (Line){text + mark, number};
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
    if (commas > 1 || (commas && line->text[strspn(line->text, "0123456789+-,eEdD \xe2\x88\x92")]))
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

void sheet_split(const Sheet *sheet, Line line, Row *row) {
  row->storage.length = 0;
  text_append(&row->storage, line.text, strlen(line.text));
  row->count = row->extent = 0;
  row->line = line.number;
  for (char *start = row->storage.bytes, *end; start; start = end) {
    if (sheet->separator == ' ') start += strspn(start, " ");
    bool is_quoted = false;
    for (end = start; *end && (is_quoted || *end != sheet->separator); end++)
      is_quoted ^= *end == '"';
    if (*end) *end++ = 0;
    else end = NULL;
    if (row->extent == MOST_COLUMNS)
      fail_input("%s:%d: more than %d columns", sheet->path, line.number, MOST_COLUMNS);
    row->cells[row->extent] = trimmed(start);
    if (*row->cells[row->extent++]) row->count = row->extent;
  }
  if (sheet->separator == ' ') row->extent = row->count;
}

bool parse_number(const char *cell, double *value) {
  char plain[LONGEST_NUMBER + 1], *end;
  const bool has_minus = strncmp(cell, "\xe2\x88\x92", 3) == 0;
  if (has_minus) cell += 3;
  const size_t length = strspn(cell, "0123456789+-.,eEdD");
  if (!length || cell[length] || length > LONGEST_NUMBER) return false;
  memcpy(plain, cell, length + 1);
  char *comma = strchr(plain, ','), *exponent = strpbrk(plain, "dD");
  if (comma) *comma = '.';
  if (exponent) *exponent = 'e';
  *value = (has_minus ? -1 : 1) * strtod(plain, &end);
  return !*end && isfinite(*value);
}

static bool may_part_thousands(const char *cell, const char *comma) {
  cell += strspn(cell, "+-");
  return *cell != '0' && comma > cell && comma - cell <= 3 && strlen(comma + 1) == 3 &&
         strspn(comma + 1, "0123456789") == 3;
}

double sheet_number(Sheet *sheet, const Row *row, int column) {
  const char *cell = row->cells[column];
  const int line = row->line;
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

void require_one_decimal_mark(const Sheet *sheet) {
  if (sheet->comma_line && (sheet->point_line || !sheet->decimal_comma_line))
    fail_input("%s:%d: the comma in a number may be a decimal mark, or may part thousands; save "
               "the numbers with a decimal point, and no marks between thousands",
               sheet->path, sheet->comma_line);
}

Sheet sheet_read(Pool *pool, const char *path) {
  const Text text = text_as_utf8(file_read(pool, path, "table of cells", MOST_BYTES), path);
  if (strlen(text.bytes) < text.length)
    fail_input("%s: this is not a text file; save the sheet as CSV", path);
  Sheet sheet = {.path = path};
  split_lines(pool, &sheet, text.bytes);
  if (!sheet.line_count) fail_input("%s: the table of cells is empty", path);
  if (!sheet.separator) sheet.separator = guess_separator(&sheet);
  return sheet;
}
