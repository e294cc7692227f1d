// A form made ready, in two steps: checked against its mesh, and then distributed and compiled.
#pragma once

#include "runtime/output/probe.h"
#include "runtime/problem/budget.h"
#include "runtime/problem/workshop.h"

// A base mesh in a shared pool, with the digest of what it was made from.
typedef struct {
  Pool *pool;
  const BaseMesh *mesh;
  Digest key;
} SharedBase;

typedef struct {
  const json_t *document;
  const char *name, *folder;
  const SharedBase *own_mesh; // the caller's, or NULL
} Source;

typedef struct {
  Pool *pool; // shared
  const Form *form;
  Model *model;
  const SharedBase *base;
  Budget budget;
  Program program;
  Constraints constraints[MAX_FIELDS];
  CellPoint *probe_points;
  double eigen_shift;
  Setting setting; // its mesh and module come with job_prepare()
} Job;

// The form, the model and the kernels' list alone, whatever the size of the problem.
Job *job_compile(Workshop *workshop, Pool *holder, Source source);

// Finds all the errors in the input that can be found without solving.
Job *job_check(Workshop *workshop, Pool *holder, Source source);

// May be called again, and then lets native kernels take over.
void job_prepare(Workshop *workshop, Job *job);
