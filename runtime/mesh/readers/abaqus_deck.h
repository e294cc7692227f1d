// The syntax of an Abaqus input file: cards, each a keyword line and the data lines under it.
//
//     ** a comment
//     *Element, type=C3D4, elset="Hot part"
//     1,  7, 3, 9, 12
//
// Case and spaces do not matter in keywords and in the names of parameters, and either may be cut
// short. A card has the whole word, if it is one that riesz acts on.
#pragma once

#include "runtime/mesh/readers/loader.h"

// The keywords that make nodes or elements which the file does not list, and those that join cells.
#define GENERATING_KEYWORDS "NGEN NFILL NCOPY NMAP ELGEN ELCOPY IMPORT SYMMETRICMODELGENERATION"
#define CONSTRAINING_KEYWORDS "TIE MPC EQUATION CONTACT CONTACTPAIR EMBEDDEDELEMENT"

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
bool card_is_among(const Card *card, const char *keywords);

// NULL if the card has no such parameter, in which case card_required fails.
const char *card_parameter(const Card *card, const char *name);
const char *card_required(const Card *card, const char *name);

// Whether a parameter's value is `word`, in any case and perhaps cut short.
bool is_short_for(const char *value, const char *word);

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
