#include "compiler/language/syntax.h"

#include <stdarg.h>
#include <stdio.h>

enum { CONTEXT = 60 }; // bytes shown on either side of the caret

Syntax *syntax_create(Pool *pool, SyntaxKind kind, const char *place) {
  Syntax *node = NEW(pool, Syntax);
  node->kind = kind;
  node->place = place;
  return node;
}

void syntax_add_child(Pool *pool, Syntax *parent, const Syntax *child) {
  *APPEND(pool, parent->children, parent->child_count) = child;
  parent->has_imaginary |= child->has_imaginary;
}

static bool continues_character(char byte) { return (byte & 0xc0) == 0x80; }

void syntax_fail(const Syntax *at, const char *format, ...) {
  char cause[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (!at->source) fail_input("%.600s: %s", at->place, cause);

  int start = at->offset > CONTEXT ? at->offset - CONTEXT : 0, end = at->offset;
  while (start < end && continues_character(at->source[start])) start++;
  while (at->source[end] && end < at->offset + CONTEXT) end++;
  while (end > at->offset && continues_character(at->source[end])) end--;

  char line[2 * CONTEXT + 1] = "", marks[2 * CONTEXT + 2] = "";
  int column = 0;
  for (int i = start; i < end; i++) {
    line[i - start] = (char)((unsigned char)at->source[i] < ' ' ? ' ' : at->source[i]);
    if (continues_character(at->source[i]) || i >= at->offset + at->length) continue;
    marks[column++] = (char)(i < at->offset ? ' ' : i == at->offset ? '^' : '~');
  }
  if (end == at->offset) marks[column] = '^';
  fail_input("%.600s: %s\n  %s%s%s\n  %s%s", at->place, cause, start ? "..." : "", line,
             at->source[end] ? "..." : "", start ? "   " : "", marks);
}
