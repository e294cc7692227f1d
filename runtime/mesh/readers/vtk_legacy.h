// Reads VTK's legacy format, in ASCII or binary, up to version 5.1.
#pragma once

#include "compiler/support/text.h"
#include "runtime/mesh/building/element_list.h"

void vtk_legacy_read(ElementList *list, Text file);
