// What the files that read a form share.
#pragma once

#include "compiler/form/cursor.h"
#include "compiler/form/form.h"

#define CHOICE(at, names) cursor_choice(at, names, LENGTH(names), 0)

// A string is parsed. A number is of the kind `numbers`, and a list is a vector or a matrix.
const Syntax *read_value(Cursor at, SyntaxKind numbers);

// NULL if the key is absent.
const Syntax *read_expression(Cursor at);

const Cursor *read_members(Cursor at, int *count);
int read_point(Cursor at, double *point);
const char *read_path(Cursor at, const char *folder);

// One region, or a list of them.
Region *read_regions(Cursor at, int *count);

// Fails if the name is a word of the language, or belongs to an unknown or a given field.
void require_unused(Cursor at, const Form *form, const char *name);

// "mesh.grade".
GradeSpec read_grade(Cursor at);

// "fields", then "given", and then "coefficients".
void read_unknowns(Cursor at, Form *form);
void read_given(Cursor at, const char *folder, Form *form, GivenReader reader, void *context);
void read_coefficients(Cursor at, Form *form);

// "exact", "initial" and "dirichlet", which come after all other expressions of the problem. Then
// it is known whether the form is complex, and the unknowns are divided into their parts.
void read_data_of_unknowns(Cursor root, Form *form);

// "bilinear" with "linear" or "eigenproblem", or "residual"; then "time" and "sweep".
void read_equations(Cursor root, Form *form);

// "functionals", "probes", "results" and "output".
void read_results(Cursor root, const char *folder, Form *form);

// "degree", which a form with "accuracy" may leave out.
int read_degree(Cursor root);

// "accuracy", which comes after the results that it names.
void read_accuracy(Cursor at, Form *form);

// Takes error_indicator out of the output's fields, as it is a value by cell and no expression.
void take_error_indicator(Form *form);
