// A form made ready, in two steps: checked against its mesh, and then distributed and compiled.
#pragma once

#include "runtime/operators/integral.h"
#include "runtime/problem/budget.h"
#include "runtime/problem/meshes.h"

typedef struct {
  const json_t *document;
  const char *name, *folder;
  const SharedBase *own_mesh; // the caller's, or NULL
} FormSource;

typedef struct {
  Pool *pool; // shared
  const Form *form;
  Model *model;
  const SharedBase *base;
  Budget budget;
  Program program;
  Constraints constraints[MAX_FIELDS];
  Discretisation discretisation; // its mesh and module come with job_prepare()
} Job;

// The form, the model and the kernels' list alone, whatever the size of the problem.
Job *job_compile(Context *context, Pool *holder, FormSource source);

// Finds all the errors in the input that can be found without solving.
Job *job_check(Context *context, Pool *holder, FormSource source);

// May be called again, and then lets native kernels take over.
void job_prepare(Context *context, Job *job);
