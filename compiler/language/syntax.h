// The expression language as written: its syntax tree and its parser.
#pragma once

#include "compiler/support/text.h"

enum { MAX_EXPRESSION_BYTES = 1 << 20, MAX_NESTING = 200 };

typedef enum {
  SYNTAX_NUMBER,
  SYNTAX_PARAMETER, // a plain number in "coefficients", which kernels read at run time
  SYNTAX_NAME,
  SYNTAX_STRING,
  SYNTAX_LIST,
  SYNTAX_CALL,
  SYNTAX_INDEX,
  SYNTAX_SUM, // of any number of terms; a difference has a negated term
  SYNTAX_NEGATION,
  SYNTAX_PRODUCT,
  SYNTAX_QUOTIENT,
  SYNTAX_POWER,
  SYNTAX_COMPARISON, // `name` is the operator
  SYNTAX_PARTIAL,    // f.dx(i), with the children f and i
  SYNTAX_KEYWORD,    // the argument name=child
  SYNTAX_IMAGINARY,  // `number` times i
} SyntaxKind;

typedef struct Syntax {
  SyntaxKind kind;
  double number;
  const char *name;
  const struct Syntax **children;
  int child_count;
  bool has_imaginary; // it is an imaginary literal, or holds one
  const char *place;  // "form.json: bilinear"
  const char *source; // the whole expression; NULL for a JSON number or list
  int offset, length; // the token that a message points at
} Syntax;

const Syntax *parse_expression(Pool *pool, const char *source, const char *place);
bool is_identifier(const char *name);

Syntax *syntax_create(Pool *pool, SyntaxKind kind, const char *place);
void syntax_add_child(Pool *pool, Syntax *parent, const Syntax *child);

// Fails with the place, the cause, and the expression with a caret under the node.
_Noreturn void syntax_fail(const Syntax *at, const char *format, ...) PRINTF_LIKE(2);
