// Reads MFEM's conforming meshes, versions 1.0 to 1.3, straight or curved.
#pragma once

#include "compiler/support/text.h"
#include "runtime/mesh/building/element_list.h"

void mfem_read(ElementList *list, Text file);
