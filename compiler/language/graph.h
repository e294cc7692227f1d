// compiler/language is the expression language: its syntax, its algebra and its calculus. All of
// them end in scalar expressions, held as a graph in which equal expressions are one node.
// Nodes are numbered as they are made, so operands always come before their users.
#pragma once

#include "compiler/support/text.h"

enum { MAX_NODES = 200000 };

typedef enum {
  OP_NUMBER,
  // Leaves, told apart by `Leaf`.
  OP_CONSTANT, // a number that the runtime supplies for each cell
  OP_MISSING,  // where a coefficient has no value
  OP_COORDINATE,
  OP_JACOBIAN, // d x[component] / d xi[index]
  OP_NORMAL,
  OP_STORED, // the node numbered `index`, computed ahead at every point
  OP_TRIAL,
  OP_TEST,
  OP_KNOWN, // a field whose values are given, such as the solution
  // Operations.
  OP_ADD,
  OP_SUB,
  OP_MUL,
  OP_DIV,
  OP_NEG,
  OP_SELECT, // operand 1 where operand 0 is not zero, and else operand 2
  OP_LESS,
  OP_LESS_EQUAL,
  OP_EQUAL,
  OP_MIN,
  OP_MAX,
  OP_ABS,
  OP_SQRT,
  // From here on, operations are calls into libm.
  OP_POW,
  OP_ATAN2,
  OP_SIN,
  OP_COS,
  OP_TAN,
  OP_ATAN,
  OP_EXP,
  OP_LOG,
  OP_SINH,
  OP_COSH,
  OP_TANH,
  // A leaf again, put here because digests hold these numbers: `index` times i. See complex.h.
  OP_IMAGINARY,
  // Calls into libm again.
  OP_ERF,
  OP_FLOOR,
  OP_COUNT
} Op;

typedef struct {
  const char *name;
  int operands;
} OpInfo;

extern const OpInfo op_info[OP_COUNT];

typedef struct {
  int index; // of the constant, coefficient, field or reference axis
  int component;
  int derivative; // 1 for the field's grad, curl or div
  int reference;  // 1 for values on the reference cell, before the pullback
} Leaf;

// What a node depends on: a bit for each kind of leaf, and one for any call into libm.
typedef unsigned Uses;
#define USES(op) (1U << (op))
#define USES_LIBM USES(OP_POW)
#define USES_IMAGINARY USES(OP_ADD)
#define USES_ARGUMENT (USES(OP_TRIAL) | USES(OP_TEST))
#define USES_FIELD (USES_ARGUMENT | USES(OP_KNOWN))
#define USES_GEOMETRY (USES(OP_COORDINATE) | USES(OP_JACOBIAN) | USES(OP_NORMAL))
#define USES_POINT (USES_FIELD | USES_GEOMETRY | USES(OP_STORED))

typedef struct Node {
  Op op;
  int id;
  Uses uses;
  double number;
  Leaf leaf;
  const struct Node *operand[3];
  const char *name; // for generated code; may be NULL
} Node;

typedef const Node *Expr;
typedef struct Graph Graph;

// Whether x^2.5 and sqrt(x)^5 are multiplied out, as released kernels have them, or stay powers,
// whose derivatives are finite at zero.
typedef enum { POWERS_EXPANDED, POWERS_SMOOTH } Powers;

// `place` names the form in the message about a graph past MAX_NODES.
Graph *graph_create(Pool *pool, const char *place, Powers powers);
Powers graph_powers(const Graph *graph);
Pool *graph_pool(const Graph *graph);
int graph_size(const Graph *graph);
Expr graph_node(const Graph *graph, int id);

Expr make_number(Graph *graph, double number);
Expr make_leaf(Graph *graph, Op op, Leaf leaf);

// Folds numbers and simplifies. Operands that the operation does not take are NULL.
Expr make(Graph *graph, Op op, Expr a, Expr b, Expr c);

// Names the node unless it has a name.
Expr named(Graph *graph, Expr e, const char *name);

static inline Expr add(Graph *g, Expr a, Expr b) { return make(g, OP_ADD, a, b, NULL); }
static inline Expr subtract(Graph *g, Expr a, Expr b) { return make(g, OP_SUB, a, b, NULL); }
static inline Expr multiply(Graph *g, Expr a, Expr b) { return make(g, OP_MUL, a, b, NULL); }
static inline Expr divide(Graph *g, Expr a, Expr b) { return make(g, OP_DIV, a, b, NULL); }
static inline Expr apply(Graph *g, Op op, Expr a) { return make(g, op, a, NULL, NULL); }
static inline bool is_number(Expr e, double number) {
  return e->op == OP_NUMBER && e->number == number;
}
static inline bool is_zero(Expr e) { return is_number(e, 0); }
static inline bool is_leaf(Expr e) { return e->op < OP_ADD || e->op == OP_IMAGINARY; }
static inline int operand_count(Expr e) {
  return e->operand[2] ? 3 : e->operand[1] ? 2 : e->operand[0] ? 1 : 0;
}

double op_evaluate(Op op, double a, double b, double c);

typedef struct {
  Expr *nodes;
  int count;
} NodeList;

// The roots and all they depend on, operands first.
NodeList graph_closure(Pool *pool, const Graph *graph, const Expr *roots, int count);

// Where a closure has one of its nodes.
int node_position(NodeList closure, Expr node);

// Rebuilds `e` with each node replaced by what `replace` returns for it, unless that is NULL.
Expr substitute(Graph *graph, Expr e, Expr (*replace)(Graph *, Expr node, const void *context),
                const void *context);
