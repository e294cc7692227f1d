#include "runtime/mesh/readers/abaqus_deck.h"

#include "compiler/support/file.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEEPEST_INCLUDE = 8, MOST_INCLUDES = 10000, LONGEST_NUMBER = 63 };

void deck_fail(const DeckLine *line, const char *format, ...) {
  char cause[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  fail_input("%s:%ld: %s", line->file, line->number, cause);
}

// Fields

Fields fields_of(const DeckLine *line) { return (Fields){line, line->text, line->text, 0}; }

bool next_field(Fields *fields) {
  const char *start = fields->rest + strspn(fields->rest, " \t"), *end = start;
  for (bool is_quoted = false; *end && (is_quoted || *end != ','); end++) is_quoted ^= *end == '"';
  fields->rest = *end ? end + 1 : end;
  while (end > start && isblank((unsigned char)end[-1])) end--;
  fields->start = start;
  fields->length = (size_t)(end - start);
  return *start;
}

static char *without(char *text, const char *unwanted) {
  char *end = text;
  for (const char *c = text; *c; c++)
    if (!strchr(unwanted, *c)) *end++ = *c;
  *end = 0;
  return text;
}

const char *field_text(Pool *pool, const Fields *fields) {
  return without(string_copy(pool, fields->start, fields->length), "\"");
}

static _Noreturn void fail_expected(const Fields *fields, const char *wanted) {
  deck_fail(fields->line, "expected %s, but found \"%.*s\"", wanted,
            fields->length < LONGEST_NUMBER ? (int)fields->length : LONGEST_NUMBER, fields->start);
}

long field_integer(const Fields *fields) {
  char *end;
  errno = 0;
  const long value = strtol(fields->start, &end, 10);
  if (!fields->length || end != fields->start + fields->length || errno)
    fail_expected(fields, "a whole number");
  return value;
}

// Fortran may write an exponent with D.
double field_real(const Fields *fields) {
  char digits[LONGEST_NUMBER + 1] = {0}, *end;
  if (fields->length > LONGEST_NUMBER) fail_expected(fields, "a number");
  memcpy(digits, fields->start, fields->length);
  if ((end = strpbrk(digits, "dD"))) *end = 'e';
  const double value = strtod(digits, &end);
  if (*end || !isfinite(value)) fail_expected(fields, "a finite number");
  return value;
}

static char *capitalise(char *text) {
  for (char *c = text; *c; c++)
    if (*c >= 'a' && *c <= 'z') *c = (char)(*c - 'a' + 'A');
  return text;
}

const char *in_capitals(Pool *pool, const char *text) {
  return capitalise(string_copy(pool, text, strlen(text)));
}

// Cards

bool card_is(const Card *card, const char *keyword) { return string_equal(card->keyword, keyword); }

const char *card_parameter(const Card *card, const char *name) {
  for (int i = 0; i < card->parameter_count; i++)
    if (string_equal(card->parameters[i].name, name)) return card->parameters[i].value;
  return NULL;
}

const char *card_required(const Card *card, const char *name) {
  const char *value = card_parameter(card, name);
  if (!value || !*value) deck_fail(&card->place, "*%s needs %s=", card->keyword, name);
  return value;
}

bool is_short_for(const char *value, const char *word) {
  return *value && strncasecmp(value, word, strlen(value)) == 0;
}

static const char *plain_word(Pool *pool, const char *start, size_t length) {
  return capitalise(without(string_copy(pool, start, length), "* \t"));
}

// Words that are cut short

// The keywords that riesz acts on, each with its parameters. One that takes a value ends in "=".
static const struct {
  const char *keyword, *parameters;
} known_cards[] = {
    {"NODE", "INPUT= NSET= SYSTEM="},
    {"ELEMENT", "TYPE= ELSET= INPUT= FILE= OFFSET= SOLIDELEMENTNUMBERING="},
    {"ELSET", "ELSET= GENERATE INSTANCE= INTERNAL UNSORTED INPUT="},
    {"SURFACE", "NAME= TYPE= COMBINE= CROP INTERNAL TRIM= NOOFFSET NOTHICK"},
    {"PART", "NAME="},
    {"INSTANCE", "NAME= PART= INSTANCE= LIBRARY="},
    {"INCLUDE", "INPUT="},
};

#define KNOWN_KEYWORDS                                                                             \
  "NODE ELEMENT ELSET SURFACE END PART ENDPART INSTANCE ENDINSTANCE ASSEMBLY ENDASSEMBLY INCLUDE " \
  "SYSTEM STEP " GENERATING_KEYWORDS " " CONSTRAINING_KEYWORDS

static const char *parameters_of(const char *keyword) {
  for (int i = 0; i < LENGTH(known_cards); i++)
    if (string_equal(known_cards[i].keyword, keyword)) return known_cards[i].parameters;
  return "";
}

// The words of a list that begin with `start`: how many, and the last. A whole word counts alone.
typedef struct {
  int count;
  const char *word;
  size_t length;
} Completions;

static Completions completions(const char *start, const char *words) {
  Completions found = {0};
  while (*start && *words) {
    const size_t length = strcspn(words, " =");
    if (strncmp(words, start, strlen(start)) == 0) {
      if (length == strlen(start)) return (Completions){1, words, length};
      found = (Completions){found.count + 1, words, length};
    }
    words += length + strspn(words + length, " =");
  }
  return found;
}

bool card_is_among(const Card *card, const char *keywords) {
  const Completions found = completions(card->keyword, keywords);
  return found.count == 1 && found.length == strlen(card->keyword);
}

static const char *in_full(Pool *pool, const DeckLine *line, const char *word, const char *words) {
  const Completions found = completions(word, words);
  if (found.count > 1)
    deck_fail(line, "\"%s\" is short for several words, such as %.*s; write it out", word,
              (int)found.length, found.word);
  return found.count ? string_copy(pool, found.word, found.length) : word;
}

static void add_parameters(Pool *pool, Card *card, Fields fields) {
  while (next_field(&fields)) {
    const char *equals = memchr(fields.start, '=', fields.length);
    const size_t name_length = equals ? (size_t)(equals - fields.start) : fields.length;
    Parameter parameter = {in_full(pool, fields.line, plain_word(pool, fields.start, name_length),
                                   parameters_of(card->keyword)),
                           ""};
    Fields value = {.rest = equals ? equals + 1 : ""};
    if (next_field(&value)) parameter.value = field_text(pool, &value);
    *APPEND(pool, card->parameters, card->parameter_count) = parameter;
  }
}

// Files

typedef struct {
  Pool *pool;
  Deck *deck;
  Loader loader;
  const char *folder; // of the main file, from which every path starts
  int depth, include_count;
  bool has_ended;
} DeckLoading;

typedef struct {
  char *rest;
  DeckLine line;
} Lines;

// Passes over blank lines and comments, and trims the rest.
static bool next_line(Lines *lines) {
  while (*lines->rest) {
    char *start = lines->rest + strspn(lines->rest, " \t"), *end = start + strcspn(start, "\r\n");
    lines->rest = end + (*end != 0) + (end[0] == '\r' && end[1] == '\n');
    lines->line.number++;
    while (end > start && isblank((unsigned char)end[-1])) end--;
    *end = 0;
    lines->line.text = start;
    if (*start && strncmp(start, "**", 2) != 0) return true;
  }
  return false;
}

// Whether the next line, past blank ones and comments, opens with a parameter. Some programs end
// a keyword line in a comma although data follows, and data may open with the short name of a set.
static bool has_more_parameters(Pool *pool, const Card *card, const char *next) {
  enum { SHORTEST = 3 };
  next += strspn(next, " \t\r\n");
  while (strncmp(next, "**", 2) == 0) {
    next += strcspn(next, "\r\n");
    next += strspn(next, " \t\r\n");
  }
  if (!isalpha((unsigned char)*next)) return false;
  if (memchr(next, '=', strcspn(next, "\r\n"))) return true;
  const char *word = plain_word(pool, next, strcspn(next, ",\r\n"));
  const Completions found = completions(word, parameters_of(card->keyword));
  return strlen(word) >= SHORTEST && found.count == 1 && found.word[found.length] != '=';
}

// A keyword line that ends in a comma may go on.
static Card read_keyword(Pool *pool, Lines *lines) {
  Fields fields = fields_of(&lines->line);
  next_field(&fields);
  const char *word = plain_word(pool, fields.start, fields.length);
  Card card = {.keyword = in_full(pool, &lines->line, word, KNOWN_KEYWORDS), .place = lines->line};
  add_parameters(pool, &card, fields);
  while (string_ends_with(lines->line.text, ",") && has_more_parameters(pool, &card, lines->rest)) {
    next_line(lines);
    add_parameters(pool, &card, fields_of(&lines->line));
  }
  return card;
}

static void add_file(DeckLoading *loading, Text file, const char *path);

static void include(DeckLoading *loading, const Card *card) {
  if (loading->depth == DEEPEST_INCLUDE || ++loading->include_count > MOST_INCLUDES)
    deck_fail(&card->place, "too many files include one another: does one include itself?");
  char *relative = string_format(loading->pool, "%s", card_required(card, "INPUT"));
  for (char *slash = relative; (slash = strchr(slash, '\\'));) *slash = '/';
  const char *path = path_resolve(loading->pool, loading->folder, relative);
  const Text file = loading->loader.load(loading->loader.context, loading->pool, path);
  loading->depth++;
  add_file(loading, text_as_utf8(file, path), path);
  loading->depth--;
}

static void add_card(DeckLoading *loading, Card card) {
  loading->has_ended = card_is(&card, "STEP");
  if (!card_is(&card, "INCLUDE"))
    *APPEND(loading->pool, loading->deck->cards, loading->deck->count) = card;
  const bool is_mesh =
      card_is(&card, "NODE") || card_is(&card, "ELEMENT") || card_is(&card, "ELSET");
  if (card_is(&card, "INCLUDE") || (is_mesh && card_parameter(&card, "INPUT")))
    include(loading, &card);
}

static void add_file(DeckLoading *loading, Text file, const char *path) {
  if (strlen(file.bytes) < file.length)
    fail_input("%s: byte %zu is zero: the file is damaged, or is no text", path,
               strlen(file.bytes));
  Lines lines = {string_copy(loading->pool, file.bytes, file.length), {.file = path}};
  while (!loading->has_ended && next_line(&lines)) {
    if (*lines.line.text == '*') {
      add_card(loading, read_keyword(loading->pool, &lines));
    } else if (loading->deck->count) {
      Card *card = &loading->deck->cards[loading->deck->count - 1];
      *APPEND(loading->pool, card->lines, card->line_count) = lines.line;
    }
  }
}

const Deck *deck_load(Pool *pool, Text file, const char *path, Loader loader) {
  DeckLoading loading = {
      .pool = pool, .deck = NEW(pool, Deck), .loader = loader, .folder = path_folder(pool, path)};
  add_file(&loading, file, path);
  return loading.deck;
}
