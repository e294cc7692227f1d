#include "compiler/support/file.h"

#include <errno.h>
#include <iconv.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void close_stream(void *stream) { fclose(stream); }

Text file_read(Pool *pool, const char *path, const char *what, size_t size_limit) {
  enum { CHUNK = 1 << 16 };
  Pool *open_files = pool_create(pool);
  FILE *stream = string_equal(path, "-") ? stdin : fopen(path, "rbe");
  if (!stream) fail_input("%s: cannot open the %s: %s", path, what, strerror(errno));
  if (stream != stdin) pool_defer(open_files, close_stream, stream);
  struct stat status;
  const size_t stated_size = fstat(fileno(stream), &status) == 0 ? (size_t)status.st_size : 0;
  Text text = text_create(pool);
  char *chunk = NEW_ARRAY(open_files, char, CHUNK);
  for (size_t length; (length = fread(chunk, 1, CHUNK, stream)) > 0;) {
    if (stated_size > size_limit || text.length + length > size_limit)
      fail_input("%s: the %s is larger than the limit of %zu MiB", path, what, size_limit >> 20);
    text_append(&text, chunk, length);
  }
  if (ferror(stream)) fail_input("%s: cannot read the %s: %s", path, what, strerror(errno));
  pool_destroy(open_files);
  return text;
}

// Without a mark, the zero byte beside the first ASCII character gives UTF-16 away.
static const char *utf16_flavour(const Text *text) {
  const unsigned char *byte = (const unsigned char *)text->bytes;
  if (text->length < 2) return NULL;
  if ((byte[0] == 0xff && byte[1] == 0xfe) || (byte[0] && !byte[1])) return "UTF-16LE";
  if ((byte[0] == 0xfe && byte[1] == 0xff) || (!byte[0] && byte[1])) return "UTF-16BE";
  return NULL;
}

static Text recode(Text text, const char *flavour, const char *name) {
  Text utf8 = {.pool = text.pool, .capacity = 2 * text.length + 1};
  utf8.bytes = NEW_ARRAY(text.pool, char, utf8.capacity);
  iconv_t converter = iconv_open("UTF-8", flavour);
  if ((ptrdiff_t)converter == -1) fail_environment("%s: this system cannot decode UTF-16", name);
  char *in = text.bytes, *out = utf8.bytes;
  size_t unread = text.length, room = utf8.capacity - 1;
  iconv(converter, &in, &unread, &out, &room);
  iconv_close(converter);
  if (unread) fail_input("%s: byte %zu is not valid UTF-16", name, text.length - unread);
  utf8.length = (size_t)(out - utf8.bytes);
  return utf8;
}

Text text_as_utf8(Text text, const char *name) {
  const char *flavour = utf16_flavour(&text);
  if (flavour) text = recode(text, flavour, name);
  if (text.length >= 3 && memcmp(text.bytes, "\xef\xbb\xbf", 3) == 0)
    return (Text){text.pool, text.bytes + 3, text.length - 3, text.capacity - 3};
  return text;
}

static void discard(void *resource) {
  const Draft *draft = resource;
  if (draft->stream) fclose(draft->stream);
  if (draft->temporary_path) unlink(draft->temporary_path);
}

// The name at the end of a chain of symbolic links, which need not exist yet.
static const char *link_target(Pool *pool, const char *path) {
  enum { MOST_LINKS = 40 };
  for (int links = 0; links < MOST_LINKS; links++) {
    char target[PATH_MAX];
    const ssize_t length = readlink(path, target, sizeof target);
    if (length <= 0) break;
    path = path_resolve(pool, path_folder(pool, path), string_copy(pool, target, (size_t)length));
  }
  return path;
}

// Only a privileged user may give a file away, and some file systems have no modes. If the group
// cannot be kept, its permissions do not pass to another.
static void copy_permissions(int file, const struct stat *old) {
  const bool keeps_group =
      fchown(file, old->st_uid, old->st_gid) == 0 || fchown(file, (uid_t)-1, old->st_gid) == 0;
  const mode_t mode = old->st_mode & (S_IRWXU | S_IRWXG | S_IRWXO), others = mode & S_IRWXO;
  fchmod(file, keeps_group ? mode : (mode & ~(mode_t)S_IRWXG) | others << 3);
}

Draft *draft_open(Pool *pool, const char *path) {
  struct stat old;
  const bool exists = stat(path, &old) == 0;
  if (!exists && errno != ENOENT)
    fail_input("%s: cannot write the file: %s", path, strerror(errno));
  if (exists && !S_ISREG(old.st_mode))
    fail_input("%s: cannot write the file: something other than a file has that name", path);
  Draft *draft = NEW(pool, Draft);
  *draft = (Draft){.path = path, .target = link_target(pool, path)};
  pool_defer(pool, discard, draft);
  for (int serial = 0; !draft->stream; serial++) {
    char *name = string_format(pool, "%s.%d-%d.part", draft->target, (int)getpid(), serial);
    draft->stream = fopen(name, "wbxe");
    if (draft->stream) draft->temporary_path = name;
    else if (errno == ENOSPC || errno == EDQUOT)
      fail_environment("%s: cannot write the file: %s", path, strerror(errno));
    else if (errno != EEXIST) fail_input("%s: cannot write the file: %s", path, strerror(errno));
  }
  if (exists) copy_permissions(fileno(draft->stream), &old);
  return draft;
}

// A file system that cannot sync answers EINVAL.
void draft_close(Draft *draft) {
  const bool written = fflush(draft->stream) == 0 && !ferror(draft->stream) &&
                       (fsync(fileno(draft->stream)) == 0 || errno == EINVAL),
             closed = fclose(draft->stream) == 0;
  draft->stream = NULL;
  if (!written || !closed)
    fail_environment("%s: cannot write the file: %s", draft->path, strerror(errno));
}

void draft_publish(Draft *draft) {
  if (draft->stream) draft_close(draft);
  if (rename(draft->temporary_path, draft->target) != 0)
    fail_environment("%s: cannot write the file: %s", draft->path, strerror(errno));
  draft->temporary_path = NULL;
}

void file_write(Pool *pool, const char *path, const void *bytes, size_t length) {
  Draft *draft = draft_open(pool, path);
  fwrite(bytes, 1, length, draft->stream);
  draft_publish(draft);
}

bool folder_create(Pool *pool, const char *path, unsigned mode) {
  if (mkdir(path, mode) == 0 || errno == EEXIST) return true;
  if (errno != ENOENT) return false;
  const char *parent = path_folder(pool, path);
  return !string_equal(parent, path) && folder_create(pool, parent, mode) &&
         (mkdir(path, mode) == 0 || errno == EEXIST);
}

const char *path_resolve(Pool *pool, const char *folder, const char *path) {
  if (path[0] == '/' || (string_equal(folder, ".") && !string_equal(path, "-"))) return path;
  return string_format(pool, "%s/%s", folder, path);
}

const char *path_folder(Pool *pool, const char *path) {
  const char *slash = strrchr(path, '/');
  if (!slash) return ".";
  return slash == path ? "/" : string_copy(pool, path, (size_t)(slash - path));
}

const char *path_base(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}
