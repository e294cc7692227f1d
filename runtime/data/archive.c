#include "runtime/data/archive.h"

#if RIESZ_HAVE_HDF5

#include "compiler/support/file.h"

#include <errno.h>
#include <hdf5.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum { CHUNK_VALUES = 1 << 16, LONGEST_TEXT = 255 };

struct Archive {
  Pool *pool;
  const char *path;
  bool is_new;
  hid_t file;
  H5E_auto2_t printer; // the host's, which is silenced while the archive is open
  void *printer_data;
};

struct RowReader {
  Archive *archive;
  hid_t array;
  hsize_t extent[MAX_ARRAY_RANK];
  long row_size, first, count; // the rows that are at hand
  double *values;
};

static void require(const Archive *a, bool succeeded, const char *what) {
  if (succeeded) return;
  if (a->is_new) fail_environment("%s: HDF5 could not write \"%s\"", a->path, what);
  fail_input("%s: the file is damaged: \"%s\" cannot be read", a->path, what);
}

static void release(void *id) { H5Idec_ref(*(hid_t *)id); }

// Hands an identifier to the pool.
static hid_t own(Pool *pool, const Archive *a, hid_t id, const char *what) {
  require(a, id >= 0, what);
  pool_defer(pool, release, pool_copy(pool, &id, 1, sizeof id));
  return id;
}

static void restore_printer(void *archive) {
  const Archive *a = archive;
  H5Eset_auto2(H5E_DEFAULT, a->printer, a->printer_data);
}

static Archive *begin(Pool *pool, const char *path, bool is_new) {
  Archive *a = NEW(pool, Archive);
  *a = (Archive){.pool = pool, .path = path, .is_new = is_new};
  H5Eget_auto2(H5E_DEFAULT, &a->printer, &a->printer_data);
  H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  pool_defer(pool, restore_printer, a);
  return a;
}

// HDF5 does not recover from a full disk, so it is given none. It looks for a file of the name that
// it is told, and under /dev/null there can be none.
Archive *archive_create(Pool *pool, const char *path) {
  enum { GROWTH = 1 << 20 };
  Archive *a = begin(pool, path, true);
  const hid_t access = own(pool, a, H5Pcreate(H5P_FILE_ACCESS), "/");
  require(a, H5Pset_fapl_core(access, GROWTH, false) >= 0, "/");
  const char *name = string_format(pool, "/dev/null/%p", (void *)a);
  a->file = own(pool, a, H5Fcreate(name, H5F_ACC_TRUNC, H5P_DEFAULT, access), "/");
  return a;
}

void archive_save(Archive *a) {
  require(a, H5Fflush(a->file, H5F_SCOPE_GLOBAL) >= 0, "/");
  const ssize_t size = H5Fget_file_image(a->file, NULL, 0);
  require(a, size > 0, "/");
  char *image = NEW_ARRAY(a->pool, char, size);
  require(a, H5Fget_file_image(a->file, image, (size_t)size) == size, "/");
  file_write(a->pool, a->path, image, (size_t)size);
}

static long rows_in_chunk(long row_size) { return (CHUNK_VALUES + row_size - 1) / row_size; }

