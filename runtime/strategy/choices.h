// The decisions that riesz has made, each with its reason, for the report and for -ksp_view.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  const char *name, *value;
  const char *reason; // gives the measured figure, and the threshold that it was held against
  bool is_of_multigrid;
} Choice;

typedef struct {
  Pool *pool;
  Choice *items;
  int count;
  bool are_of_multigrid; // marks the choices that are added meanwhile
} Choices;

// Copies its texts. A later choice of the same name replaces the earlier one.
void choices_add(Choices *choices, const char *name, const char *value, const char *reason_format,
                 ...) PRINTF_LIKE(4);
void choices_add_all(Choices *choices, const Choices *others);

// Removes the choices that only the multigrid would have used.
void choices_drop_multigrid(Choices *choices);
