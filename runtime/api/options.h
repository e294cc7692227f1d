// The options that riesz starts PETSc with.
#pragma once

#include "runtime/problem/context.h"

typedef struct {
  int count;
  char **words; // a program's name first, and NULL last
} Options;

// Copies the caller's arguments, which may be none, and adds those that keep PETSc from reading
// .petscrc files and from catching signals. PETSc goes on pointing at the result.
Options *options_keep(int count, char *const *words);
void options_forget(void);

// Warns of each option among those arguments that PETSc has not used so far.
void options_warn_of_unused(Context *context);
