#include "runtime/mesh/readers/vtk_legacy.h"

#include "runtime/mesh/readers/scanner.h"
#include "runtime/mesh/readers/vtk_grid.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

// Keywords and counts are always text. In a binary file the values follow on the next line, with
// the most significant byte first.
typedef struct {
  Scanner s;
  VtkPiece piece;
  long tuples;      // in each array of the current POINT_DATA or CELL_DATA
  bool is_of_cells; // which of the two it is
} Reader;

static bool is_word(const char *word, const char *keyword) {
  return strcasecmp(word, keyword) == 0;
}

// NULL at the end of the file.
static const char *next_word(Scanner *s) {
  while (s->at < s->end && (isspace((unsigned char)*s->at) || !*s->at)) s->at++;
  const char *start = s->at;
  while (s->at < s->end && !isspace((unsigned char)*s->at)) s->at++;
  return s->at > start ? string_copy(s->pool, start, (size_t)(s->at - start)) : NULL;
}

static const char *scan_word(Scanner *s) {
  const char *word = next_word(s);
  if (!word) scanner_fail_truncated(s);
  return word;
}

// Moves past the next word if it is this one, in any case.
static bool accept_word(Scanner *s, const char *keyword) {
  const char *start = s->at + strspn(s->at, " \t\r\n");
  if (strncasecmp(start, keyword, strlen(keyword)) != 0 ||
      !isspace((unsigned char)start[strlen(keyword)]))
    return false;
  s->at = start + strlen(keyword);
  return true;
}

// A name has %20 for a space, and the like.
static const char *scan_array_name(Scanner *s) {
  Text name = text_create(s->pool);
  for (const char *c = scan_word(s); *c; c++) {
    char letter = *c;
    if (letter == '%' && isxdigit((unsigned char)c[1]) && isxdigit((unsigned char)c[2])) {
      letter = (char)strtol((char[]){c[1], c[2], 0}, NULL, 16);
      c += 2;
    }
    text_append(&name, &letter, 1);
  }
  return name.bytes;
}

// Arrays

static const char *take_bytes(Scanner *s, double count) {
  if (count > (double)(s->end - s->at)) scanner_fail_truncated(s);
  s->at += (long)count;
  return s->at - (long)count;
}

// In binary, the first two bits of a string say how many bytes give its length.
static void skip_strings(Scanner *s, long count) {
  scan_past_line_end(s);
  for (long i = 0; i < count; i++) {
    if (!s->is_binary_file) {
      scan_past_line_end(s);
      continue;
    }
    const unsigned char first = (unsigned char)*take_bytes(s, 1);
    double length = first & 63;
    for (int more = (8 >> (first >> 6)) - 1; more > 0; more--)
      length = 256 * length + (unsigned char)*take_bytes(s, 1);
    take_bytes(s, length);
  }
}

static void skip_values(Scanner *s, long count, double size) {
  if (s->is_binary_file) {
    scan_past_line_end(s);
    take_bytes(s, ceil((double)count * size));
    return;
  }
  for (long i = 0; i < count; i++) {
    s->at += strspn(s->at, " \t\r\n");
    if (!*s->at) scanner_fail_truncated(s);
    s->at += strcspn(s->at, " \t\r\n");
  }
}

static NumberType known_type(const Scanner *s, const char *name) {
  const NumberType type = number_type(name);
  if (!type.size) scanner_fail(s, "\"%.40s\" in %.40s is no type of number", name, s->section);
  return type;
}

static VtkArray read_values(Scanner *s, const char *type_name, long count) {
  const NumberType type = known_type(s, type_name);
  VtkArray array = {
      .components = 1, .is_integer = type.is_integer, .count = plausible_count(s, count)};
  if (s->is_binary_file) {
    scan_past_line_end(s);
    decode_numbers(s->pool, take_bytes(s, (double)count * type.size), type, true, &array);
    return array;
  }
  array.values = NEW_ARRAY(s->pool, double, count);
  for (long i = 0; i < count; i++) array.values[i] = scan_real(s);
  return array;
}

// What follows METADATA ends at an empty line.
static void skip_metadata(Scanner *s) {
  if (!accept_word(s, "METADATA")) return;
  do scan_past_line_end(s);
  while (s->at < s->end && s->at[strspn(s->at, " \t\r")] != '\n');
}

// An array of the data. It is kept if it is one of the cells' that can matter.
static void read_data(Reader *r, const char *name, const char *type, long components, long tuples) {
  Scanner *s = &r->s;
  const long count = components * tuples;
  if (is_word(type, "string") || is_word(type, "utf8_string")) {
    skip_strings(s, plausible_count(s, count));
  } else if (is_word(type, "bit")) {
    skip_values(s, count, 1.0 / 8);
  } else if (r->is_of_cells && vtk_wants_array(name, (int)components)) {
    VtkArray array = read_values(s, type, count);
    array.name = name;
    array.components = (int)components;
    *APPEND(s->pool, r->piece.cell_arrays, r->piece.cell_array_count) = array;
  } else {
    skip_values(s, count, known_type(s, type).size);
  }
  skip_metadata(s);
}

// At most INT_MAX, so that the product of two cannot overflow.
static long scan_extent(Scanner *s) {
  const int extent = scan_int(s);
  if (extent < 0) scanner_fail(s, "a count in %.40s is negative", s->section);
  return extent;
}

static void read_field(Reader *r) {
  Scanner *s = &r->s;
  scan_word(s);
  for (long arrays = scan_count(s); arrays > 0; arrays--) {
    const char *name = scan_array_name(s);
    if (string_equal(name, "NULL_ARRAY")) continue;
    const long components = scan_extent(s), tuples = scan_extent(s);
    read_data(r, name, scan_word(s), components, tuples);
  }
}

