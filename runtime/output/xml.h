// Escapes text for the XML files that ParaView reads.
#pragma once

#include "compiler/support/text.h"

// For the value of an attribute. XML has no way to write most control characters.
const char *xml_escaped(Pool *pool, const char *text);
