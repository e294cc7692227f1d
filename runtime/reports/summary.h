// A report in words.
#pragma once

#include "compiler/form/document.h"

const char *summarise(Pool *pool, json_t *report);
