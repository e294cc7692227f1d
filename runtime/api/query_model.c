#include "runtime/api/query_model.h"

#include "compiler/model/check.h"

// Each expression takes some memory, even if it brings no new node.
enum { MOST_EXPRESSIONS = 1000 };

// An expression finds at least nine tenths of the room that the form leaves in the graph.
static bool is_worn(const QueryModel *twin) {
  const int growth = graph_size(twin->model->graph) - twin->first_size;
  return twin->expressions >= MOST_EXPRESSIONS || 10 * growth > MAX_NODES - twin->first_size;
}

// Deriving is deterministic, so the twin numbers its constants and known functions as the job's
// model does.
static void derive_twin(QueryModel *twin, Pool *parent, const Job *job) {
  query_model_forget(twin);
  twin->pool = pool_create(parent);
  twin->model = check_form(twin->pool, job->form, job->model->dim, job->model->abi);
  twin->first_size = graph_size(twin->model->graph);
  twin->discretisation.constants = NEW(twin->pool, Constants);
  twin->job = job;
}

void query_model_prepare(QueryModel *twin, Pool *parent, const Job *job) {
  if (twin->job != job || is_worn(twin)) derive_twin(twin, parent, job);
  Constants *constants = twin->discretisation.constants;
  *constants = *job->discretisation.constants;
  constants->model = twin->model;
  twin->discretisation = job->discretisation;
  twin->discretisation.model = twin->model;
  twin->discretisation.constants = constants;
  twin->expressions++;
}

void query_model_forget(QueryModel *twin) {
  pool_destroy(twin->pool);
  *twin = (QueryModel){0};
}
