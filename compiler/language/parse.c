// Recursive descent, a function a rule:
//
//   expression = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//   sum        = product {("+" | "-") product}
//   product    = unary {("*" | "/") unary}
//   unary      = ("+" | "-") unary | power
//   power      = postfix [("^" | "**") unary]
//   postfix    = primary {"[" arguments "]" | ".dx(" arguments ")" | ".T"}
//   primary    = number | string | name ["(" arguments ")"] | "(" arguments ")"
//              | "[" arguments "]"
//   arguments  = argument {"," argument} [","]
//   argument   = [name "="] expression
#include "compiler/language/syntax.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef enum { TOKEN_END, TOKEN_NUMBER, TOKEN_NAME, TOKEN_STRING, TOKEN_SYMBOL } TokenKind;

typedef struct {
  Pool *pool;
  const char *source, *place;
  TokenKind kind; // of the next token
  int offset, length;
  int depth;
} Parser;

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Any character beyond ASCII counts as a letter, so that Greek names work.
static bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || (unsigned char)c >= 0x80;
}

// Text pasted from a page brings no-break spaces.
static int space_length(const char *at) {
  return *at && strchr(" \t\r\n", *at) ? 1 : strncmp(at, "\xc2\xa0", 2) == 0 ? 2 : 0;
}

static int name_length(const char *at) {
  int length = 0;
  while ((is_letter(at[length]) && !space_length(at + length)) || (length && is_digit(at[length])))
    length++;
  return length;
}

bool is_identifier(const char *name) { return *name && !name[name_length(name)]; }

static int number_length(const char *at) {
  const char *const digits = "0123456789";
  size_t length = strspn(at, digits);
  if (at[length] == '.') length += 1 + strspn(at + length + 1, digits);
  if (at[length] == 'e' || at[length] == 'E') {
    const size_t exponent = length + 1 + (at[length + 1] == '+' || at[length + 1] == '-');
    if (is_digit(at[exponent])) length = exponent + strspn(at + exponent, digits);
  }
  return (int)length + ((at[length] == 'j' || at[length] == 'J') && name_length(at + length) == 1);
}

static Syntax *node_here(const Parser *parser, SyntaxKind kind) {
  Syntax *node = syntax_create(parser->pool, kind, parser->place);
  node->source = parser->source;
  node->offset = parser->offset;
  node->length = parser->length;
  node->name = string_copy(parser->pool, parser->source + parser->offset, (size_t)parser->length);
  return node;
}

static _Noreturn void fail_here(const Parser *parser, const char *cause) {
  syntax_fail(node_here(parser, SYNTAX_NAME), "%s", cause);
}

static void advance(Parser *parser) {
  parser->offset += parser->length;
  while (space_length(parser->source + parser->offset))
    parser->offset += space_length(parser->source + parser->offset);
  const char *at = parser->source + parser->offset;
  if (!*at) {
    parser->kind = TOKEN_END;
    parser->length = 0;
  } else if (is_digit(*at) || (*at == '.' && is_digit(at[1]))) {
    parser->kind = TOKEN_NUMBER;
    parser->length = number_length(at);
  } else if (is_letter(*at)) {
    parser->kind = TOKEN_NAME;
    parser->length = name_length(at);
  } else if (*at == '"' || *at == '\'') {
    const char *end = strchr(at + 1, *at);
    parser->kind = TOKEN_STRING;
    parser->length = end ? (int)(end - at) + 1 : 1;
    if (!end) fail_here(parser, "this quotation mark is never closed");
  } else {
    parser->kind = TOKEN_SYMBOL;
    parser->length = 1 + ((strchr("<>=!", *at) && at[1] == '=') || (*at == '*' && at[1] == '*'));
  }
}

static bool sees(const Parser *parser, const char *symbol) {
  return parser->kind == TOKEN_SYMBOL && (size_t)parser->length == strlen(symbol) &&
         strncmp(parser->source + parser->offset, symbol, strlen(symbol)) == 0;
}

static bool accept(Parser *parser, const char *symbol) {
  if (!sees(parser, symbol)) return false;
  advance(parser);
  return true;
}

static void expect(Parser *parser, const char *symbol) {
  if (!accept(parser, symbol))
    fail_here(parser, string_format(parser->pool, "expected \"%s\"", symbol));
}

// Consumes the next token as a node, with `first` as its first child unless that is NULL.
static Syntax *take(Parser *parser, SyntaxKind kind, const Syntax *first) {
  Syntax *node = node_here(parser, kind);
  if (first) syntax_add_child(parser->pool, node, first);
  advance(parser);
  return node;
}

static const Syntax *expression(Parser *parser);
static const Syntax *unary(Parser *parser);

static const Syntax *argument(Parser *parser) {
  const Syntax *value = expression(parser);
  if (value->kind != SYNTAX_NAME || !accept(parser, "=")) return value;
  Syntax *keyword = pool_copy(parser->pool, value, 1, sizeof *value);
  keyword->kind = SYNTAX_KEYWORD;
  syntax_add_child(parser->pool, keyword, expression(parser));
  return keyword;
}

static const Syntax *arguments(Parser *parser, Syntax *node, const char *closing) {
  do syntax_add_child(parser->pool, node, argument(parser));
  while (accept(parser, ",") && !sees(parser, closing));
  expect(parser, closing);
  return node;
}

