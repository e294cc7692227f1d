// Decides on which side of a surface a term is evaluated, when its fields live in some volumes
// only.
//
// A kernel on facets sees one cell. The *trace* of a field is what the DOFs on the facet determine:
// its value and tangential gradient in H1, its tangential part and normal curl in H(curl), and its
// normal part in H(div). Both cells of a facet hold those DOFs, so either can read a trace.
// Anything beyond the trace must be read in a cell where the field lives.
#pragma once

#include "compiler/model/piecewise.h"

// The *named fields* are the form's unknowns, and after them its given fields.
static inline int named_field_count(const Form *form) {
  return form->unknown_count + form->given_count;
}
const SpaceSpec *named_field_space(const Form *form, int field);
const char *named_field_name(const Form *form, int field);

// The named field that a leaf of a part or of a known function belongs to.
int named_field_of(const Model *model, Expr leaf);

// The set of the *local* fields: the named fields with the key "in".
unsigned local_fields(const Form *form);

// The set of the named fields in some expressions, and all that the expressions read on a facet.
unsigned fields_read(const Model *model, const Expr *roots, int count);
Reading reading_of(const Model *model, const Expr *roots, int count);

// The cell that n leaves, the cell that n enters, or neither if each lacks something.
typedef enum { SIDE_LEFT, SIDE_ENTERED, SIDE_NEITHER } Side;

// `left` and `entered` are the sets of the named fields that live in those two cells. `has_from`
// says that the user has named the left cell, which then gives whatever both cells have.
Side choose_side(Reading reading, bool has_from, unsigned left, unsigned entered);

// `e` with -n for n, as the cell that n enters must compute it.
Expr with_normal_reversed(const Model *model, Expr e);

// An integral or a Dirichlet condition with a local field, kept to be checked against the mesh.
typedef struct LocalTerm {
  Support support;
  unsigned factors; // the local fields without each of which it is void
  int condition;    // the number of the Dirichlet condition, or -1 for an integral
  const Syntax *at; // its measure or its value; NULL for a Dirichlet value of zero
} LocalTerm;

// Writes the term as each side that may evaluate it must see it, and returns the number of terms.
enum { MAX_SIDES = 2 };
int place_term(Model *model, Term term, const Syntax *measure, Term *placed);

// Adds a checked Dirichlet condition to the model's local terms, if it has a local field.
void note_dirichlet_condition(Model *model, int condition);

// What a Dirichlet value reads. Its coefficients come from whichever cell gives its fields.
Reading dirichlet_reading(const Model *model, int condition);
