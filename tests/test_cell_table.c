// Tables of cells, as spreadsheets and scripts save them.
#include "compiler/support/file.h"
#include "runtime/data/table_rows.h"
#include "tests/support.h"

#include <string.h>
#include <unistd.h>

typedef struct {
  const char *bytes;
  size_t length;
  bool is_required;
  CellTable table;
  Failure failure;
} Trial;

static void remove_file(void *path) { unlink(path); }

static void read_bytes(void *context) {
  Trial *r = context;
  char *path = string_format(pool, "/tmp/riesz-cells-%d.csv", (int)getpid());
  file_write(pool, path, r->bytes, r->length ? r->length : strlen(r->bytes));
  pool_defer(pool, remove_file, path);
  r->table = cell_table_read(pool, path, "k", r->is_required);
}

static void assert_reads(Trial r, int columns) {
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
      "% the 5\" core\n1.5D+00\n%-7\n-2\n#note\n2.5d-12\n! end\n1.25D3\n",
      ",0\n0,1.5\n1,-2\n2,2.5e-12\n3,1250\n",
      "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",2.5e-12\n\"4\",1250\n",
      "\"k\" \"phi\"\n\"a\" 1.5 1\n\"b\" -2 1\n\"c\" 2.5e-12 1\n\"d\" 1250 1\n",
      "phi\tk\n1\t0\t1.5\n2\t0\t-2\n3\t0\t2.5e-12\n4\t0\t1250\n",
      "Element ID,value\n1,1.5\n2,-2\n3,2.5e-12\n4,1250\n",
      "# phi k\n0 1.5\n0 -2\n0 2.5e-12\n0 1250\n",
      "rho (kg per m3) k [W/m K]\n9 1.5\n9 -2\n9 2.5e-12\n9 1250\n",
      "\"rock type\" k phi\nsand 1.5 0\nsand -2 0\nclay 2.5e-12 0\nclay 1250 0\n",
  };
  for (int i = 0; i < LENGTH(files); i++) assert_reads((Trial){.bytes = files[i]}, 1);
  static const unsigned short wide[] = u"\ufeffk\r\n1.5\r\n-2\r\n2.5e-12\r\n1250";
  assert_reads((Trial){.bytes = (const char *)wide, .length = sizeof wide - sizeof *wide}, 1);
}

TEST(several_columns) {
  static const char *const files[] = {
      "1.5,-2\n2.5e-12,1250\n",
      "kx, ky\n1.5, -2\n2.5e-12, 1250\n",
      "1,5;-2\n2,5e-12;1250\n",
      "1,5\t-2\n2,5e-12\t1250\n",
      "  1.5   -2\n2.5e-12 1250  \n",
      "\"1,5\",-2\n\"2,5e-12\",1250\n",
      ",kx,ky\n0,1.5,-2\n1,2.5e-12,1250\n",
  };
  for (int i = 0; i < LENGTH(files); i++) assert_reads((Trial){.bytes = files[i]}, 2);
}

static void assert_fails(Trial r, const char *fragment) {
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
      {"rock type k phi\nsand 1 0.1\n", ":1: the heading has 4 titles, but line 2 has 3"},
      {"rock, type,k,phi\nsand,1,0.1\nclay,2,0.2\n", ":1: the heading has 4 titles"},
      {"rock\t\tk\tphi\nclay\t\t1\t0.1\nsandstone\t2\t0.2\n", "line 3 has 3"},
      {"element,k\n1,5\n,6\n", ":3: the column \"element\" needs a whole number"},
  };
  for (int i = 0; i < LENGTH(cases); i++) assert_fails((Trial){.bytes = cases[i][0]}, cases[i][1]);
  assert_fails((Trial){.bytes = "PK\3\4\0\0", .length = 6}, "save the sheet as CSV");
  assert_fails((Trial){.bytes = "cell,mu\n1,2\n", .is_required = true}, "no column is called");
}

// The rows of a table for three elements with these labels, of which the second is split in two.
typedef struct {
  const char *table;
  long labels[3];
  int rows[3];
  const char *refusal;
} Order;

static void check_order(void *context) {
  const Order *order = context;
  Trial r = {.bytes = order->table};
  read_bytes(&r);
  const long *label = order->labels;
  const BaseMesh base = {.name = "mesh",
                         .cell_count = 4,
                         .element_count = 3,
                         .elements = (int[]){0, 1, 1, 2},
                         .labels = (long[]){label[0], label[1], label[1], label[2]}};
  const int *rows = table_rows_of_cells(pool, &r.table, &base, "given.k");
  for (int cell = 0; cell < base.cell_count; cell++)
    assert_int_equal(rows[cell], order->rows[base.elements[cell]]);
}

TEST(a_column_of_element_numbers_places_the_rows) {
  static Order orders[] = {
      {"element,k\n30,0\n10,0\n20,0\n", {10, 20, 30}, {1, 2, 0}, ""},
      {"k,Elem_No\n0,1\n0,2\n0,3\n", {3, 1, 2}, {2, 0, 1}, ""},
      {"cell,k\n2,0\n0,0\n1,0\n", {10, 20, 30}, {1, 2, 0}, ""},
      {",element,k\n2,3,0\n0,1,0\n1,2,0\n", {1, 2, 3}, {1, 2, 0}, ""},
      {"k\n0\n0\n0\n", {1, 1, 1}, {0, 1, 2}, ""},
      {"element,k\n1,0\n1,0\n1,0\n", {1, 1, 1}, {0, 1, 2}, ""},
      {"id,k\n2,0\n2,0\n1,0\n", {1, 2, 3}, {0, 1, 2}, ""},
      {",k\n1,0\n2,0\n3,0\n", {3, 1, 2}, {0, 1, 2}, ""},
      {",k\n2,0\n0,0\n1,0\n", {1, 2, 3}, {0}, "not in the order of the mesh"},
      {"Zelle,k\n3,0\n2,0\n1,0\n", {1, 2, 3}, {0}, "not in the order of the mesh"},
      {"cell,k\n1,0\n2,0\n3,0\n", {3, 1, 2}, {0}, "the two differ"},
      {"element,k\n1,0\n7,0\n3,0\n", {1, 2, 3}, {0}, "element 7 is no cell"},
      {"element,k\n1,0\n3,0\n3,0\n", {1, 2, 3}, {0}, "element 3 has a second row"},
      {"element,k\n6,0\n5,0\n5,0\n", {5, 6, 5}, {0}, "cannot tell the elements apart"},
  };
  for (int i = 0; i < LENGTH(orders); i++) {
    Failure failure = {0};
    if (attempt(check_order, &orders[i], &failure) != !*orders[i].refusal ||
        !strstr(failure.message, orders[i].refusal))
      fail_msg("%s: %s", orders[i].table, failure.message);
  }
}

RUN(CASE(a_column_of_element_numbers_places_the_rows), CASE(one_column), CASE(several_columns),
    CASE(what_is_doubtful_is_refused))
