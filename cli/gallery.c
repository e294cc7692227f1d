#include "cli/gallery.h"

#include <errno.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_FILES = 32, LONGEST_NAME = 256 };

typedef struct {
  char name[LONGEST_NAME]; // from the gallery's folder
  char *bytes;
  size_t length;
} File;

typedef struct {
  char folder[PATH_MAX];
  File files[MOST_FILES];
  int count;
} Example;

// The gallery lies beside the program in a build and in a wheel, and else among the shared data.
static bool find_gallery(char folder[PATH_MAX]) {
  static const char *const places[] = {RIESZ_GALLERY_FROM_PROGRAM, "forms"};
  char program[PATH_MAX], place[2 * PATH_MAX];
  const char *home = realpath("/proc/self/exe", program) ? dirname(program) : ".";
  for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
    snprintf(place, sizeof place, "%s/%s", home, places[i]);
    if (realpath(place, folder)) return true;
  }
  fprintf(stderr, "riesz: the gallery of examples is not installed beside %s\n", home);
  return false;
}

// Returns false unless a plain file of that name can be read. The caller frees the bytes.
static bool load(const char *folder, const char *name, File *file) {
  char path[PATH_MAX + LONGEST_NAME];
  struct stat status;
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *stream = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
  if (!stream) return false;
  snprintf(file->name, sizeof file->name, "%s", name);
  file->bytes = calloc((size_t)status.st_size + 1, 1);
  file->length = file->bytes ? fread(file->bytes, 1, (size_t)status.st_size, stream) : 0;
  fclose(stream);
  return file->bytes != NULL;
}

riesz_status list_examples(void) {
  char folder[PATH_MAX];
  glob_t forms = {0};
  if (!find_gallery(folder) || chdir(folder) != 0) return RIESZ_ENVIRONMENT;
  glob("*.json", 0, NULL, &forms);
  for (size_t i = 0; i < forms.gl_pathc; i++) {
    File form;
    if (!load(".", forms.gl_pathv[i], &form)) continue;
    const char *comment = strncmp(form.bytes, "// ", 3) == 0 ? form.bytes + 3 : "";
    printf("%-22.*s %.*s\n", (int)(strlen(form.name) - strlen(".json")), form.name,
           (int)strcspn(comment, "\n"), comment);
    free(form.bytes);
  }
  globfree(&forms);
  return RIESZ_OK;
}

static void add_file(Example *example, const char *name);

// Adds each string that follows `"key":` in a form, if it starts with `start`.
static void add_values(Example *example, const char *form, const char *key, const char *start) {
  for (const char *at = strstr(form, key); at; at = strstr(at, key)) {
    char value[LONGEST_NAME];
    at += strlen(key);
    if (sscanf(at, " : \"%255[^\"]", value) == 1 && strncmp(value, start, strlen(start)) == 0)
      add_file(example, value);
  }
}

static void add_file(Example *example, const char *name) {
  for (int i = 0; i < example->count; i++)
    if (strcmp(example->files[i].name, name) == 0) return;
  File *file = &example->files[example->count];
  if (example->count == MOST_FILES || !load(example->folder, name, file)) return;
  example->count++;
  const char *ending = strrchr(name, '.');
  if (ending && strcmp(ending, ".json") == 0) {
    add_values(example, file->bytes, "\"file\"", "meshes/");
    add_values(example, file->bytes, "\"form\"", "");
    add_values(example, file->bytes, "\"cells\"", "");
  } else if (ending && strcmp(ending, ".msh") == 0) {
    char source[LONGEST_NAME];
    snprintf(source, sizeof source, "%.*s.geo", (int)(ending - name), name);
    add_file(example, source);
  }
}

static bool is_here(const File *file) {
  File own;
  if (!load(".", file->name, &own)) return false;
  const bool is_same =
      own.length == file->length && memcmp(own.bytes, file->bytes, own.length) == 0;
  free(own.bytes);
  return is_same;
}

// A file that cannot be written whole is removed.
static bool write_here(const File *file) {
  char folder[LONGEST_NAME];
  memcpy(folder, file->name, sizeof folder);
  mkdir(dirname(folder), 0777);
  FILE *stream = fopen(file->name, "wbx");
  if (!stream) return false;
  const bool is_whole = fwrite(file->bytes, 1, file->length, stream) == file->length;
  if (fclose(stream) == 0 && is_whole) return true;
  const int error = errno;
  remove(file->name);
  errno = error;
  return false;
}

static riesz_status copy_files(const Example *example) {
  const File *end = example->files + example->count;
  for (const File *file = example->files; file < end; file++) {
    if (access(file->name, F_OK) != 0 || is_here(file)) continue;
    fprintf(stderr, "riesz: %s is here already, with other contents, so nothing was copied\n",
            file->name);
    return RIESZ_BAD_INPUT;
  }
  for (const File *file = example->files; file < end; file++) {
    if (!is_here(file) && !write_here(file)) {
      fprintf(stderr, "riesz: %s: cannot write: %s\n", file->name, strerror(errno));
      return RIESZ_ENVIRONMENT;
    }
    printf("  wrote %s\n", file->name);
  }
  printf("to solve it: riesz solve %s\n", example->files[0].name);
  return RIESZ_OK;
}

riesz_status copy_example(const char *name) {
  Example example = {0};
  if (!find_gallery(example.folder)) return RIESZ_ENVIRONMENT;
  char form[LONGEST_NAME];
  snprintf(form, sizeof form, "%s%s", name, strstr(name, ".json") ? "" : ".json");
  if (!strchr(form, '/')) add_file(&example, form);
  if (!example.count) {
    fprintf(stderr, "riesz: there is no example \"%s\"; `riesz example` lists them\n", name);
    return RIESZ_BAD_INPUT;
  }
  const riesz_status status = copy_files(&example);
  for (int i = 0; i < example.count; i++) free(example.files[i].bytes);
  return status;
}
