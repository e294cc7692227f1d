// The words and numbers of a mesh file, ASCII or binary, with errors that give the place.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  Pool *pool;
  const char *name, *start, *at, *end; // *end is a zero byte
  const char *section;                 // as messages name it
  bool has_comments;                   // from # to the end of the line
  bool may_end_in_number;
  bool is_binary_file, reads_binary;
} Scanner;

Scanner scanner_create(Pool *pool, Text file, const char *name);

_Noreturn void scanner_fail(const Scanner *s, const char *format, ...) PRINTF_LIKE(2);
_Noreturn void scanner_fail_truncated(const Scanner *s);

// The next line that is not blank, trimmed; NULL at the end of the file.
const char *scan_line(Scanner *s);
void scan_past_line_end(Scanner *s);

// One word, or all from a quotation mark to the last on its line.
const char *scan_name(Scanner *s);

// Moves past the next word if it is this one.
bool scan_keyword(Scanner *s, const char *keyword);

// In binary, an int has 4 bytes and a size has 8.
int scan_int(Scanner *s);
long scan_size(Scanner *s);
double scan_real(Scanner *s);
long scan_count(Scanner *s); // a size that is plausible

// Fails unless the rest of the file has room for `count` items.
long plausible_count(const Scanner *s, long count);
