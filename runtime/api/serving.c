// One request of `riesz serve`.
#include "compiler/form/cursor.h"
#include "runtime/api/handle.h"
#include "runtime/reports/report.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

// The server keeps the last solutions of this many forms, for previous(), within this much memory.
enum { KEPT_HISTORIES = 16 };
#define HISTORY_BYTES 512e6

typedef struct {
  const char *text;
  size_t length;
  bool is_last;
  Pool *pool;            // lasts until the reply is made
  json_t *id;            // NULL until it is known
  const char *id_digits; // of an id that is too long for Jansson's integers, or else NULL
  Digest history;
  const Solution *earlier;
  riesz_status status;
  bool has_results;
} Request;

// MPI would spin while rank 0 waits for its input.
static long await_length(const Team *team, long length) {
  MPI_Request broadcast;
  int done = 0;
  MPI_Ibcast(&length, 1, MPI_LONG, 0, team->comm, &broadcast);
  while (team->rank && MPI_Test(&broadcast, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done)
    nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);
  MPI_Wait(&broadcast, MPI_STATUS_IGNORE);
  return length;
}

// Such an id has been read as a real number, and must not come back rounded.
static const char *long_id_digits(Pool *pool, const char *text, const json_t *id) {
  static const char key[] = "\"id\"";
  if (!json_is_real(id) || fabs(json_real_value(id)) < 0x1p63) return NULL;
  for (const char *at = text; (at = strstr(at, key));) {
    at += strlen(key);
    at += strspn(at, " \t\r\n:");
    char *end;
    const bool is_number = *at == '-' || isdigit((unsigned char)*at);
    if (is_number && strtod(at, &end) == json_real_value(id) &&
        strspn(at, "-0123456789") == (size_t)(end - at))
      return string_copy(pool, at, (size_t)(end - at));
  }
  return NULL;
}

static void digest_json(Digest *digest, const json_t *value) {
  char *text = value ? json_dumps(value, JSON_ENCODE_ANY | JSON_SORT_KEYS) : NULL;
  digest_add_string(digest, text ? text : "");
  free(text);
}

// Requests with one key are steps of one history. A form that comes as an object may change its
// numbers from step to step, so its equations stand for it.
static Digest history_key(Cursor root) {
  static const char *const equations[] = {"mesh", "fields", "bilinear", "linear"};
  const Cursor name = cursor_member(root, "history");
  const json_t *form = json_object_get(root.value, "form");
  Digest key = digest_start();
  if (name.value)
    digest_add_string(&key, string_format(root.pool, "history %s", cursor_string(name)));
  else if (!json_is_object(form)) digest_json(&key, form);
  else
    for (int i = 0; i < LENGTH(equations); i++)
      digest_json(&key, json_object_get(form, equations[i]));
  return key;
}

static void load_form(riesz_problem *problem, Pool *scratch, Cursor root) {
  const Cursor form = cursor_required(root, "form");
  if (json_is_object(form.value)) adopt_form(problem, scratch, form.value, "form", ".");
  else if (string_equal(cursor_string(form), "-"))
    cursor_fail(form, "standard input carries the requests; give a path or an object");
  else load_form_file(problem, scratch, cursor_string(form));
  int count;
  const Cursor *changes = cursor_members(cursor_member(root, "set"), &count);
  for (int i = 0; i < count; i++)
    change_form(problem, scratch, changes[i].key,
                changes[i].value ? changes[i].value : json_null());
}

static void pose(riesz_problem *problem, Pool *scratch, void *data) {
  Request *request = data;
  Team *team = problem->context->team;
  const long length = await_length(team, request->text ? (long)request->length : -1);
  request->is_last = length < 0;
  if (request->is_last) return;
  if (length > MAX_DOCUMENT_BYTES)
    fail_input("request: larger than the limit of %d MiB", MAX_DOCUMENT_BYTES >> 20);
  request->pool = pool_create(problem->pool);
  char *text = team->rank ? NEW_ARRAY(scratch, char, length + 1)
                          : string_copy(scratch, request->text, (size_t)length);
  team_checkpoint(team);
  MPI_Bcast(text, (int)length, MPI_CHAR, 0, team->comm);

  const Cursor root = {scratch, document_parse(request->pool, text, (size_t)length, "request"),
                       "request", "", ""};
  request->id = json_object_get(root.value, "id");
  request->id_digits = long_id_digits(request->pool, text, request->id);
  ALLOW_KEYS(root, "id", "form", "set", "history");
  request->history = history_key(root);
  load_form(problem, scratch, root);
  if (!problem->histories)
    problem->histories = recent_create(problem->pool, KEPT_HISTORIES, HISTORY_BYTES);
  request->earlier = recent_find(problem->histories, request->history, request->pool);
}

// A solve that fell short, or that was cut short after some results, gets its report and an error.
static void reply(riesz_problem *problem, Pool *scratch, void *data) {
  const Request *r = data;
  json_t *object =
      json_in_pool(scratch, r->id_digits ? json_object() : json_pack("{sO?}", "id", r->id));
  if (r->has_results) json_object_update(object, problem->report);
  if (r->status <= RIESZ_NOT_CONVERGED) {
    recent_add(problem->histories, r->history, problem->solution->pool, (void *)problem->solution,
               problem->solution->job->budget.solution_bytes);
  }
  if (r->status != RIESZ_OK) report_failure(object, riesz_error(), r->status);
  publish_report(problem, object);
  if (r->id_digits)
    problem->report_text = string_format(problem->report_pool, "{\"id\": %s, %s", r->id_digits,
                                         problem->report_text + 1);
}

riesz_status riesz_answer(riesz_problem *problem, const char *request, size_t length,
                          int *is_last) {
  Request r = {.text = request, .length = length};
  r.status = perform(problem, pose, &r);
  *is_last = r.is_last;
  if (r.status == RIESZ_OK && !r.is_last) {
    r.status = solve_after(problem, r.earlier);
    r.has_results = report_has_results(problem->report);
  }
  if (!r.is_last && !riesz_error_is_local()) perform(problem, reply, &r);
  if (!riesz_error_is_local()) pool_destroy(r.pool);
  return r.status;
}
