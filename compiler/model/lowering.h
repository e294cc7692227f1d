// The state and the calls that the files which implement lower.h share.
#pragma once

#include "compiler/model/lower.h"

// Bounds the recursion, through coefficients too, so that a small stack is enough.
enum { MAX_DEPTH = 400 };

// The coefficients that are being lowered, from the innermost out.
typedef struct Enclosing {
  int coefficient;
  const struct Enclosing *outer;
} Enclosing;

typedef struct Lowering {
  Model *model;
  Graph *graph;
  Scope scope;
  int depth;
  const char *parameter_name; // for a coefficient's plain numbers; NULL makes literals of them
  const Enclosing *enclosing;
  // If not NULL, it sees each node first, and returns whether it has given the node a value.
  bool (*own_meaning)(struct Lowering *l, const Syntax *node, Tensor *value);
  void *own_context;
} Lowering;

static inline Lowering lowering_start(Model *model, Scope scope) {
  return (Lowering){.model = model, .graph = model->graph, .scope = scope};
}

// Counts one more level of recursion, which the caller takes off `depth` again.
void lowering_descend(Lowering *l, const Syntax *node);

Tensor lower_expression(Lowering *l, const Syntax *node);

// `use` is the name that asks for the coefficient, if any does.
Tensor lower_coefficient(const Lowering *outer, int index, const Syntax *use);

// The same without the cache, for a lowering in which some name has its own meaning.
Tensor lower_coefficient_anew(const Lowering *outer, int index, const Syntax *use);

// A call of grad, curl or div, and `f.dx(i)`. Their operands may hold fields.
bool is_derivative(const Syntax *call);
Tensor lower_derivative(Lowering *l, const Syntax *call, const Syntax *operand);
Tensor lower_partial(Lowering *l, const Syntax *node);

// A call of interp.
Tensor lower_interpolant(Lowering *l, const Syntax *call);

// An unknown, a test function or a known function, as a place in an expression means it.
typedef struct {
  const char *name;
  const SpaceSpec *space;
  Op op;
  int first; // the leaves' index for its first part; with OP_CONSTANT, a GlobalUse
} Reference;

// Whether the node is the name of a function, or previous(), Dt() or Dt(Dt()) of one.
bool resolve_reference(const Lowering *l, const Syntax *node, Reference *reference);

// A reference's value, or the derivative that its space has.
Tensor reference_tensor(const Lowering *l, const Reference *reference, int derivative);

Tensor component_tensor(const Lowering *l, const Reference *r, int component, int derivative);

// One entry of an unknown in R that is too long for a vector. `node` is the indexing.
Tensor long_reference_entry(Lowering *l, const Reference *reference, const Syntax *node);

// The greatest distance between two corners of the cell.
Tensor lower_cell_diameter(const Lowering *l);

// Dt of any expression.
Tensor lower_rate(Lowering *l, const Syntax *call);

// The space of the unknown, test function or given field with this name, or NULL.
const SpaceSpec *space_named(const Form *form, const char *name);
int find_unknown(const Form *form, const char *name, bool *is_test);

void list_given_parts(Model *model);

static inline bool is_call(const Syntax *node, const char *name) {
  return node->kind == SYNTAX_CALL && string_equal(node->name, name);
}

static inline bool is_measure(const Syntax *node) {
  return (node->kind == SYNTAX_NAME || node->kind == SYNTAX_CALL) &&
         (string_equal(node->name, "dx") || string_equal(node->name, "ds"));
}
