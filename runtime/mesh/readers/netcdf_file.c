#include "runtime/mesh/readers/netcdf_file.h"

#ifdef RIESZ_NETCDF

#include "runtime/mesh/readers/netcdf_header.h"

#include <dlfcn.h>
#include <limits.h>
#include <netcdf.h>
#include <netcdf_mem.h>
#include <string.h>

// clang-format off
#define NETCDF_CALLS(X) \
  X(nc_open_mem) X(nc_close) X(nc_strerror) X(nc_inq_dimid) X(nc_inq_dimlen) X(nc_inq_varid) \
  X(nc_inq_varndims) X(nc_inq_vardimid) X(nc_inq_attlen) X(nc_get_att_text) X(nc_get_var_text) \
  X(nc_get_var_long) X(nc_get_var_double) X(nc_inq_vartype) X(nc_inq_atttype) \
  X(nc_get_var_string) X(nc_get_att_string) X(nc_free_string)
// clang-format on

// Deflate, with which netCDF-4 may compress an array, gains no more than this.
enum { BEST_COMPRESSION = 1032, MOST_AXES = 2 };

struct NetcdfFile {
  Pool *pool;
  const char *name;
  int id;
  double most_items; // that a file of this size can hold in one array
#define DECLARE(call) __typeof__(call) *(call);
  NETCDF_CALLS(DECLARE)
};

static void find_call(const NetcdfFile *file, void *library, const char *name, void *call) {
  const void *address = library ? dlsym(library, name) : NULL;
  if (!address)
    fail_environment("%s: an Exodus file needs the netCDF library: %s", file->name, dlerror());
  memcpy(call, &address, sizeof address);
}

// The library stays loaded, since HDF5 leaves a handler to be run at exit.
static void load_library(NetcdfFile *file) {
  void *library = dlopen(RIESZ_NETCDF_SONAME, RTLD_LAZY | RTLD_LOCAL);
#define FIND(call) find_call(file, library, #call, &file->call);
  NETCDF_CALLS(FIND)
}

static void check(const NetcdfFile *file, int status, const char *what) {
  if (status == NC_ENOTVAR)
    fail_input("%s: not a whole Exodus II mesh: it has no variable %s", file->name, what);
  if (status != NC_NOERR)
    fail_input("%s: cannot read %s, so the file is truncated or damaged (netCDF says: %s)",
               file->name, what, file->nc_strerror(status));
}

static void close_file(void *resource) {
  const NetcdfFile *file = resource;
  file->nc_close(file->id);
}

// The library reads a classic header in pages, and refuses a sound file if the last passes its end.
static Text checked_and_padded(Pool *pool, Text bytes, const char *name) {
  enum { PAGE = 4096 };
  const size_t needed = 2 * (netcdf_check_header(pool, bytes, name) + PAGE);
  if (bytes.length >= needed) return bytes;
  return (Text){pool, memcpy(NEW_ARRAY(pool, char, needed), bytes.bytes, bytes.length), needed,
                needed};
}

// The library is given a fixed name, since it would take some paths for addresses on the network.
NetcdfFile *netcdf_open(Pool *pool, Text bytes, const char *name) {
  NetcdfFile *file = NEW(pool, NetcdfFile);
  const bool is_classic = bytes.bytes[0] == 'C';
  *file = (NetcdfFile){.pool = pool,
                       .name = name,
                       .most_items = (double)bytes.length * (is_classic ? 1 : BEST_COMPRESSION)};
  if (is_classic) bytes = checked_and_padded(pool, bytes, name);
  load_library(file);
  check(file, file->nc_open_mem("mesh", NC_NOWRITE, bytes.length, bytes.bytes, &file->id),
        "the header");
  pool_defer(pool, close_file, file);
  return file;
}

static void require_room(const NetcdfFile *file, double items, const char *what) {
  if (items > file->most_items || items > INT_MAX)
    fail_input("%s: %s announces %.0f items, more than the file holds: it is truncated or damaged",
               file->name, what, items);
}

int netcdf_dimension(const NetcdfFile *file, const char *dimension) {
  int id;
  size_t length;
  if (file->nc_inq_dimid(file->id, dimension, &id) != NC_NOERR) return 0;
  check(file, file->nc_inq_dimlen(file->id, id, &length), dimension);
  require_room(file, (double)length, dimension);
  return (int)length;
}

