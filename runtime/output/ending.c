#include "runtime/output/ending.h"

#include "compiler/support/failure.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

// Returns an error number, or 0. A write that stops short has run out of room.
static int write_at(int file, off_t place, const char *text) {
  const ssize_t written = pwrite(file, text, strlen(text), place);
  return written < 0 ? errno : (size_t)written < strlen(text) ? ENOSPC : 0;
}

void file_replace_ending(const char *path, const char *ending, const char *longer) {
  const int file = open(path, O_WRONLY | O_CLOEXEC);
  if (file < 0) fail_environment("%s: cannot add to the file: %s", path, strerror(errno));
  const off_t size = lseek(file, 0, SEEK_END), place = size - (off_t)strlen(ending);
  int error = write_at(file, place, longer);
  if (error && ftruncate(file, size) == 0) write_at(file, place, ending);
  if (close(file) != 0 && !error) error = errno;
  if (error) fail_environment("%s: cannot add to the file: %s", path, strerror(error));
}
