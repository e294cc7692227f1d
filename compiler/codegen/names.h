// The only ways in which a form's own text reaches generated C: as identifiers and in comments.
#pragma once

#include "compiler/support/text.h"

typedef struct Names Names;

Names *names_create(Pool *pool);

// An identifier like `wanted` that means nothing to C or the templates, and is new in this scope.
const char *names_claim(Names *names, const char *wanted);

// Writes `line` as // comments, wrapped, and with nothing that could end or extend a comment.
void write_comment(Text *out, const char *line);