bool netcdf_has(const NetcdfFile *file, const char *variable) {
  int id;
  return file->nc_inq_varid(file->id, variable, &id) == NC_NOERR;
}

typedef struct {
  int id;
  long size;
} Variable;

static Variable find_variable(const NetcdfFile *file, const char *name) {
  int id, axis_count, axes[MOST_AXES];
  check(file, file->nc_inq_varid(file->id, name, &id), name);
  check(file, file->nc_inq_varndims(file->id, id, &axis_count), name);
  check(file, axis_count > MOST_AXES ? NC_EMAXDIMS : file->nc_inq_vardimid(file->id, id, axes),
        name);
  double size = 1;
  for (int a = 0; a < axis_count; a++) {
    size_t length;
    check(file, file->nc_inq_dimlen(file->id, axes[a], &length), name);
    size *= (double)length;
  }
  require_room(file, size, name);
  return (Variable){id, (long)size};
}

static int variable_of_size(const NetcdfFile *file, const char *name, long count) {
  const Variable variable = find_variable(file, name);
  if (variable.size != count)
    fail_input("%s: the variable %s holds %ld numbers, but should hold %ld", file->name, name,
               variable.size, count);
  return variable.id;
}

const long *netcdf_integers(const NetcdfFile *file, const char *variable, long count) {
  if (!count) return NULL;
  const int id = variable_of_size(file, variable, count);
  long *values = NEW_ARRAY(file->pool, long, count);
  check(file, file->nc_get_var_long(file->id, id, values), variable);
  return values;
}

const double *netcdf_reals(const NetcdfFile *file, const char *variable, long count) {
  if (!count) return NULL;
  const int id = variable_of_size(file, variable, count);
  double *values = NEW_ARRAY(file->pool, double, count);
  check(file, file->nc_get_var_double(file->id, id, values), variable);
  return values;
}

static const char *trimmed(Pool *pool, const char *text, size_t room) {
  size_t length = strnlen(text, room);
  while (length && text[length - 1] == ' ') length--;
  return string_copy(pool, text, length);
}

// netCDF-4 has a type for strings, whose memory is the library's. Classic files have arrays of
// characters.
static void take_strings(const NetcdfFile *file, char **strings, int count, const char **copies) {
  for (int i = 0; i < count; i++)
    copies[i] = strings[i] ? trimmed(file->pool, strings[i], strlen(strings[i])) : "";
  file->nc_free_string((size_t)count, strings);
}

const char **netcdf_strings(const NetcdfFile *file, const char *variable, int count) {
  const Variable table = netcdf_has(file, variable) ? find_variable(file, variable) : (Variable){0};
  const char **strings = NEW_ARRAY(file->pool, const char *, count);
  nc_type type = NC_CHAR;
  if (table.size) check(file, file->nc_inq_vartype(file->id, table.id, &type), variable);
  if (type == NC_STRING) {
    char **own = NEW_ARRAY(file->pool, char *, count);
    check(file, file->nc_get_var_string(file->id, variable_of_size(file, variable, count), own),
          variable);
    take_strings(file, own, count, strings);
    return strings;
  }
  char *text = NEW_ARRAY(file->pool, char, table.size);
  if (table.size) check(file, file->nc_get_var_text(file->id, table.id, text), variable);
  for (int i = 0; i < count; i++)
    strings[i] = trimmed(file->pool, text + i * (table.size / count), (size_t)(table.size / count));
  return strings;
}

const char *netcdf_attribute(const NetcdfFile *file, const char *variable, const char *attribute) {
  const int id = find_variable(file, variable).id;
  size_t length;
  nc_type type;
  if (file->nc_inq_attlen(file->id, id, attribute, &length) != NC_NOERR) return "";
  check(file, file->nc_inq_atttype(file->id, id, attribute, &type), attribute);
  if (type == NC_STRING && length == 1) {
    char *own;
    const char *copy;
    check(file, file->nc_get_att_string(file->id, id, attribute, &own), attribute);
    take_strings(file, &own, 1, &copy);
    return copy;
  }
  require_room(file, (double)length, attribute);
  char *text = NEW_ARRAY(file->pool, char, length);
  check(file, file->nc_get_att_text(file->id, id, attribute, text), attribute);
  return trimmed(file->pool, text, length);
}

#endif
