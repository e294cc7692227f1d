// A program that runs in a temporary folder. Both go when the pool does, or when this process ends
// in any way, even by a signal.
#pragma once

#include "compiler/support/text.h"

#include <sys/types.h>

typedef struct {
  char *folder;
  const char *log; // of all that the program prints
  pid_t program;   // 0 unless it is running
  pid_t keeper;    // 0 if there is none
  int lifeline;    // the keeper cleans up when this pipe closes
  int status;      // as from waitpid()
} Child;

// Makes the folder in $TMPDIR, or else in /tmp, or else in `last_resort`, which may be NULL.
Child *child_create(Pool *pool, const char *last_resort);

// `words` ends in NULL. Returns 0, or else why the program could not start, as in errno.
int child_start(Child *child, const char *const *words, bool is_in_background);

bool child_is_done(Child *child);
void child_wait(Child *child);