static const Syntax *primary(Parser *parser) {
  if (parser->kind == TOKEN_NUMBER) {
    Syntax *node = take(parser, SYNTAX_NUMBER, NULL);
    char *suffix;
    node->number = strtod(node->name, &suffix);
    node->has_imaginary = *suffix != '\0';
    if (node->has_imaginary) node->kind = SYNTAX_IMAGINARY;
    if (!isfinite(node->number)) syntax_fail(node, "this number is too large");
    return node;
  }
  if (parser->kind == TOKEN_STRING) {
    Syntax *node = take(parser, SYNTAX_STRING, NULL);
    node->name = string_copy(parser->pool, node->name + 1, (size_t)node->length - 2);
    return node;
  }
  if (parser->kind == TOKEN_NAME) {
    Syntax *node = take(parser, SYNTAX_NAME, NULL);
    if (!accept(parser, "(")) return node;
    node->kind = SYNTAX_CALL;
    if (string_equal(node->name, "CellDiameter") && accept(parser, ")")) return node;
    return arguments(parser, node, ")");
  }
  if (sees(parser, "[")) return arguments(parser, take(parser, SYNTAX_LIST, NULL), "]");
  if (!sees(parser, "(")) fail_here(parser, "expected a number, a name or a bracket");
  // Round brackets with commas make a list too, as Python's tuples do.
  const Syntax *tuple = arguments(parser, take(parser, SYNTAX_LIST, NULL), ")");
  return tuple->child_count == 1 ? tuple->children[0] : tuple;
}

// What follows a dot. f.dx(i, j) stands for f.dx(i).dx(j).
static const Syntax *attribute(Parser *parser, const Syntax *operand) {
  Syntax *word = node_here(parser, SYNTAX_CALL);
  const bool is_transpose = string_equal(word->name, "T");
  if (!is_transpose && !string_equal(word->name, "dx"))
    fail_here(parser, "expected dx(i) or T after the dot; functions are written without a module");
  advance(parser);
  if (is_transpose) {
    word->name = "transpose";
    syntax_add_child(parser->pool, word, operand);
    return word;
  }
  expect(parser, "(");
  do {
    Syntax *partial = pool_copy(parser->pool, word, 1, sizeof *word);
    partial->kind = SYNTAX_PARTIAL;
    syntax_add_child(parser->pool, partial, operand);
    syntax_add_child(parser->pool, partial, expression(parser));
    operand = partial;
  } while (accept(parser, ","));
  expect(parser, ")");
  return operand;
}

static const Syntax *postfix(Parser *parser) {
  const Syntax *node = primary(parser);
  while (sees(parser, "[") || sees(parser, "."))
    node = accept(parser, ".") ? attribute(parser, node)
                               : arguments(parser, take(parser, SYNTAX_INDEX, node), "]");
  return node;
}

static const Syntax *power(Parser *parser) {
  const Syntax *base = postfix(parser);
  if (!sees(parser, "^") && !sees(parser, "**")) return base;
  Syntax *node = take(parser, SYNTAX_POWER, base);
  syntax_add_child(parser->pool, node, unary(parser));
  return node;
}

static const Syntax *negation(Parser *parser, const Syntax *(*operand)(Parser *)) {
  Syntax *node = take(parser, SYNTAX_NEGATION, NULL);
  syntax_add_child(parser->pool, node, operand(parser));
  return node;
}

static const Syntax *unary(Parser *parser) {
  if (++parser->depth > MAX_NESTING) fail_here(parser, "nested deeper than the limit of 200");
  const Syntax *node = sees(parser, "-")     ? negation(parser, unary)
                       : accept(parser, "+") ? unary(parser)
                                             : power(parser);
  parser->depth--;
  return node;
}

static const Syntax *product(Parser *parser) {
  const Syntax *left = unary(parser);
  while (sees(parser, "*") || sees(parser, "/")) {
    Syntax *node = take(parser, sees(parser, "*") ? SYNTAX_PRODUCT : SYNTAX_QUOTIENT, left);
    syntax_add_child(parser->pool, node, unary(parser));
    left = node;
  }
  return left;
}

static const Syntax *sum(Parser *parser) {
  const Syntax *first = product(parser);
  if (!sees(parser, "+") && !sees(parser, "-")) return first;
  Syntax *node = node_here(parser, SYNTAX_SUM);
  syntax_add_child(parser->pool, node, first);
  while (sees(parser, "+") || sees(parser, "-"))
    syntax_add_child(parser->pool, node,
                     accept(parser, "+") ? product(parser) : negation(parser, product));
  return node;
}

static const Syntax *expression(Parser *parser) {
  static const char *const comparisons[] = {"<", "<=", ">", ">=", "==", "!="};
  const Syntax *left = sum(parser);
  for (int i = 0; i < LENGTH(comparisons); i++) {
    if (!sees(parser, comparisons[i])) continue;
    Syntax *node = take(parser, SYNTAX_COMPARISON, left);
    syntax_add_child(parser->pool, node, sum(parser));
    return node;
  }
  return left;
}

const Syntax *parse_expression(Pool *pool, const char *source, const char *place) {
  if (strlen(source) > MAX_EXPRESSION_BYTES)
    fail_input("%s: the expression is longer than the limit of %d bytes", place,
               MAX_EXPRESSION_BYTES);
  Parser parser = {.pool = pool, .source = source, .place = place};
  advance(&parser);
  const Syntax *tree = expression(&parser);
  if (parser.kind != TOKEN_END)
    fail_here(&parser, "expected an operator or the end of the expression");
  return tree;
}
