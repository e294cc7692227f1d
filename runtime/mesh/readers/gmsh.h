// Reads Gmsh's formats 2.2 and 4.1, ASCII and binary.
#pragma once

#include "compiler/support/text.h"
#include "runtime/mesh/building/element_list.h"

void gmsh_read(ElementList *list, Text file);
