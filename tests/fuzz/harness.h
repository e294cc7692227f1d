// Any input must be accepted or refused as bad input: no crash, no leak, no other failure.
#pragma once

#include "compiler/form/document.h"

#include <stdint.h>

// Each target defines this.
void exercise_input(Pool *pool, Text input);

// Checks the form and emits its kernels.
void compile_document(Pool *pool, json_t *document);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
