// runtime/data reads and writes the data of fields: tables of cells and saved states. This header
// brings the fields of the key "given" from those sources, or from another form.
//
// Every rank reads the files for itself, so a call that is not collective may fail on some ranks
// only.
#pragma once

#include "runtime/operators/known.h"

#include "runtime/operators/complex_numbers.h"

// The document of an entry's form, from that form's file, with "set" applied. If it has no degree,
// it takes the reader's. If the reader is on a surface, so is a form that names no other mesh.
json_t *given_document(Pool *pool, const Given *given, Text file);

// A GivenReader, whose context is NULL. It refuses a chain of forms that comes back on itself.
SpaceSpec read_given_space(Pool *pool, const Given *given, void *context);

// Fails on a state file or a table that is not of this mesh.
void check_given_data(Pool *parent, const Form *form, const BaseMesh *base);

// Collective. Reads every state file and table.
void load_given_data(Pool *parent, Knowns *knowns);

// Collective. Copies a given field from the solution of its form. Fails if that has another mesh.
void take_given_solution(Pool *pool, Knowns *knowns, int given, const Form *other,
                         const State *solution);

// Sets an entry that has the key "result".
void take_given_number(Knowns *knowns, int given, double complex number);
