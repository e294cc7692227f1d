// The model in which the caller's expressions are checked and evaluated.
//
// A model only grows as expressions are added to it. So they go into a twin of the job's model,
// which is derived anew from the form whenever it has grown enough.
#pragma once

#include "runtime/problem/job.h"

typedef struct {
  Pool *pool; // NULL while there is no twin
  const Job *job;
  Model *model;
  Discretisation discretisation; // the job's, with the twin in the place of its model
  int first_size, expressions;   // the twin's nodes when it was new, and its uses since
} QueryModel;

// Makes `twin` ready for one more expression in a solution of the job. It lives in `parent`.
void query_model_prepare(QueryModel *twin, Pool *parent, const Job *job);
void query_model_forget(QueryModel *twin);
