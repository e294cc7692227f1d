// Tables of cells, as spreadsheets and scripts save them.
#include "compiler/support/file.h"
#include "runtime/data/cell_table.h"
#include "tests/support.h"

#include <string.h>
#include <unistd.h>

typedef struct {
  const char *bytes;
  size_t length;
  bool is_required;
  CellTable table;
  Failure failure;
} Reading;

static void remove_file(void *path) { unlink(path); }

static void read_bytes(void *context) {
  Reading *r = context;
  char *path = string_format(pool, "/tmp/riesz-cells-%d.csv", (int)getpid());
  file_write(pool, path, r->bytes, r->length ? r->length : strlen(r->bytes));
  pool_defer(pool, remove_file, path);
  r->table = cell_table_read(pool, path, "k", r->is_required);
}

static void assert_reads(Reading r, int columns) {
  static const double expected[] = {1.5, -2, 2.5e-12, 1250};
  if (!attempt(read_bytes, &r, &r.failure)) fail_msg("%s: %s", r.bytes, r.failure.message);
  assert_int_equal(r.table.columns, columns);
  assert_int_equal(r.table.rows, LENGTH(expected) / columns);
  for (int i = 0; i < LENGTH(expected); i++) assert_near(r.table.values[i], expected[i], 0);
}

TEST(one_column) {
  static const char *const files[] = {
      "1.5\n-2\n2.5e-12\n1250",
      "\ufeff1.5\r\n-2\r\n2.5E-12\r\n1250\r\n\r\n",
      "thermal conductivity\r1.5\r-2\r2.5e-12\r1250\r",
      "# made by a script\n 1.5 \n\n-2\n2.5e-12\n+1250.\n",
      "1,5\n-2\n2,5E-12\n1250\n",
      "Wert\n1,5\n\u22122,0\n2,5E-12\n1250,000\n",
      "\"1,5\"\n\"-2\"\n\"2,5E-12\"\n\"1250\"\n",
      "1.5,,\n-2,,\n2.5e-12,,\n1250,,\n,,\n",
      ",k\n0,1.5\n1,-2\n2,2.5e-12\n3,1250\n",
      "rock,K,note\n\"clay,\nwet\",1.5,\nsand,-2,x\nsand,2.5e-12\nsand,1250,\n",
      "sep=|\ncell|k\n1|1,5\n2|-2\n3|2,5e-12\n4|1250\n",
      "Site survey;\n;\ncell;k\n1;1,5\n2;-2\n3;2,5e-12\n4;1250\n",
  };
  for (int i = 0; i < LENGTH(files); i++) assert_reads((Reading){.bytes = files[i]}, 1);
  static const unsigned short wide[] = u"\ufeffk\r\n1.5\r\n-2\r\n2.5e-12\r\n1250";
  assert_reads((Reading){.bytes = (const char *)wide, .length = sizeof wide - sizeof *wide}, 1);
}

TEST(several_columns) {
  static const char *const files[] = {
      "1.5,-2\n2.5e-12,1250\n",       "kx, ky\n1.5, -2\n2.5e-12, 1250\n",
      "1,5;-2\n2,5e-12;1250\n",       "1,5\t-2\n2,5e-12\t1250\n",
      "  1.5   -2\n2.5e-12 1250  \n", "\"1,5\",-2\n\"2,5e-12\",1250\n",
  };
  for (int i = 0; i < LENGTH(files); i++) assert_reads((Reading){.bytes = files[i]}, 2);
}

static void assert_fails(Reading r, const char *fragment) {
  assert_false(attempt(read_bytes, &r, &r.failure));
  if (!strstr(r.failure.message, fragment)) fail_msg("%s", r.failure.message);
}

TEST(what_is_doubtful_is_refused) {
  static const char *const cases[][2] = {
      {"", "is empty"},
      {"k\n1\n\n#N/A\n", ":4: \"#N/A\" in column 1 is not a finite number"},
      {"k\n1\nnan\n", ":3: \"nan\""},
      {"k\n1\n1e999\n", ":3: \"1e999\""},
      {"k\n1\n35%\n", ":3: \"35%\""},
      {"k\n\"1,234.5\"\n", "thousands"},
      {"k\n12\n\"1,250\"\n", ":3: the comma in a number may be"},
      {"1.5;2\n1,5;2\n", ":2: the comma in a number may be"},
      {"1.5,2,3\n1,,3\n", ":2: column 2 is empty"},
      {"1.5,2,3\n1,2\n", ":2: this line has 2 columns, and the table has 3"},
      {"kz,ky,kx\n1,2,3\n", "in the order x, y, z"},
      {"cell,k\n1,1,5\n", ":2: this line has 3 columns"},
  };
  for (int i = 0; i < LENGTH(cases); i++)
    assert_fails((Reading){.bytes = cases[i][0]}, cases[i][1]);
  assert_fails((Reading){.bytes = "PK\3\4\0\0", .length = 6}, "save the sheet as CSV");
  assert_fails((Reading){.bytes = "cell,mu\n1,2\n", .is_required = true}, "no column is called");
}

RUN(CASE(one_column), CASE(several_columns), CASE(what_is_doubtful_is_refused))
