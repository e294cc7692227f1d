// The form that each stage of a search for accuracy solves.
#pragma once

#include "runtime/accuracy/stage.h"

typedef struct {
  const Form *form; // as it is written
  FormSource source;
  // The paths under which the form and its given forms have their keys: "", "given.V.set." and so
  // on. The error of a given form counts too, so the whole chain is solved at a stage's degree.
  const char **prefixes;
  int prefix_count;
  bool may_grade; // none of those forms reads a state, which would tie the chain to its mesh
} StageForms;

// Collective. `source` holds the form of `job`. Fails if the chain cannot be searched.
StageForms stage_forms_create(Pool *pool, Context *context, const Job *job, FormSource source);

// The changes of the form that give a stage's degree and mesh, by their paths.
json_t *stage_changes(Pool *pool, const StageForms *forms, Settings settings);

FormSource stage_source(Pool *pool, const StageForms *forms, Settings settings);
