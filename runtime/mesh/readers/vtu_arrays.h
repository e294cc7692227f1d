// The numbers in a VTU file's DataArray elements: as text, in base64 or appended, and perhaps
// compressed by zlib.
#pragma once

#include "runtime/mesh/readers/vtk_numbers.h"
#include "runtime/mesh/readers/xml_tree.h"

// How a file stores its binary arrays.
typedef struct {
  Pool *pool;
  const char *path;
  const char *compressor; // empty for none
  NumberType header;      // of the lengths before an array
  bool is_big_endian, appends_base64;
  const char *appended, *end; // the first may be NULL
} VtuEncoding;

VtuEncoding vtu_encoding(Pool *pool, Text file, const char *path, XmlTree tree);

// A whole number from 0 up, or `absent`.
long vtu_count(const VtuEncoding *encoding, const XmlElement *element, const char *attribute,
               long absent);

VtkArray vtu_array(const VtuEncoding *encoding, const XmlElement *element);
