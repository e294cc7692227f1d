// JSON as people write it, and changes to it by key path.
#pragma once

#include "compiler/support/text.h"

#include <jansson.h>

enum { MAX_DOCUMENT_BYTES = 16 << 20, MAX_DOCUMENT_DEPTH = 64 };

// Hands one reference to the pool.
json_t *json_in_pool(Pool *pool, json_t *value);

// Accepts UTF-8 or UTF-16, comments and trailing commas; refuses a repeated key. An integer that
// does not fit 64 bits becomes a real.
json_t *document_parse(Pool *pool, const char *bytes, size_t length, const char *name);

// JSON if `text` is JSON, and otherwise the text as a string.
json_t *document_parse_value(Pool *pool, const char *text);

// Sets a copy of `value` at a path such as "dirichlet.0.on", creating objects on the way.
// A null value removes the key. A name on the path may have dots of its own.
void document_set(Pool *pool, json_t *document, const char *path, const json_t *value);

// "a number", "a list", ...
const char *json_kind(const json_t *value);
