#include "compiler/codegen/tables.h"

#include "compiler/element/interval.h"
#include "compiler/form/form.h"

#include <math.h>

struct Tables {
  Pool *pool;
  const char *prefix;
  Text source;
  const char **names;
  int count;
  const Interval *intervals[MAX_DEGREE + 1];
};

Tables *tables_create(Pool *pool, const char *name_prefix) {
  Tables *tables = NEW(pool, Tables);
  tables->pool = pool;
  tables->prefix = name_prefix;
  tables->source = text_create(pool);
  return tables;
}

const char *tables_source(const Tables *tables) { return tables->source.bytes; }

static const Interval *interval_of(Tables *tables, int degree) {
  if (!tables->intervals[degree]) tables->intervals[degree] = interval_create(tables->pool, degree);
  return tables->intervals[degree];
}

static bool is_defined(const Tables *tables, const char *name) {
  return string_find(name, tables->names, tables->count) >= 0;
}

static void define(Tables *tables, const char *name, Matrix values) {
  *APPEND(tables->pool, tables->names, tables->count) = name;
  text_printf(&tables->source, "RZ_TABLE double %s[%d * %d] = {", name, values.rows,
              values.columns);
  for (int i = 0; i < values.rows * values.columns; i++)
    text_printf(&tables->source, "%s%.17g,", i % 4 ? " " : "\n  ", values.entry[i] + 0.0);
  text_printf(&tables->source, "\n};\n\n");
}

// Function 2i is 1 at point i and at its mirror image; function 2i + 1 is 1 and -1 there. Folded
// values carry no weights, so the way back divides out those that the next contraction brings.
static Matrix folded_slopes(Pool *pool, Quadrature q, bool integrates) {
  const Matrix values = matrix_create(pool, q.count, q.count);
  for (int function = 0; function < q.count; function++) {
    const int point = function / 2;
    const double height = integrates ? 1 / q.weights[point] : 1;
    *matrix_at(values, q.count - 1 - point, function) = function % 2 ? -height : height;
    *matrix_at(values, point, function) = height;
  }
  return matrix_product(
      pool, legendre_table(pool, q.count - 1, q.points, q.count, true),
      matrix_product(pool, legendre_from_values(pool, q.points, q.count), values));
}

static Matrix tabulate(Tables *tables, TableSpec spec, Quadrature q) {
  static const Basis bases[] = {[TABLE_S] = BASIS_PARITY,
                                [TABLE_S_SLOPE] = BASIS_PARITY_SLOPE,
                                [TABLE_R] = BASIS_R,
                                [TABLE_S_SQUARED] = BASIS_BROKEN,
                                [TABLE_R_SQUARED] = BASIS_R};
  if (spec.kind == TABLE_FOLDED_SLOPE) return folded_slopes(tables->pool, q, spec.integrates);
  if (spec.kind == TABLE_LEGENDRE || spec.kind == TABLE_LEGENDRE_SLOPE)
    return legendre_table(tables->pool, spec.degree, q.points, q.count,
                          spec.kind == TABLE_LEGENDRE_SLOPE);
  return interval_table(tables->pool, interval_of(tables, spec.degree), bases[spec.kind], q.points,
                        q.count);
}

// In the layout that contract.h asks for.
static Matrix arrange(Tables *tables, TableSpec spec, const Table *table) {
  const Quadrature q = spec.at_facet ? (Quadrature){1, &(double){-1}, &(double){1}}
                                     : quadrature_create(tables->pool, spec.rule);
  const Matrix basis = tabulate(tables, spec, q);
  const int points = table->has_parity ? (q.count + 1) / 2 : q.count;
  const bool transposed = spec.integrates && !table->has_parity;
  const Matrix values = transposed ? matrix_create(tables->pool, basis.columns, points)
                                   : matrix_create(tables->pool, points, basis.columns);
  for (int i = 0; i < points; i++) {
    const double weight = spec.integrates ? q.weights[i] : 1;
    for (int n = 0; n < basis.columns; n++)
      *matrix_at(values, transposed ? n : i, transposed ? i : n) =
          weight * pow(*matrix_at(basis, i, n), spec.kind >= TABLE_S_SQUARED ? 2 : 1);
  }
  return values;
}

Table tables_basis(Tables *tables, TableSpec spec) {
  static const char *const stems[] = {"s",         "ds",      "r",         "legendre",
                                      "dlegendre", "dfolded", "squared_s", "squared_r"};
  const char *points = spec.at_facet ? "facet"
                                     : string_format(tables->pool, "%s%d",
                                                     rule_names[spec.rule.kind], spec.rule.count);
  const Table table = {
      .name = string_format(tables->pool, "%s_%s%d_%s_%s", tables->prefix, stems[spec.kind],
                            spec.degree, spec.integrates ? "by" : "at", points),
      .functions = spec.degree + (spec.kind != TABLE_R && spec.kind != TABLE_R_SQUARED),
      .points = spec.at_facet ? 1 : spec.rule.count,
      .has_parity = !spec.at_facet && spec.kind < TABLE_S_SQUARED,
      .swapped = spec.kind == TABLE_S_SLOPE || spec.kind == TABLE_LEGENDRE_SLOPE ||
                 spec.kind == TABLE_FOLDED_SLOPE,
  };
  if (!is_defined(tables, table.name)) define(tables, table.name, arrange(tables, spec, &table));
  return table;
}

Table tables_derivative(Tables *tables, int degree, int sign) {
  const Table table = {.name = string_format(tables->pool, "%s_%sd%d", tables->prefix,
                                             sign < 0 ? "minus_" : "", degree),
                       .functions = degree};
  if (is_defined(tables, table.name)) return table;
  const Interval *interval = interval_of(tables, degree);
  const Matrix rows = matrix_create(tables->pool, degree, 2);
  for (int j = 0; j < degree; j++) {
    *matrix_at(rows, j, 0) = sign * interval->diagonal[j];
    *matrix_at(rows, j, 1) = sign * interval->from_ends[j];
  }
  define(tables, table.name, rows);
  return table;
}

const char *contraction_sizes(Pool *pool, Contraction c) {
  return string_format(pool, "%d, %d, %d, %d, %d%s", c.table.functions, c.table.points,
                       c.table.swapped, c.outer, c.inner,
                       !c.transposed   ? ""
                       : c.accumulates ? ", 1"
                                       : ", 0");
}

const char *tables_contraction(Tables *tables, Contraction c) {
  const char *verb = string_format(tables->pool, "%s%s", c.transposed ? "integrate" : "evaluate",
                                   c.is_folded ? "_folded" : "");
  const char *name = string_format(
      tables->pool, "%s_%s_%dx%dx%d_at%d%s%s_fetch%dx%d", tables->prefix, verb, c.outer,
      c.table.functions, c.inner, c.table.points, c.table.swapped ? "_slopes" : "",
      c.transposed && c.accumulates ? "_adding" : "", c.fetched_arrays, c.fetched_points);
  if (is_defined(tables, name)) return name;
  *APPEND(tables->pool, tables->names, tables->count) = name;
  text_printf(&tables->source,
              "RZ_SPECIALISED void %s(\n    rz_stream *stream, const double *table, const rz_vec "
              "*in, rz_vec *out) {\n  "
              "rz_%s_inline(table, %s, in, out, stream, %d, %d);\n}\n\n",
              name, verb, contraction_sizes(tables->pool, c), c.fetched_arrays, c.fetched_points);
  return name;
}
