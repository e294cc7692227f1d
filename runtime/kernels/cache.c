#include "runtime/kernels/cache.h"

#include "compiler/support/file.h"
#include "runtime/kernels/aot.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_ENTRY = 256 << 20 };

static bool is_private(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && status.st_uid == geteuid() &&
         !(status.st_mode & (S_IWGRP | S_IWOTH));
}

const char *cache_folder(Pool *pool) {
  const char *chosen = getenv("RIESZ_CACHE_DIR"), *xdg = getenv("XDG_CACHE_HOME"),
             *home = getenv("HOME");
  const char *folder = chosen && *chosen
                           ? string_format(pool, "%s%s", *chosen == '/' ? "" : "./", chosen)
                       : xdg && *xdg == '/' ? string_format(pool, "%s/riesz", xdg)
                       : home && *home      ? string_format(pool, "%s/.cache/riesz", home)
                                            : NULL;
  return folder && folder_create(pool, folder, S_IRWXU) && is_private(folder) ? folder : NULL;
}

// The entry's name is part of the checksum, so an entry copied over another is refused too.
static DigestText checksum(const char *path, const char *bytes, size_t length) {
  Digest digest = digest_start();
  digest_add_string(&digest, path_base(path));
  digest_add(&digest, bytes, length);
  return digest_text(digest);
}

typedef struct {
  Pool *pool;
  const char *path, *built;
  const rz_module *module;
} Entry;

static void load(void *data) {
  Entry *entry = data;
  Pool *scratch = pool_create(entry->pool);
  const Text file = file_read(scratch, entry->path, "cache entry", LARGEST_ENTRY);
  const size_t length = file.length - sizeof(DigestText);
  const bool is_whole =
      file.length > sizeof(DigestText) && memcmp(checksum(entry->path, file.bytes, length).hex,
                                                 file.bytes + length, sizeof(DigestText)) == 0;
  pool_destroy(scratch);
  if (is_whole) entry->module = aot_open(entry->pool, entry->path)[0];
}

const rz_module *cache_load(Pool *pool, const char *path) {
  Entry entry = {.pool = pool, .path = path};
  Failure ignored;
  return is_private(path) && attempt(load, &entry, &ignored) ? entry.module : NULL;
}

static void store(void *data) {
  const Entry *entry = data;
  Text file = file_read(entry->pool, entry->built, "kernels", LARGEST_ENTRY);
  text_append(&file, checksum(entry->path, file.bytes, file.length).hex, sizeof(DigestText));
  Draft *draft = draft_open(entry->pool, entry->path);
  fchmod(fileno(draft->stream), S_IRUSR | S_IWUSR);
  fwrite(file.bytes, 1, file.length, draft->stream);
  draft_publish(draft);
}

bool cache_store(Pool *pool, const char *built, const char *path) {
  Entry entry = {.pool = pool_create(pool), .path = path, .built = built};
  Failure ignored;
  const bool stored = attempt(store, &entry, &ignored);
  pool_destroy(entry.pool);
  return stored;
}
