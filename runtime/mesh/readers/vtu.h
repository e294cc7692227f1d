// Reads VTU, which is VTK's XML format for unstructured grids.
#pragma once

#include "compiler/support/text.h"
#include "runtime/mesh/building/element_list.h"

void vtu_read(ElementList *list, Text file);