void archive_put_array(Archive *a, const char *place, ArrayShape shape, const double *values) {
  const long rows = rows_in_chunk(shape.extent[1] * shape.extent[2]);
  hsize_t extent[MAX_ARRAY_RANK], chunk[MAX_ARRAY_RANK];
  for (int i = 0; i < MAX_ARRAY_RANK; i++) extent[i] = chunk[i] = (hsize_t)shape.extent[i];
  if (rows < shape.extent[0]) chunk[0] = (hsize_t)rows;
  Pool *pool = pool_create(a->pool);
  const hid_t links = own(pool, a, H5Pcreate(H5P_LINK_CREATE), place),
              layout = own(pool, a, H5Pcreate(H5P_DATASET_CREATE), place),
              space = own(pool, a, H5Screate_simple(MAX_ARRAY_RANK, extent, NULL), place);
  require(a,
          H5Pset_create_intermediate_group(links, 1) >= 0 &&
              H5Pset_chunk(layout, MAX_ARRAY_RANK, chunk) >= 0 && H5Pset_fletcher32(layout) >= 0 &&
              H5Pset_obj_track_times(layout, false) >= 0,
          place);
  const hid_t array =
      own(pool, a, H5Dcreate2(a->file, place, H5T_IEEE_F64LE, space, links, layout, H5P_DEFAULT),
          place);
  require(a, H5Dwrite(array, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0, place);
  pool_destroy(pool);
}

static hid_t text_type(Archive *a, size_t size) {
  const hid_t type = own(a->pool, a, H5Tcopy(H5T_C_S1), "/");
  require(a, H5Tset_size(type, size) >= 0, "/");
  return type;
}

static void put_attribute(Archive *a, const char *place, const char *name, hid_t type,
                          const void *value) {
  Pool *pool = pool_create(a->pool);
  const hid_t space = own(pool, a, H5Screate(H5S_SCALAR), name),
              attribute = own(pool, a,
                              H5Acreate_by_name(a->file, place, name, type, space, H5P_DEFAULT,
                                                H5P_DEFAULT, H5P_DEFAULT),
                              name);
  require(a, H5Awrite(attribute, type, value) >= 0, name);
  pool_destroy(pool);
}

void archive_put_integer(Archive *a, const char *place, const char *name, int value) {
  put_attribute(a, place, name, H5T_NATIVE_INT, &value);
}

void archive_put_number(Archive *a, const char *place, const char *name, double value) {
  put_attribute(a, place, name, H5T_NATIVE_DOUBLE, &value);
}

void archive_put_text(Archive *a, const char *place, const char *name, const char *value) {
  put_attribute(a, place, name, text_type(a, strlen(value) + 1), value);
}

Archive *archive_open(Pool *pool, const char *path) {
  if (access(path, R_OK) != 0) fail_input("%s: cannot open the file: %s", path, strerror(errno));
  Archive *a = begin(pool, path, false);
  const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file < 0)
    fail_input("%s: this is not a whole HDF5 file, or another program is writing it", path);
  a->file = own(pool, a, file, "/");
  return a;
}

const char **archive_members(Archive *a, const char *place, int *count) {
  H5G_info_t group;
  require(a, H5Gget_info_by_name(a->file, place, &group, H5P_DEFAULT) >= 0, place);
  const char **names = NULL;
  *count = 0;
  for (hsize_t i = 0; i < group.nlinks; i++) {
    char *name = NEW_ARRAY(a->pool, char, LONGEST_TEXT + 1);
    require(a,
            H5Lget_name_by_idx(a->file, place, H5_INDEX_NAME, H5_ITER_INC, i, name,
                               LONGEST_TEXT + 1, H5P_DEFAULT) >= 0,
            place);
    *APPEND(a->pool, names, *count) = name;
  }
  return names;
}

bool archive_has_attribute(Archive *a, const char *place, const char *name) {
  return H5Aexists_by_name(a->file, place, name, H5P_DEFAULT) > 0;
}

// The attribute must hold one value.
static hid_t open_attribute(Pool *pool, Archive *a, const char *place, const char *name) {
  if (H5Aexists_by_name(a->file, place, name, H5P_DEFAULT) == 0)
    fail_input("%s: \"%s\" lacks the attribute \"%s\"", a->path, place, name);
  const hid_t attribute =
      own(pool, a, H5Aopen_by_name(a->file, place, name, H5P_DEFAULT, H5P_DEFAULT), name);
  if (H5Sget_simple_extent_npoints(own(pool, a, H5Aget_space(attribute), name)) != 1)
    fail_input("%s: the attribute \"%s\" of \"%s\" must be a single value", a->path, name, place);
  return attribute;
}

// HDF5 converts integers and reals of any size, and the enumeration that h5py makes of a bool.
double archive_number(Archive *a, const char *place, const char *name) {
  Pool *pool = pool_create(a->pool);
  double value;
  if (H5Aread(open_attribute(pool, a, place, name), H5T_NATIVE_DOUBLE, &value) < 0)
    fail_input("%s: the attribute \"%s\" of \"%s\" must be a number", a->path, name, place);
  pool_destroy(pool);
  return value;
}

