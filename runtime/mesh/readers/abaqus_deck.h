// The syntax of an Abaqus input file: cards, each a keyword line and the data lines under it.
//
//     ** a comment
//     *Element, type=C3D4, elset="Hot part"
//     1,  7, 3, 9, 12
//
// Case and spaces do not matter in keywords and in the names of parameters.
#pragma once

#include "runtime/mesh/readers/loader.h"

typedef struct {
  const char *text, *file;
  long number;
} DeckLine;

typedef struct {
  const char *name, *value; // the name is in capitals, and the value is empty if there is none
} Parameter;

typedef struct {
  const char *keyword; // in capitals, with no spaces
  DeckLine place;
  Parameter *parameters;
  DeckLine *lines;
  int parameter_count, line_count;
} Card;

typedef struct {
  Card *cards;
  int count;
} Deck;

// The cards before the first *STEP, with every included file in its place.
const Deck *deck_load(Pool *pool, Text file, const char *path, Loader loader);

_Noreturn void deck_fail(const DeckLine *line, const char *format, ...) PRINTF_LIKE(2);

bool card_is(const Card *card, const char *keyword);

// NULL if the card has no such parameter, in which case card_required fails.
const char *card_parameter(const Card *card, const char *name);
const char *card_required(const Card *card, const char *name);

// Walks along the fields of a line, which commas part.
typedef struct {
  const DeckLine *line;
  const char *rest,
      *start; // the current field is `length` bytes at `start`, with no spaces round it
  size_t length;
} Fields;

Fields fields_of(const DeckLine *line);

// Past the end of the line it returns false, and the field is empty.
bool next_field(Fields *fields);

// Without quotation marks.
const char *field_text(Pool *pool, const Fields *fields);
long field_integer(const Fields *fields);

// An empty field is zero.
double field_real(const Fields *fields);

const char *in_capitals(Pool *pool, const char *text);
