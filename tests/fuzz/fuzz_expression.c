// The first byte picks the key that the rest is the expression for.
#include "tests/fuzz/harness.h"

static const char form[] =
    "{\"degree\": 2, \"fields\": {\"u\": {\"space\": \"H1\", \"test\": \"v\"}, \"E\": {\"space\": "
    "\"Hcurl\", \"test\": \"F\"},"
    " \"q\": {\"space\": \"Hdiv\", \"test\": \"w\"}}, \"coefficients\": {\"a\": 2, \"b\": "
    "{\"one\": \"[x, y, c]\"}, \"c\": \"x\"},"
    " \"bilinear\": \"(c*u*v + inner(E, F) + inner(q, w))*dx\", \"linear\": \"v*dx\"}";

void exercise_input(Pool *pool, Text input) {
  static const char *const keys[] = {"bilinear", "linear", "functionals.f", "coefficients.c",
                                     "exact.E"};
  if (input.length < 2) return;
  json_t *document = document_parse(pool, form, sizeof form - 1, "fuzz");
  json_t *expression = json_in_pool(pool, json_string_nocheck(input.bytes + 1));
  document_set(pool, document, keys[(unsigned char)input.bytes[0] % LENGTH(keys)], expression);
  compile_document(pool, document);
}
