// Arrays of numbers, and the pieces of a grid that they make, as both of VTK's file formats store
// them.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  int size; // in bytes
  bool is_integer, is_signed;
} NumberType;

// Whole numbers are held as doubles too, which is exact for any count or tag.
typedef struct {
  const char *name;
  int components;
  bool is_integer;
  long count; // of values
  double *values;
} VtkArray;

// Cell c has the points from connectivity[ends[c - 1]] up to connectivity[ends[c]].
typedef struct {
  VtkArray points, connectivity, ends, types;
  VtkArray *cell_arrays;
  int cell_array_count;
} VtkPiece;

// Takes a name of the XML format, such as Float32, or of the legacy one, such as unsigned_char. The
// size is 0 for any other.
NumberType number_type(const char *name);

// Fills the array's `count` values from binary data.
void decode_numbers(Pool *pool, const void *bytes, NumberType type, bool is_big_endian,
                    VtkArray *array);

double decode_number(const unsigned char *bytes, NumberType type, bool is_big_endian);
