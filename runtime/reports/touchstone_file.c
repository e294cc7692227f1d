#include "runtime/reports/touchstone_file.h"

#include "compiler/support/file.h"
#include "runtime/operators/complex_numbers.h"
#include "runtime/reports/json.h"

#include <math.h>
#include <stdlib.h>

enum { ENTRIES_ON_A_LINE = 4 };

typedef struct {
  double frequency;
  double complex *matrix; // [row][column]
} Sample;

typedef struct {
  Pool *pool;
  Context *context;
  const Form *form;
  const Touchstone *spec;
  json_t *report;
} Writing;

static double real_number(const json_t *value) {
  return json_is_number(value) ? json_number_value(value) : NAN;
}

static double complex entry_in_row(const json_t *row, const char *name) {
  static const char *const keys[] = {"results", "functionals", "probes"};
  const json_t *value = NULL;
  for (int i = LENGTH(keys) - 1; i >= 0; i--) {
    const json_t *found = json_object_get(json_object_get(row, keys[i]), name);
    if (found) value = found;
  }
  if (!json_is_true(json_object_get(row, "converged"))) return NAN;
  return json_is_object(value) ? CMPLX(real_number(json_object_get(value, "re")),
                                       real_number(json_object_get(value, "im")))
                               : real_number(value);
}

static double frequency_of_row(const Writing *w, const json_t *row) {
  const char *name = w->spec->frequency;
  const json_t *set = json_object_get(row, "set");
  const json_t *const sources[] = {
      json_object_get(json_object_get(row, "results"), name),
      json_object_get(set, string_format(w->pool, "coefficients.%s", name)),
      json_object_get(set, name),
      json_object_get(json_object_get(w->form->document, "coefficients"), name)};
  for (int i = 0; i < LENGTH(sources); i++)
    if (sources[i]) return real_number(sources[i]);
  return NAN;
}

// The rows come in the order of the sweep, whose last entry changes fastest.
static const json_t *row_at(const Writing *w, int sample, int column, int sample_count) {
  const json_t *rows = json_object_get(w->report, "rows");
  const Sweep *driven = w->spec->driven;
  if (!rows) return w->report;
  return json_array_get(rows, (size_t)(!driven ? sample
                                       : driven == w->form->sweeps
                                           ? column * sample_count + sample
                                           : sample * w->spec->port_count + column));
}

// Its frequency is NaN if anything is missing.
static Sample read_sample(const Writing *w, int sample, int sample_count) {
  const int n = w->spec->port_count;
  Sample s = {frequency_of_row(w, row_at(w, sample, 0, sample_count)),
              NEW_ARRAY(w->pool, double complex, n *n)};
  for (int i = 0; i < n * n; i++) {
    s.matrix[i] = entry_in_row(row_at(w, sample, i % n, sample_count), w->spec->entries[i]);
    if (!isfinite(cabs(s.matrix[i]))) s.frequency = NAN;
  }
  return s;
}

static int compare_samples(const void *first, const void *second) {
  const Sample *a = first, *b = second;
  return (a->frequency > b->frequency) - (a->frequency < b->frequency);
}

// The format has a two-port's matrix by columns on one line, and a larger one by rows, each on new
// lines. It has impedances and admittances in units of the reference.
static void write_sample(Text *out, const Touchstone *spec, Sample sample) {
  const int n = spec->port_count;
  const double unit = spec->parameter == NETWORK_Z   ? spec->impedance
                      : spec->parameter == NETWORK_Y ? 1 / spec->impedance
                                                     : 1;
  text_printf(out, "%-18.15g", sample.frequency);
  for (int i = 0; i < n * n; i++) {
    const double complex entry = sample.matrix[n == 2 ? i % 2 * 2 + i / 2 : i] / unit;
    if (n > 2 && i > 0 && i % n % ENTRIES_ON_A_LINE == 0) text_printf(out, "\n%18s", "");
    text_printf(out, " % .12e % .12e", creal(entry), cimag(entry));
  }
  text_printf(out, "\n");
}

static void write_file(void *writing) {
  const Writing *w = writing;
  const Touchstone *spec = w->spec;
  const int wanted = sweep_point_count(w->form) / (spec->driven ? spec->port_count : 1);
  Sample *samples = NEW_ARRAY(w->pool, Sample, wanted);
  int count = 0;
  for (int i = 0; i < wanted; i++) {
    samples[count] = read_sample(w, i, wanted);
    count += !isnan(samples[count].frequency);
  }
  if (count < wanted)
    context_warn(w->context, "%s: %d of the %d frequencies are left out, as they lack a number",
                 spec->place, wanted - count, wanted);
  if (!count) return;
  qsort(samples, (size_t)count, sizeof *samples, compare_samples);
  Text out = text_create(w->pool);
  text_printf(&out, "! Written by riesz, for %d port%s\n# %s %s RI R %.15g\n", spec->port_count,
              spec->port_count > 1 ? "s" : "", spec->unit, network_parameter_names[spec->parameter],
              spec->impedance);
  for (int i = 0; i < count; i++)
    if (i == 0 || samples[i].frequency > samples[i - 1].frequency)
      write_sample(&out, spec, samples[i]);
  if (w->context->team->rank == 0) file_write(w->pool, spec->path, out.bytes, out.length);
  team_checkpoint(w->context->team);
  json_object_set_new(w->report, "touchstone", json_text(spec->path));
}

void touchstone_check(Pool *parent, Team *team, const Form *form, const char *folder) {
  Pool *pool = pool_create(parent);
  const Touchstone *spec = read_touchstone(pool, form, folder);
  if (spec && team->rank == 0) draft_open(pool, spec->path);
  if (spec) team_checkpoint(team);
  pool_destroy(pool);
}

void touchstone_write(Pool *pool, Context *context, const Form *form, const char *folder,
                      json_t *report) {
  Writing writing = {pool, context, form, read_touchstone(pool, form, folder), report};
  if (writing.spec) team_attempt_and_keep(context->team, write_file, &writing);
}
