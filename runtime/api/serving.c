// One request of `riesz serve`.
#include "compiler/form/cursor.h"
#include "runtime/api/handle.h"
#include "runtime/problem/report.h"

#include <time.h>

typedef struct {
  const char *text;
  size_t length;
  bool is_last;
  json_t *id; // a reference; NULL until it is known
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

static void pose(riesz_problem *problem, Pool *scratch, void *data) {
  Request *request = data;
  Team *team = problem->context->team;
  const long length = await_length(team, request->text ? (long)request->length : -1);
  request->is_last = length < 0;
  if (request->is_last) return;
  if (length > MAX_DOCUMENT_BYTES)
    fail_input("request: larger than the limit of %d MiB", MAX_DOCUMENT_BYTES >> 20);
  char *text = team->rank ? NEW_ARRAY(scratch, char, length) : (char *)request->text;
  MPI_Bcast(text, (int)length, MPI_CHAR, 0, team->comm);

  const Cursor root = {scratch, document_parse(scratch, text, (size_t)length, "request"), "request",
                       "", ""};
  request->id = json_incref(json_object_get(root.value, "id"));
  ALLOW_KEYS(root, "id", "form", "set");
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

typedef struct {
  json_t *id;
  riesz_status status;
} Reply;

// A solve that fell short gets its report and an error.
static void reply(riesz_problem *problem, Pool *scratch, void *data) {
  const Reply *r = data;
  json_t *object = json_in_pool(scratch, json_pack("{sO?}", "id", r->id));
  if (r->status <= RIESZ_NOT_CONVERGED) json_object_update(object, problem->report);
  if (r->status != RIESZ_OK)
    json_object_set_new(
        object, "error",
        json_pack("{so si}", "message", json_text(riesz_error()), "status", r->status));
  publish_report(problem, object);
}

riesz_status riesz_answer(riesz_problem *problem, const char *request, size_t length,
                          int *is_last) {
  Request posed = {request, length, false, NULL};
  riesz_status status = perform(problem, pose, &posed);
  *is_last = posed.is_last;
  if (status == RIESZ_OK && !posed.is_last) status = riesz_solve(problem);
  if (!posed.is_last && !riesz_error_is_local())
    perform(problem, reply, &(Reply){posed.id, status});
  json_decref(posed.id);
  return status;
}