static void read_scalars(Reader *r) {
  Scanner *s = &r->s;
  const char *name = scan_array_name(s), *type = scan_word(s);
  const long components = isdigit((unsigned char)s->at[strspn(s->at, " \t")]) ? scan_extent(s) : 1;
  if (accept_word(s, "LOOKUP_TABLE")) scan_word(s);
  read_data(r, name, type, components, r->tuples);
}

// The attributes that can hold no groups.
static void skip_attribute(Reader *r, const char *keyword) {
  static const struct {
    const char *keyword;
    int components;
  } plain[] = {{"VECTORS", 3},    {"NORMALS", 3},      {"TENSORS", 9},   {"TENSORS6", 6},
               {"GLOBAL_IDS", 1}, {"PEDIGREE_IDS", 1}, {"EDGE_FLAGS", 1}};
  Scanner *s = &r->s;
  long components = -1, tuples = r->tuples;
  for (int i = 0; i < LENGTH(plain); i++)
    if (is_word(keyword, plain[i].keyword)) components = plain[i].components;
  const bool is_table = is_word(keyword, "LOOKUP_TABLE"),
             is_colour = is_table || is_word(keyword, "COLOR_SCALARS");
  if (components < 0 && !is_colour && !is_word(keyword, "TEXTURE_COORDINATES"))
    scanner_fail(s,
                 "expected a keyword such as CELLS or SCALARS, but found \"%.40s\"; does the "
                 "section before it hold more than its count says?",
                 keyword);
  scan_word(s);
  if (components < 0) components = scan_extent(s);
  if (is_table) tuples = 4;
  Reader skipping = {.s = *s};
  read_data(&skipping, "", is_colour ? "unsigned_char" : scan_word(&skipping.s), components,
            tuples);
  *s = skipping.s;
}

// The grid

// Before version 5, each cell is its number of points and then the points.
static void read_counted_cells(Reader *r, long cells, long size) {
  VtkArray *points = &r->piece.connectivity, *ends = &r->piece.ends;
  *points = read_values(&r->s, "int", size);
  *ends = (VtkArray){.count = cells, .values = NEW_ARRAY(r->s.pool, double, cells)};
  points->count = 0;
  for (long cell = 0, at = 0; cell < cells; cell++) {
    const double count = at < size ? points->values[at++] : -1;
    if (!(count >= 0 && count <= (double)(size - at)))
      scanner_fail(&r->s, "cell %ld runs past the %ld numbers that CELLS announces", cell, size);
    for (long i = 0; i < (long)count; i++) points->values[points->count++] = points->values[at++];
    ends->values[cell] = (double)points->count;
  }
}

static void read_cells(Reader *r) {
  Scanner *s = &r->s;
  const long count = scan_count(s), size = scan_count(s);
  if (!accept_word(s, "OFFSETS")) {
    read_counted_cells(r, count, size);
    return;
  }
  const VtkArray offsets = read_values(s, scan_word(s), count);
  skip_metadata(s);
  if (count && offsets.values[0] != 0) scanner_fail(s, "the first of the OFFSETS must be 0");
  if (count) r->piece.ends = (VtkArray){.count = count - 1, .values = offsets.values + 1};
  if (!accept_word(s, "CONNECTIVITY")) scanner_fail(s, "expected CONNECTIVITY after the OFFSETS");
  r->piece.connectivity = read_values(s, scan_word(s), size);
}

static void read_section(Reader *r, const char *keyword) {
  Scanner *s = &r->s;
  s->section = keyword;
  if (is_word(keyword, "POINTS")) {
    const long count = scan_count(s);
    r->piece.points = read_values(s, scan_word(s), MAX_DIM * count);
    r->piece.points.components = MAX_DIM;
  } else if (is_word(keyword, "CELLS")) {
    read_cells(r);
  } else if (is_word(keyword, "CELL_TYPES")) {
    r->piece.types = read_values(s, "int", scan_count(s));
  } else if (is_word(keyword, "CELL_DATA") || is_word(keyword, "POINT_DATA")) {
    r->is_of_cells = is_word(keyword, "CELL_DATA");
    r->tuples = scan_extent(s);
  } else if (is_word(keyword, "FIELD")) {
    read_field(r);
  } else if (is_word(keyword, "SCALARS")) {
    read_scalars(r);
  } else {
    skip_attribute(r, keyword);
  }
  skip_metadata(s);
}

// The second line is a title, and may be empty.
static void read_header(Scanner *s) {
  s->section = "the header";
  scan_line(s);
  scan_past_line_end(s);
  Scanner untitled = *s;
  const bool has_title = !(accept_word(&untitled, "ASCII") || accept_word(&untitled, "BINARY")) ||
                         !accept_word(&untitled, "DATASET");
  if (has_title) scan_line(s);
  const bool is_binary = accept_word(s, "BINARY");
  if (!is_binary && !accept_word(s, "ASCII"))
    scanner_fail(s, "expected ASCII or BINARY after the title");
  if (!accept_word(s, "DATASET")) scanner_fail(s, "expected DATASET");
  const char *kind = scan_word(s);
  if (!is_word(kind, "UNSTRUCTURED_GRID"))
    scanner_fail(s, "this VTK file holds %.40s, but " VTK_GRID_ADVICE, kind);
  s->is_binary_file = is_binary;
}

void vtk_legacy_read(ElementList *list, Text file) {
  Reader r = {.s = scanner_create(list->pool, file, list->name)};
  r.s.may_end_in_number = true;
  read_header(&r.s);
  for (const char *keyword; (keyword = next_word(&r.s));) read_section(&r, keyword);
  vtk_add_grid(list, &r.piece, 1);
}
