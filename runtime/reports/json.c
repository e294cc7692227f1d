#include "runtime/reports/json.h"

#include <math.h>

json_t *json_number_or_null(double number) {
  return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_numbers(const double *numbers, int count) {
  json_t *list = json_array();
  for (int i = 0; i < count; i++) json_array_append_new(list, json_number_or_null(numbers[i]));
  return list;
}

json_t *json_count(double count) { return json_integer((json_int_t)count); }

json_t *json_text(const char *text) {
  json_t *string = json_string(text);
  if (string) return string;
  char plain[sizeof(Failure)] = "";
  for (size_t i = 0; text[i] && i + 1 < sizeof plain; i++)
    plain[i] = (char)((unsigned char)text[i] < 0x80 ? text[i] : '?');
  return json_string(plain);
}

json_t *json_complex(json_t *real, json_t *imaginary) {
  return imaginary ? json_pack("{so so}", "re", real, "im", imaginary) : real;
}

json_t *json_add_object(json_t *parent, const char *key) {
  json_object_set_new(parent, key, json_object());
  return json_object_get(parent, key);
}
