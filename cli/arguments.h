// Reads the command line, and says what is wrong with it.
#pragma once

#include <stdbool.h>

typedef enum {
  COMMAND_SOLVE,
  COMMAND_CHECK,
  COMMAND_COMPILE,
  COMMAND_SERVE,
  COMMAND_BENCH,
  COMMAND_EXAMPLE,
  COMMAND_HELP,
  COMMAND_VERSION
} Command;

enum { MOST_WORDS = 4096, MOST_DEGREES = 64 };

typedef struct {
  Command command;
  const char *form; // or the name of an example
  const char *kernels, *folder;
  bool json;
  int ranks;                  // 0 unless it is given
  char *settings[MOST_WORDS]; // each KEY=VALUE
  char *petsc[MOST_WORDS];    // the program's name, then PETSc's options
  int degrees[MOST_DEGREES];
  int setting_count, petsc_count, degree_count;
  char error[512]; // empty if all is well
} Arguments;

extern const char usage[];

void parse_arguments(int argc, char **argv, Arguments *arguments);
