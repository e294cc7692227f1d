#include "runtime/reports/summary.h"

#include "runtime/reports/joins.h"
#include "runtime/reports/words.h"

static double number(const json_t *object, const char *key) {
  return json_number_value(json_object_get(object, key));
}
static const char *word(const json_t *object, const char *key) {
  return json_string_value(json_object_get(object, key));
}

// With commas between the thousands.
static const char *grouped(Pool *pool, double count) {
  const long long whole = (long long)count, thousands = whole / 1000;
  return thousands
             ? string_format(pool, "%s,%03lld", grouped(pool, (double)thousands), whole % 1000)
             : string_format(pool, "%lld", whole);
}

static void write_estimate(Text *out, const json_t *estimate) {
  if (json_is_number(estimate)) text_printf(out, " +- %.1e", json_number_value(estimate));
}

// With the flags that repeat the search's last stage.
static void write_search(Text *out, const json_t *search) {
  const char *path;
  json_t *value;
  if (!search) return;
  text_printf(out, "accuracy %g is %s; to repeat the last stage: --set accuracy=null",
              number(search, "rtol"),
              json_is_true(json_object_get(search, "met")) ? "met" : "not met");
  json_object_foreach(json_object_get(search, "set"), path, value) {
    const char *quote = json_is_number(value) ? "" : "'";
    text_printf(out, " --set %s%s=", quote, path);
    write_setting(out, value);
    text_printf(out, "%s", quote);
  }
  text_printf(out, "\n");
}

static void write_results(Text *out, json_t *report) {
  const char *key;
  json_t *value, *residuals = json_object_get(report, "eigen_residuals");
  const json_t *estimates = json_object_get(report, "estimates");
  for (int k = 0; k < LENGTH(named_value_keys); k++)
    json_object_foreach(json_object_get(report, named_value_keys[k]), key, value) {
      text_printf(out, "  %s = ", key);
      write_result(out, value, 10);
      write_estimate(out, json_object_get(json_object_get(estimates, named_value_keys[k]), key));
      const json_t *place = json_object_get(json_object_get(report, "probe_places"), key);
      if (place && string_equal(named_value_keys[k], "probes")) {
        text_printf(out, " at ");
        write_result(out, place, 6);
      }
      text_printf(out, "\n");
    }
  json_object_foreach(json_object_get(report, "errors"), key, value)
    text_printf(out, "  error in %s: %.3e, and %.3e in its derivative\n", key, number(value, "l2"),
                number(value, "d"));
  for (size_t i = 0; i < json_array_size(residuals); i++) {
    text_printf(out, "  eigenvalue %zu = ", i + 1);
    write_result_entry(out, json_object_get(report, "eigenvalues"), i, 12);
    write_estimate(out, json_array_get(json_object_get(estimates, "eigenvalues"), i));
    text_printf(out, ", residual %.1e", json_number_value(json_array_get(residuals, i)));
    const json_t *mode = json_array_get(json_object_get(report, "modes"), i);
    json_object_foreach(json_object_get(mode, "results"), key, value) {
      text_printf(out, "; %s = ", key);
      write_result(out, value, 10);
    }
    text_printf(out, "\n");
  }
}

static void write_outcome(Text *out, const json_t *report) {
  if (!json_is_true(json_object_get(report, "converged"))) return;
  const double steps = number(report, "newton_iterations");
  text_printf(out, "converged in ");
  if (json_object_get(report, "newton_iterations"))
    text_printf(out, "%.0f Newton step%s and ", steps, steps == 1 ? "" : "s");
  text_printf(out, "%.0f iterations, residual %.1e\n", number(report, "iterations"),
              number(report, "residual"));
}

static void write_solve(Text *out, json_t *report) {
  static const char *const files[] = {"output", "table", "touchstone", "state"};
  const json_t *seconds = json_object_get(report, "seconds");
  if (json_object_get(report, "rows")) write_rows(out, json_object_get(report, "rows"));
  else write_outcome(out, report);
  write_results(out, report);
  write_search(out, json_object_get(report, "accuracy"));
  for (int i = 0; i < LENGTH(files); i++)
    if (word(report, files[i])) text_printf(out, "  wrote %s\n", word(report, files[i]));
  text_printf(out,
              "%.2f s (mesh %.2f, compile %.2f, set-up %.2f, solve %.2f, output %.2f), %s MB\n",
              number(seconds, "total"), number(seconds, "mesh"), number(seconds, "compile"),
              number(seconds, "setup"), number(seconds, "solve"), number(seconds, "output"),
              grouped(out->pool, number(report, "peak_memory_bytes") / 1e6));
}

