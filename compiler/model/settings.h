// The key "set" of a given entry, which changes the other form before that is solved.
//
// A value may name coefficients of the *reader*, which is the form that has the entry. If it then
// comes to a real number, the other form gets that number. Otherwise the other form gets copies of
// those coefficients, under names that start with outer__. Either way a number of the reader's
// stays a plain number, so a sweep over it compiles nothing.
#pragma once

#include "compiler/model/model.h"

// Changes the other form's document. The reader's coefficients need not have been read yet.
void apply_settings(Pool *pool, const Given *given, json_t *other);

// For a document on a surface, whose point (x, y) is the reader's origin + x first + y second.
// Makes the copies of the reader's coefficients see the reader's coordinates.
void place_settings(Pool *pool, json_t *other, const double *origin, const double *first,
                    const double *second);

// Counts the coefficients that the form's settings name as used.
void note_coefficients_of_settings(Model *model);
