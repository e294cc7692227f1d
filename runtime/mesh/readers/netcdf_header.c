#include "runtime/mesh/readers/netcdf_header.h"

#include <stdint.h>

// Numbers are big-endian, and everything is padded to whole words.
enum { WORD = 4, LONG_WORD = 8 };

typedef struct {
  Text file;
  const char *name;
  size_t at, count_size, offset_size;
  double *lengths; // by dimension; 0 for the one that grows with time
  size_t dimension_count;
} Header;

static void require(const Header *h, bool is_sound) {
  if (!is_sound)
    fail_input(
        "%s: byte %zu: the header announces more than the file holds: it is truncated or damaged",
        h->name, h->at);
}

static void skip_bytes(Header *h, size_t size) {
  size += -size % WORD;
  require(h, size <= h->file.length - h->at);
  h->at += size;
}

static uint64_t take_number(Header *h, size_t size) {
  skip_bytes(h, size);
  uint64_t number = 0;
  for (size_t i = h->at - size; i < h->at; i++)
    number = number << 8 | (unsigned char)h->file.bytes[i];
  return number;
}

static size_t take_count(Header *h) {
  const uint64_t count = take_number(h, h->count_size);
  require(h, count <= h->file.length);
  return count;
}

// A list is a tag and a count, and each of its items starts with a name.
static size_t take_list(Header *h) {
  skip_bytes(h, WORD);
  return take_count(h);
}

static void skip_name(Header *h) { skip_bytes(h, take_count(h)); }

static size_t take_type_size(Header *h) {
  static const size_t sizes[] = {0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
  const uint64_t type = take_number(h, WORD);
  require(h, type > 0 && type < LENGTH(sizes));
  return sizes[type];
}

static void skip_attributes(Header *h) {
  for (size_t n = take_list(h); n > 0; n--) {
    skip_name(h);
    const size_t size = take_type_size(h);
    skip_bytes(h, size * take_count(h));
  }
}

static void check_variable(Header *h) {
  skip_name(h);
  double bytes = 1;
  for (size_t axes = take_count(h); axes > 0; axes--) {
    const size_t dimension = take_count(h);
    require(h, dimension < h->dimension_count);
    bytes *= h->lengths[dimension];
  }
  skip_attributes(h);
  bytes *= (double)take_type_size(h);
  skip_bytes(h, h->count_size);
  const double start = (double)take_number(h, h->offset_size);
  require(h, bytes == 0 || start + bytes <= (double)h->file.length);
}

// Version 2 has long offsets, and version 5 long counts as well.
size_t netcdf_check_header(Pool *pool, Text file, const char *name) {
  Header h = {.file = file, .name = name};
  const uint64_t version = take_number(&h, WORD) & 0xff;
  h.count_size = version == 5 ? LONG_WORD : WORD;
  h.offset_size = version == 1 ? WORD : LONG_WORD;
  skip_bytes(&h, h.count_size);
  for (size_t n = take_list(&h); n > 0; n--) {
    skip_name(&h);
    *APPEND(pool, h.lengths, h.dimension_count) = (double)take_number(&h, h.count_size);
  }
  skip_attributes(&h);
  for (size_t n = take_list(&h); n > 0; n--) check_variable(&h);
  return h.at;
}
