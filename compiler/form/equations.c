// The kind of problem that a form poses, and the studies that repeat it.
#include "compiler/form/reading.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static void refuse_both(Cursor root, const char *a, const char *b) {
  if (cursor_member(root, a).value && cursor_member(root, b).value)
    cursor_fail(root, "give \"%s\" or \"%s\", not both", a, b);
}

static void read_eigenproblem(Cursor at, Form *form) {
  ALLOW_KEYS(at, "mass", "damping", "count", "target");
  const Cursor target = cursor_member(at, "target");
  form->eigen_mass = read_expression(cursor_required(at, "mass"));
  form->eigen_damping = read_expression(cursor_member(at, "damping"));
  form->eigen_count = cursor_integer(cursor_member(at, "count"), 1, 200, 1);
  form->has_eigen_target = target.value != NULL;
  form->eigen_target = cursor_number(target, 0);
  if (form->eigen_damping && form->eigen_target < 0)
    cursor_fail(target, "with damping, the target is a squared frequency and cannot be negative");
}

static void read_linear(Cursor at, Form *form) {
  form->random_load = json_is_object(at.value);
  if (form->random_load) {
    ALLOW_KEYS(at, "random");
    form->seed = cursor_integer(cursor_required(at, "random"), INT_MIN, INT_MAX, 0);
  } else {
    form->linear = read_expression(at);
  }
}

static TimeSpec read_time(Cursor at) {
  if (!at.value) return (TimeSpec){0};
  ALLOW_KEYS(at, "start", "end", "step", "rtol");
  const Cursor end = cursor_required(at, "end"), step = cursor_required(at, "step"),
               start = cursor_member(at, "start"), rtol = cursor_member(at, "rtol");
  const TimeSpec time = {cursor_number(start, 0), cursor_number(end, 0), cursor_number(step, 0),
                         cursor_number(rtol, 0), start.value != NULL};
  if (rtol.value && !(time.rtol > 0 && time.rtol < 1))
    cursor_fail(rtol, "expected a number between 0 and 1, not %g", time.rtol);
  if (time.step <= 0) cursor_fail(step, "expected a positive number, not %g", time.step);
  if (time.end <= time.start)
    cursor_fail(end, "expected a time after %g, not %g", time.start, time.end);
  if ((time.end - time.start) / time.step > MAX_ROWS_OF_STUDY)
    cursor_fail(at, "more steps than the limit of %d", MAX_ROWS_OF_STUDY);
  return time;
}

// A whole number is written as one, as a user would give it for a degree.
static json_t *json_plain_number(double number) {
  return number == floor(number) && fabs(number) < 0x1p53 ? json_integer((json_int_t)number)
                                                          : json_real(number);
}

static const json_t *read_range(Cursor at) {
  static const char *const spacings[] = {"linear", "log"};
  ALLOW_KEYS(at, "from", "to", "count", "spacing");
  const double from = cursor_number(cursor_required(at, "from"), 0),
               to = cursor_number(cursor_required(at, "to"), 0);
  const int count = cursor_integer(cursor_required(at, "count"), 1, MAX_ROWS_OF_STUDY, 0);
  const bool is_log = CHOICE(cursor_member(at, "spacing"), spacings) == 1;
  if (is_log && !(from > 0 && to > 0)) cursor_fail(at, "a logarithmic range must be positive");
  const double a = is_log ? log10(from) : from, b = is_log ? log10(to) : to;
  json_t *values = json_in_pool(at.pool, json_array());
  for (int i = 0, last = count - 1; i <= last; i++) {
    double value = i ? to : from;
    if (i > 0 && i < last) {
      value = (a * (last - i) + b * i) / last;
      if (is_log) value = pow(10, value);
    }
    if (json_array_append_new(values, json_plain_number(value)))
      cursor_fail(at, "the numbers are too large");
  }
  return values;
}

static Sweep read_sweep(Cursor at) {
  if (strncmp(at.key, "sweep", strlen("sweep")) == 0) cursor_fail(at, "a sweep cannot set itself");
  if (json_is_object(at.value)) return (Sweep){at.key, cursor_place(at), read_range(at)};
  if (json_array_size(at.value) == 0)
    cursor_fail(at, "expected a list of values, or {\"from\": A, \"to\": B, \"count\": N}");
  return (Sweep){at.key, cursor_place(at), at.value};
}

