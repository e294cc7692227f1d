#include "compiler/codegen/names.h"

#include "compiler/support/keymap.h"

#include <string.h>

enum { LONGEST_STEM = 48, KEY_SIZE = 64, COMMENT_WIDTH = 92 };

struct Names {
  Pool *pool;
  KeyMap *taken;
};

static const char *const reserved[] = {
    "alignas",       "alignof",      "asm",      "auto",          "bool",
    "break",         "case",         "char",     "const",         "constexpr",
    "continue",      "default",      "do",       "double",        "else",
    "enum",          "extern",       "false",    "float",         "for",
    "goto",          "if",           "inline",   "int",           "long",
    "nullptr",       "register",     "restrict", "return",        "short",
    "signed",        "sizeof",       "static",   "static_assert", "struct",
    "switch",        "thread_local", "true",     "typedef",       "typeof",
    "typeof_unqual", "union",        "unsigned", "void",          "volatile",
    "while",         "defined",      "linux",    "unix",          "i386",
    "NDEBUG",        "batch",        "scratch",  "constants",     "slab",
    "layer",         "orbit",        "stream",   "slice",         "i",
};

Names *names_create(Pool *pool) {
  Names *names = NEW(pool, Names);
  *names = (Names){pool, keymap_create(pool, KEY_SIZE)};
  return names;
}

static bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

const char *names_claim(Names *names, const char *wanted) {
  char *stem = string_copy(names->pool, wanted, strnlen(wanted, LONGEST_STEM));
  for (char *c = stem; *c; c++)
    if (!is_letter(*c) && (*c < '0' || *c > '9')) *c = '_';
  const bool is_ours = strncasecmp(stem, "rz_", 3) == 0 || strncasecmp(stem, "riesz_", 6) == 0;
  if (!is_letter(*stem) || is_ours || string_find(stem, reserved, LENGTH(reserved)) >= 0)
    stem = string_format(names->pool, "my_%s", stem);
  int serial = keymap_count(names->taken);
  for (const char *name = stem;; name = string_format(names->pool, "%s_%d", stem, serial++)) {
    char key[KEY_SIZE] = {0};
    memcpy(key, name, strnlen(name, KEY_SIZE));
    const int before = keymap_count(names->taken);
    if (keymap_intern(names->taken, key) == before) return name;
  }
}

void write_comment(Text *out, const char *line) {
  text_printf(out, "// ");
  int column = 0;
  for (const char *c = line; *c; c++, column++) {
    if (*c == ' ' && column + (int)strcspn(c + 1, " ") > COMMENT_WIDTH) {
      text_printf(out, "\n//    ");
      column = 3;
    }
    // A backslash or a trigraph could join the next line to this one.
    const bool is_plain = *c >= ' ' && *c <= '~' && *c != '\\' && *c != '?';
    text_append(out, is_plain ? c : (unsigned char)*c < ' ' ? " " : "_", 1);
  }
  text_printf(out, "\n");
}
