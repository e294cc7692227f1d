#include "tests/fuzz/harness.h"

void exercise_input(Pool *pool, Text input) {
  compile_document(pool, document_parse(pool, input.bytes, input.length, "fuzz"));
}
