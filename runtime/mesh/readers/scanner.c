#include "runtime/mesh/readers/scanner.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

Scanner scanner_create(Pool *pool, Text file, const char *name) {
  return (Scanner){.pool = pool,
                   .name = name,
                   .start = file.bytes,
                   .at = file.bytes,
                   .end = file.bytes + file.length};
}

void scanner_fail(const Scanner *s, const char *format, ...) {
  char cause[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (s->is_binary_file) fail_input("%s: byte %td: %s", s->name, s->at - s->start, cause);
  long line = 1;
  for (const char *c = s->start; c < s->at; c++) line += *c == '\n';
  fail_input("%s:%ld: %s", s->name, line, cause);
}

void scanner_fail_truncated(const Scanner *s) {
  scanner_fail(s, "the file ends inside %.40s: it is truncated", s->section);
}

static void skip_spaces(Scanner *s) {
  while (s->at < s->end) {
    if (s->has_comments && *s->at == '#') s->at += strcspn(s->at, "\r\n");
    else if (isspace((unsigned char)*s->at)) s->at++;
    else return;
  }
}

const char *scan_line(Scanner *s) {
  skip_spaces(s);
  if (s->at == s->end) return NULL;
  const char *start = s->at, *end = start;
  while (end < s->end && *end != '\n' && *end != '\r') end++;
  s->at = end;
  while (isspace((unsigned char)end[-1])) end--;
  return string_copy(s->pool, start, (size_t)(end - start));
}

const char *scan_name(Scanner *s) {
  skip_spaces(s);
  const bool is_quoted = *s->at == '"';
  const char *start = s->at + is_quoted, *end = is_quoted
                                                    ? memrchr(start, '"', strcspn(start, "\r\n"))
                                                    : start + strcspn(start, " \t\r\n");
  if (!end || end == s->at) scanner_fail(s, "expected a name in quotation marks");
  s->at = end + is_quoted;
  return string_copy(s->pool, start, (size_t)(end - start));
}

bool scan_keyword(Scanner *s, const char *keyword) {
  skip_spaces(s);
  const size_t length = strlen(keyword);
  if (strncmp(s->at, keyword, length) != 0 || isgraph((unsigned char)s->at[length])) return false;
  s->at += length;
  return true;
}

void scan_past_line_end(Scanner *s) {
  while (s->at < s->end && *s->at++ != '\n') continue;
}

static void scan_bytes(Scanner *s, void *value, size_t size) {
  if ((size_t)(s->end - s->at) < size) scanner_fail_truncated(s);
  memcpy(value, s->at, size);
  s->at += size;
}

static void accept_number(Scanner *s, const char *end, const char *wanted) {
  if (s->at == s->end || (end == s->end && !s->may_end_in_number)) scanner_fail_truncated(s);
  if (*s->at == '$')
    scanner_fail(s, "%.40s ends too soon: it holds less than its count says", s->section);
  if (end == s->at || (end < s->end && !isspace((unsigned char)*end)))
    scanner_fail(s, "expected %s in %.40s", wanted, s->section);
  s->at = end;
}

long scan_size(Scanner *s) {
  int64_t value;
  if (s->reads_binary) {
    scan_bytes(s, &value, sizeof value);
    return value;
  }
  char *end;
  skip_spaces(s);
  errno = 0;
  value = strtol(s->at, &end, 10);
  if (errno == ERANGE) scanner_fail(s, "this number is too large");
  accept_number(s, end, "a whole number");
  return value;
}

int scan_int(Scanner *s) {
  int32_t small = 0;
  if (s->reads_binary) scan_bytes(s, &small, sizeof small);
  const long value = s->reads_binary ? small : scan_size(s);
  if (value < -INT_MAX || value > INT_MAX) scanner_fail(s, "the number %ld is too large", value);
  return (int)value;
}

double scan_real(Scanner *s) {
  double value;
  if (s->reads_binary) {
    scan_bytes(s, &value, sizeof value);
    return value;
  }
  char *end;
  skip_spaces(s);
  value = strtod(s->at, &end);
  accept_number(s, end, "a number");
  return value;
}

long scan_count(Scanner *s) { return plausible_count(s, scan_size(s)); }

long plausible_count(const Scanner *s, long count) {
  if (count < 0 || count > s->end - s->at)
    scanner_fail(s,
                 "%.40s announces %ld items, more than the file holds: it is truncated or damaged",
                 s->section, count);
  return count;
}
