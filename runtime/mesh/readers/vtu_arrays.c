#include "runtime/mesh/readers/vtu_arrays.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

// zlib shrinks data by no more than this.
enum { BEST_COMPRESSION = 1032 };

VtuEncoding vtu_encoding(Pool *pool, Text file, const char *path, XmlTree tree) {
  const char *end = file.bytes + file.length,
             *mark = tree.rest ? memchr(tree.rest, '_', (size_t)(end - tree.rest)) : NULL;
  const VtuEncoding encoding = {
      .pool = pool,
      .path = path,
      .compressor = xml_attribute(tree.root, "compressor", ""),
      .header = number_type(xml_attribute(tree.root, "header_type", "UInt32")),
      .is_big_endian = string_equal(xml_attribute(tree.root, "byte_order", ""), "BigEndian"),
      .appends_base64 =
          !string_equal(xml_attribute(xml_child(tree.root, "AppendedData"), "encoding", ""), "raw"),
      .appended = mark ? mark + 1 : NULL,
      .end = end};
  if (!encoding.header.is_integer) fail_input("%s: the header_type must be UInt32 or UInt64", path);
  return encoding;
}

long vtu_count(const VtuEncoding *encoding, const XmlElement *element, const char *attribute,
               long absent) {
  const char *text = xml_attribute(element, attribute, "");
  if (!*text) return absent;
  char *end;
  const long count = strtol(text, &end, 10);
  if (end == text || end[strspn(end, " ")] || count < 0 || count > INT_MAX)
    fail_input("%s:%ld: %s must be a whole number from 0 to %d, not \"%.40s\"", encoding->path,
               element->line, attribute, INT_MAX, text);
  return count;
}

// The bytes of one array.
typedef struct {
  const VtuEncoding *encoding;
  const XmlElement *element;
  const char *at, *end;
  bool is_base64;
  unsigned bits; // that base64 has given and no byte has taken
  int bit_count;
} Stream;

static _Noreturn void fail_in(const Stream *s, const char *fault) {
  fail_input("%s:%ld: the array \"%.200s\" %s", s->encoding->path, s->element->line,
             xml_attribute(s->element, "Name", s->element->parent->name), fault);
}

static int base64_digit(char c) {
  if (c >= 'A' && c <= 'Z') return c - 'A';
  if (c >= 'a' && c <= 'z') return c - 'a' + 26;
  if (c >= '0' && c <= '9') return c - '0' + 52;
  return c == '+' ? 62 : c == '/' ? 63 : -1;
}

// Some writers encode the lengths and the data apart, so padding may come in the middle.
static unsigned char base64_byte(Stream *s) {
  while (s->bit_count < CHAR_BIT) {
    if (s->at == s->end) fail_in(s, "is truncated");
    const char c = *s->at++;
    const int digit = base64_digit(c);
    if (digit >= 0) {
      s->bits = (s->bits & 0xff) << 6 | (unsigned)digit;
      s->bit_count += 6;
    } else if (c == '=') {
      s->bit_count = 0;
    } else if (!isspace((unsigned char)c)) {
      fail_in(s, "is truncated, or is not in base64");
    }
  }
  s->bit_count -= CHAR_BIT;
  return (unsigned char)(s->bits >> s->bit_count);
}

static void require_room(const Stream *s, double bytes) {
  if (!(bytes >= 0 && bytes <= (double)(s->end - s->at)))
    fail_in(s, "announces more than the file holds: it is truncated or damaged");
}

static const unsigned char *take_bytes(Pool *pool, Stream *s, double count) {
  require_room(s, count);
  const unsigned char *raw = (const unsigned char *)s->at;
  if (!s->is_base64) {
    s->at += (long)count;
    return raw;
  }
  unsigned char *bytes = NEW_ARRAY(pool, unsigned char, count);
  for (long i = 0; i < (long)count; i++) bytes[i] = base64_byte(s);
  return bytes;
}