int archive_integer(Archive *a, const char *place, const char *name) {
  const double value = archive_number(a, place, name);
  if (value != floor(value) || fabs(value) > INT_MAX)
    fail_input("%s: the attribute \"%s\" of \"%s\" must be a whole number", a->path, name, place);
  return (int)value;
}

// HDF5 converts neither between texts of fixed and of variable length, nor between ASCII and UTF-8.
// So a text is read as of the kind that the file has.
const char *archive_text(Archive *a, const char *place, const char *name) {
  Pool *pool = pool_create(a->pool);
  const hid_t attribute = open_attribute(pool, a, place, name),
              stored = own(pool, a, H5Aget_type(attribute), name);
  if (H5Tget_class(stored) != H5T_STRING)
    fail_input("%s: the attribute \"%s\" of \"%s\" must be a text", a->path, name, place);
  const bool is_variable = H5Tis_variable_str(stored) > 0;
  const size_t size = H5Tget_size(stored) + 1;
  const hid_t type = text_type(a, is_variable ? H5T_VARIABLE : size);
  char *text = NEW_ARRAY(a->pool, char, size), *variable = NULL;
  require(a,
          H5Tset_cset(type, H5Tget_cset(stored)) >= 0 &&
              H5Aread(attribute, type, is_variable ? (void *)&variable : text) >= 0,
          name);
  if (variable) text = string_format(a->pool, "%s", variable);
  H5free_memory(variable);
  pool_destroy(pool);
  return text;
}

static RowReader open_array(Archive *a, const char *place) {
  if (H5Lexists(a->file, place, H5P_DEFAULT) <= 0)
    fail_input("%s: the array \"%s\" is missing, or the file is damaged", a->path, place);
  RowReader r = {.archive = a,
                 .array = own(a->pool, a, H5Dopen2(a->file, place, H5P_DEFAULT), place)};
  const hid_t space = own(a->pool, a, H5Dget_space(r.array), place);
  if (H5Sget_simple_extent_ndims(space) != MAX_ARRAY_RANK)
    fail_input("%s: the array \"%s\" must have %d axes", a->path, place, MAX_ARRAY_RANK);
  require(a, H5Sget_simple_extent_dims(space, r.extent, NULL) >= 0, place);
  return r;
}

ArrayShape archive_shape(Archive *a, const char *place) {
  const RowReader r = open_array(a, place);
  return (ArrayShape){{(long)r.extent[0], (long)r.extent[1], (long)r.extent[2]}};
}

RowReader *archive_rows(Archive *a, const char *place) {
  RowReader *r = NEW(a->pool, RowReader);
  *r = open_array(a, place);
  r->row_size = (long)(r->extent[1] * r->extent[2]);
  require(a, r->row_size > 0, place);
  r->values = NEW_ARRAY(a->pool, double, rows_in_chunk(r->row_size) * r->row_size);
  return r;
}

static void read_chunk(RowReader *r, long row) {
  const char *const what = "an array";
  Archive *a = r->archive;
  const long most = rows_in_chunk(r->row_size);
  r->first = row / most * most;
  r->count = (long)r->extent[0] - r->first < most ? (long)r->extent[0] - r->first : most;
  const hsize_t start[] = {(hsize_t)r->first, 0, 0},
                extent[] = {(hsize_t)r->count, r->extent[1], r->extent[2]};
  Pool *pool = pool_create(a->pool);
  const hid_t in_file = own(pool, a, H5Dget_space(r->array), what),
              in_memory = own(pool, a, H5Screate_simple(MAX_ARRAY_RANK, extent, NULL), what);
  if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, extent, NULL) < 0 ||
      H5Dread(r->array, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, r->values) < 0)
    fail_input("%s: the file is damaged: its numbers cannot be read, or fail their checksum",
               a->path);
  pool_destroy(pool);
}

const double *archive_row(RowReader *r, long row) {
  if (row < r->first || row >= r->first + r->count) read_chunk(r, row);
  return r->values + (row - r->first) * r->row_size;
}

#endif
