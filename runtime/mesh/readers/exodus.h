// Reads Exodus II, in any of netCDF's encodings.
#pragma once

#include "compiler/support/text.h"
#include "runtime/mesh/building/element_list.h"

void exodus_read(ElementList *list, Text file);