static void write_groups(Text *out, const json_t *report, const char *key) {
  const json_t *groups = json_object_get(report, key);
  text_printf(out, "%s:%s\n", key, json_array_size(groups) ? "" : " none");
  for (size_t i = 0; i < json_array_size(groups); i++) {
    const json_t *group = json_array_get(groups, i);
    text_printf(out, "  %3.0f  %-20s %s elements\n", number(group, "tag"),
                word(group, "name") ? word(group, "name") : "(no name)",
                grouped(out->pool, number(group, "elements")));
  }
}

static void write_field(Text *out, const char *name, const json_t *field) {
  text_printf(out, "  %s in %s, ", name, word(field, "space"));
  if (json_object_get(field, "complex")) text_printf(out, "complex, ");
  if (json_object_get(field, "components"))
    text_printf(out, "%.0f components, ", number(field, "components"));
  if (json_object_get(field, "degree")) text_printf(out, "degree %.0f, ", number(field, "degree"));
  text_printf(out, "%s DOFs\n", grouped(out->pool, number(field, "dofs")));
}

static void write_check(Text *out, json_t *report) {
  const json_t *solver = json_object_get(report, "solver"),
               *rule = json_object_get(report, "quadrature");
  text_printf(out, "mesh: %s cells in %.0fD, of geometric degree %.0f\n",
              grouped(out->pool, number(report, "cells")), number(report, "dimension"),
              number(report, "geometry_degree"));
  write_groups(out, report, "volumes");
  write_groups(out, report, "surfaces");
  write_joins(out, json_object_get(report, "periodic"));
  text_printf(out, "fields, at degree %.0f:\n", number(report, "degree"));
  const char *name;
  json_t *field;
  json_object_foreach(json_object_get(report, "fields"), name, field) write_field(out, name, field);
  text_printf(out, "quadrature: %.0f %s points a direction\n", number(rule, "points"),
              word(rule, "rule"));
  text_printf(
      out, "solver: %s, relaxation %s, vertex_factor %s, coarse %s, rtol %g, max_iterations %.0f\n",
      word(solver, "method"), word(solver, "relaxation"), word(solver, "vertex_factor"),
      word(solver, "coarse"), number(solver, "rtol"), number(solver, "max_iterations"));
  size_t i;
  json_t *choice;
  json_array_foreach(json_object_get(report, "plan"), i, choice)
      text_printf(out, "  %s: %s (%s)\n", word(choice, "choice"), word(choice, "value"),
                  word(choice, "reason"));
  text_printf(out, "memory: about %s MB\n",
              grouped(out->pool, number(report, "estimated_memory_bytes") / 1e6));
}

static void write_bench(Text *out, json_t *report) {
  const json_t *machine = json_object_get(report, "machine"),
               *seconds = json_object_get(report, "seconds");
  const double peak = number(machine, "peak_flops"), bandwidth = number(machine, "bandwidth");
  text_printf(out, "\nthis machine: %.1f GFLOP/s of FMA, %.1f GB/s from memory\n", peak / 1e9,
              bandwidth / 1e9);
  text_printf(out, "operator %.3f ms (%.0f million DOFs a second), preconditioner %.3f ms\n\n",
              1e3 * number(seconds, "apply"),
              number(report, "dofs") / number(seconds, "apply") / 1e6,
              1e3 * number(seconds, "preconditioner"));
  text_printf(out, "%-20s %10s %9s %8s %7s %13s\n", "part", "ms", "GFLOP/s", "of peak", "GB/s",
              "of bandwidth");
  const char *name;
  json_t *part;
  json_object_foreach(json_object_get(report, "parts"), name, part) {
    const double time = number(part, "seconds"), flops = number(part, "flops") / time,
                 bytes = number(part, "bytes") / time;
    if (time == 0) continue;
    text_printf(out, "%-20s %10.3f %9.1f %7.0f%% %7.1f %12.0f%%\n", name, 1e3 * time, flops / 1e9,
                100 * flops / peak, bytes / 1e9, 100 * bytes / bandwidth);
  }
}

const char *summarise(Pool *pool, json_t *report) {
  Text out = text_create(pool);
  if (json_object_get(report, "converged")) write_solve(&out, report);
  if (json_object_get(report, "volumes")) write_check(&out, report);
  if (json_object_get(report, "parts")) write_bench(&out, report);
  if (word(report, "folder"))
    text_printf(&out, "wrote the kernels to %s\n", word(report, "folder"));
  return out.bytes;
}
