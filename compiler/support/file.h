// Reading files whole, and writing them whole or not at all.
#pragma once

#include "compiler/support/text.h"

#include <stdio.h>

// The path "-" is standard input. `what` names the file's role in a message.
Text file_read(Pool *pool, const char *path, const char *what, size_t size_limit);

// Recodes UTF-16 as UTF-8 and drops a byte-order mark. Other bytes pass unchanged.
Text text_as_utf8(Text text, const char *name);

// A file under a temporary name, which the pool removes unless it is published. It then
// replaces the file that the path leads to, whose mode it keeps. A symbolic link stays a link.
typedef struct {
  FILE *stream;
  const char *path;
  const char *target; // the path with its symbolic links followed
  char *temporary_path;
} Draft;

Draft *draft_open(Pool *pool, const char *path);

// Closing syncs the draft to the disk, and fails if a write did. Publishing closes the draft if it
// is still open.
void draft_close(Draft *draft);
void draft_publish(Draft *draft);

void file_write(Pool *pool, const char *path, const void *bytes, size_t length);

// Creates the folder and its missing parents. On failure errno says why.
bool folder_create(Pool *pool, const char *path, unsigned mode);

// `path` as seen from `folder`, unless it is absolute.
const char *path_resolve(Pool *pool, const char *folder, const char *path);
const char *path_folder(Pool *pool, const char *path);
const char *path_base(const char *path);
