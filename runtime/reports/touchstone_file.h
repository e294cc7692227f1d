// A network's matrices from the rows of a report, as a Touchstone file of version 1.
#pragma once

#include "compiler/form/touchstone.h"
#include "runtime/problem/context.h"

// Collective. Fails if the form's key is wrong, or if its file cannot be written.
void touchstone_check(Pool *parent, Team *team, const Form *form, const char *folder);

// Collective. Writes the file, if the form asks for one, and names it in the report. A frequency at
// which a solve has failed is left out. The team keeps a failure to write.
void touchstone_write(Pool *pool, Context *context, const Form *form, const char *folder,
                      json_t *report);
