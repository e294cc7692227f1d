#include "runtime/studies/study.h"

#include "runtime/studies/search.h"
#include "runtime/studies/sweep.h"

Solution *study_form(Study *study, Pool *pool, Job *job, FormSource source) {
  const Form *form = job->form;
  if (form->sweep_count || form->time.step > 0) study->rows = rows_create(pool, study->context);
  if (form->sweep_count) return study_sweep(study, pool, job, source);
  Solution *s = study_to_accuracy(study, pool, job, source);
  study_save_state(study, s);
  return s;
}
