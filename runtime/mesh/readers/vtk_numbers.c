#include "runtime/mesh/readers/vtk_numbers.h"

#include <stdint.h>
#include <string.h>
#include <strings.h>

NumberType number_type(const char *name) {
  static const struct {
    const char *xml, *legacy;
    NumberType type;
  } types[] = {
      {"Int8", "char", {1, true, true}},
      {"Int8", "signed_char", {1, true, true}},
      {"UInt8", "unsigned_char", {1, true, false}},
      {"Int16", "short", {2, true, true}},
      {"UInt16", "unsigned_short", {2, true, false}},
      {"Int32", "int", {4, true, true}},
      {"Int32", "vtkIdType", {4, true, true}},
      {"UInt32", "unsigned_int", {4, true, false}},
      {"Int64", "long", {8, true, true}},
      {"UInt64", "unsigned_long", {8, true, false}},
      {"Float32", "float", {4, false, true}},
      {"Float64", "double", {8, false, true}},
  };
  if (strncasecmp(name, "vtktype", strlen("vtktype")) == 0) name += strlen("vtktype");
  for (int i = 0; i < LENGTH(types); i++)
    if (strcasecmp(name, types[i].xml) == 0 || strcasecmp(name, types[i].legacy) == 0)
      return types[i].type;
  return (NumberType){0};
}

double decode_number(const unsigned char *bytes, NumberType type, bool is_big_endian) {
  const bool is_negative =
      type.is_integer && type.is_signed && bytes[is_big_endian ? 0 : type.size - 1] >> 7;
  uint64_t bits = is_negative ? UINT64_MAX : 0;
  for (int i = 0; i < type.size; i++)
    bits = bits << 8 | bytes[is_big_endian ? i : type.size - 1 - i];
  if (type.is_integer) return is_negative ? -(double)~bits - 1 : (double)bits;
  if (type.size == sizeof(float)) {
    float single;
    memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
    return single;
  }
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

void decode_numbers(Pool *pool, const void *bytes, NumberType type, bool is_big_endian,
                    VtkArray *array) {
  array->values = NEW_ARRAY(pool, double, array->count);
  for (long i = 0; i < array->count; i++)
    array->values[i] =
        decode_number((const unsigned char *)bytes + i * type.size, type, is_big_endian);
}
