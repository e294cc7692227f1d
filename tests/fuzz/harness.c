#include "tests/fuzz/harness.h"

#include "compiler/compiler.h"
#include "compiler/model/check.h"

#include <stdio.h>
#include <stdlib.h>

void compile_document(Pool *pool, json_t *document) {
  const Form *form = form_read(pool, document, "fuzz", ".");
  Model *model = check_form(pool, form, form->mesh.dim ? form->mesh.dim : 3, FIRST_WEIGHTED_ABI);
  if (form->mesh.map) check_box_map(model);
  const Program program = program_create(model, 1);
  if (form->degree < 4 && form->quadrature.count < 8) emit_standalone(pool, &program);
}

static void run(void *input) { exercise_input(((Text *)input)->pool, *(Text *)input); }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Text input = text_create(pool_create(NULL));
  text_append(&input, data, size);
  Failure failure;
  if (!attempt(run, &input, &failure) && (failure.kind != FAILURE_INPUT || !*failure.message)) {
    fprintf(stderr, "not refused as bad input: %s\n", failure.message);
    abort();
  }
  pool_destroy(input.pool);
  return 0;
}
