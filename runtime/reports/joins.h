// The periodic joins of a mesh, as `riesz check` shows them.
#pragma once

#include "compiler/form/document.h"
#include "runtime/mesh/base.h"

// A new list, with an entry for each pair of surfaces and each motion between them: "from" and "to"
// (a name, a tag or null), "faces", and "translation" or else "rotation_degrees".
json_t *list_joins(Pool *pool, const BaseMesh *base);

// That list in words. It writes nothing for a mesh that is not periodic.
void write_joins(Text *out, const json_t *joins);