static double take_length(Pool *pool, Stream *s) {
  const NumberType type = s->encoding->header;
  return decode_number(take_bytes(pool, s, type.size), type, s->encoding->is_big_endian);
}

// The lengths are the number of blocks, the size of a block, the size of the last (or 0 if it is
// full), and each block's size as compressed.
static const unsigned char *inflate_blocks(Pool *pool, Stream *s, double *size) {
  if (!string_equal(s->encoding->compressor, "vtkZLibDataCompressor"))
    fail_in(s, string_format(
                   pool, "is compressed by %.40s; save the file with zlib, or with no compression",
                   s->encoding->compressor));
  const double blocks = take_length(pool, s), full = take_length(pool, s),
               partial = take_length(pool, s), last = partial > 0 ? partial : full;
  *size = blocks > 0 ? (blocks - 1) * full + last : 0;
  require_room(s, blocks * s->encoding->header.size);
  require_room(s, *size / BEST_COMPRESSION);
  if (full < 0) fail_in(s, "is damaged: its blocks have a negative size");
  double *packed = NEW_ARRAY(pool, double, blocks);
  for (long b = 0; b < (long)blocks; b++) packed[b] = take_length(pool, s);
  unsigned char *bytes = NEW_ARRAY(pool, unsigned char, *size), *next = bytes;
  for (long b = 0; b < (long)blocks; b++) {
    const uLongf expected = (uLongf)(b + 1 < (long)blocks ? full : last);
    const unsigned char *block = take_bytes(pool, s, packed[b]);
    uLongf length = expected;
    if (uncompress(next, &length, block, (uLong)packed[b]) != Z_OK || length != expected)
      fail_in(s, "is damaged: zlib cannot unpack it");
    next += length;
  }
  return bytes;
}

static void read_binary(Stream *s, NumberType type, VtkArray *array) {
  Pool *scratch = pool_create(s->encoding->pool);
  double size;
  const unsigned char *bytes;
  if (*s->encoding->compressor) {
    bytes = inflate_blocks(scratch, s, &size);
  } else {
    size = take_length(scratch, s);
    bytes = take_bytes(scratch, s, size);
  }
  array->count = (long)size / type.size;
  decode_numbers(s->encoding->pool, bytes, type, s->encoding->is_big_endian, array);
  pool_destroy(scratch);
}

static void read_text(const Stream *s, VtkArray *array) {
  for (const char *at = s->at + strspn(s->at, " \t\r\n"); *at; at += strspn(at, " \t\r\n")) {
    char *end;
    *APPEND(s->encoding->pool, array->values, array->count) = strtod(at, &end);
    if (end == at || (*end && !isspace((unsigned char)*end)))
      fail_in(s, string_format(s->encoding->pool, "holds \"%.*s\", which is no number",
                               (int)strcspn(at, " \t\r\n"), at));
    at = end;
  }
}

VtkArray vtu_array(const VtuEncoding *encoding, const XmlElement *element) {
  Stream s = {.encoding = encoding,
              .element = element,
              .at = element->text.bytes,
              .end = element->text.bytes + element->text.length,
              .is_base64 = true};
  const NumberType type = number_type(xml_attribute(element, "type", ""));
  if (!type.size) fail_in(&s, "has no type of number");
  VtkArray array = {.name = xml_attribute(element, "Name", ""),
                    .components = (int)vtu_count(encoding, element, "NumberOfComponents", 1),
                    .is_integer = type.is_integer};
  const char *format = xml_attribute(element, "format", "ascii");
  if (string_equal(format, "appended")) {
    const long offset = vtu_count(encoding, element, "offset", 0);
    if (!encoding->appended || offset > encoding->end - encoding->appended)
      fail_in(&s, "lies past the end of the appended data: the file is truncated");
    s.at = encoding->appended + offset;
    s.end = encoding->end;
    s.is_base64 = encoding->appends_base64;
  }
  if (string_equal(format, "appended") || string_equal(format, "binary"))
    read_binary(&s, type, &array);
  else read_text(&s, &array);
  return array;
}