// Takes a swept value, if its path leads to this member of "time".
static void take_swept(const Sweep *sweep, const json_t *value, const char *member,
                       double *number) {
  const size_t prefix = strlen("time.");
  if (string_equal(sweep->path, "time")) value = json_object_get(value, member);
  else if (strncmp(sweep->path, "time.", prefix) != 0 ||
           !string_equal(sweep->path + prefix, member))
    return;
  if (json_is_number(value)) *number = json_number_value(value);
}

// Each point has a row for each of its steps in time. A point whose time is faulty has one row.
static double count_rows(const Form *form, int axis, TimeSpec time) {
  if (axis == form->sweep_count)
    return time.step > 0 ? fmax(1, round((time.end - time.start) / time.step)) : 1;
  const Sweep *sweep = &form->sweeps[axis];
  double rows = 0;
  for (size_t i = 0; i < json_array_size(sweep->values); i++) {
    const json_t *value = json_array_get(sweep->values, i);
    TimeSpec own = time;
    take_swept(sweep, value, "start", &own.start);
    take_swept(sweep, value, "end", &own.end);
    take_swept(sweep, value, "step", &own.step);
    rows += count_rows(form, axis + 1, own);
  }
  return rows;
}

static void read_sweeps(Cursor at, Form *form) {
  int count;
  const Cursor *members = read_members(at, &count);
  size_t rows = 1;
  for (int i = 0; i < count; i++) {
    if (!members[i].value) continue;
    const Sweep sweep = read_sweep(members[i]);
    *APPEND(at.pool, form->sweeps, form->sweep_count) = sweep;
    rows *= json_array_size(sweep.values);
    if (rows > MAX_ROWS_OF_STUDY)
      cursor_fail(at, "more combinations than the limit of %d", MAX_ROWS_OF_STUDY);
  }
  const double with_steps = count_rows(form, 0, form->time);
  if (with_steps > MAX_ROWS_OF_STUDY)
    cursor_fail(at,
                "its %zu points and their steps in time make %.0f rows, more than the limit of %d",
                rows, with_steps, MAX_ROWS_OF_STUDY);
}

json_t *sweep_values_at(Pool *pool, const Form *form, int point) {
  size_t *positions = NEW_ARRAY(pool, size_t, form->sweep_count), rest = (size_t)point;
  for (int i = form->sweep_count - 1; i >= 0; i--) {
    positions[i] = rest % json_array_size(form->sweeps[i].values);
    rest /= json_array_size(form->sweeps[i].values);
  }
  json_t *set = json_in_pool(pool, json_object());
  for (int i = 0; i < form->sweep_count; i++)
    json_object_set(set, form->sweeps[i].path,
                    json_array_get(form->sweeps[i].values, positions[i]));
  return set;
}

int sweep_point_count(const Form *form) {
  int count = 1;
  for (int i = 0; i < form->sweep_count; i++) count *= (int)json_array_size(form->sweeps[i].values);
  return count;
}

void read_equations(Cursor root, Form *form) {
  refuse_both(root, "linear", "eigenproblem");
  refuse_both(root, "residual", "bilinear");
  refuse_both(root, "residual", "linear");
  refuse_both(root, "residual", "eigenproblem");
  refuse_both(root, "time", "eigenproblem");
  form->bilinear = form->linear = form->residual = read_expression(cursor_member(root, "residual"));
  if (!form->residual) {
    const Cursor eigenproblem = cursor_member(root, "eigenproblem");
    form->bilinear = read_expression(cursor_required(root, "bilinear"));
    if (eigenproblem.value) read_eigenproblem(eigenproblem, form);
    else read_linear(cursor_required(root, "linear"), form);
  }
  form->preconditioner = read_expression(cursor_member(root, "preconditioner"));
  form->time = read_time(cursor_member(root, "time"));
  read_sweeps(cursor_member(root, "sweep"), form);
}
