// HDF5 files of named arrays of doubles with attributes, on one rank. Places in a file are paths,
// such as "/" and "/fields/u". Every call fails with a message that names the file.
#pragma once

#include "compiler/support/text.h"

enum { MAX_ARRAY_RANK = 3 };

typedef struct Archive Archive;

typedef struct {
  long extent[MAX_ARRAY_RANK];
} ArrayShape;

// A new archive stays in memory until it is saved, which replaces the file whole or not at all.
Archive *archive_create(Pool *pool, const char *path);
void archive_save(Archive *archive);

// Groups on the way are made. The array gets checksums.
void archive_put_array(Archive *archive, const char *place, ArrayShape shape, const double *values);
void archive_put_integer(Archive *archive, const char *place, const char *name, int value);
void archive_put_number(Archive *archive, const char *place, const char *name, double value);
void archive_put_text(Archive *archive, const char *place, const char *name, const char *value);

Archive *archive_open(Pool *pool, const char *path);
const char **archive_members(Archive *archive, const char *place, int *count);
bool archive_has_attribute(Archive *archive, const char *place, const char *name);
int archive_integer(Archive *archive, const char *place, const char *name);
double archive_number(Archive *archive, const char *place, const char *name);
const char *archive_text(Archive *archive, const char *place, const char *name);
ArrayShape archive_shape(Archive *archive, const char *place);

// Reads an array a row at a time: all that has one index on its first axis. Rows come cheapest in
// ascending order, and each lasts until the next is asked for.
typedef struct RowReader RowReader;

RowReader *archive_rows(Archive *archive, const char *place);
const double *archive_row(RowReader *reader, long row);
