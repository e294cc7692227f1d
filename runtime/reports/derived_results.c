#include "runtime/reports/derived_results.h"

#include "compiler/model/derived.h"
#include "runtime/reports/json.h"

#include <math.h>

typedef struct {
  const Constants *constants;
  const json_t *reported, *eigenvalues;
  int mode;
} Sources;

static double reported_number(const Sources *sources, const ReportedNumber *number) {
  const json_t *value =
      number->name ? json_object_get(json_object_get(sources->reported, number->key), number->name)
                   : sources->eigenvalues;
  if (json_is_object(value)) value = json_object_get(value, number->is_imaginary ? "im" : "re");
  else if (value && number->is_imaginary) return 0;
  if (number->is_of_mode) value = json_array_get(value, (size_t)sources->mode);
  for (int i = 0; i < number->index_count; i++)
    value = json_array_get(value, (size_t)number->indices[i]);
  return json_is_number(value) ? json_number_value(value) : NAN;
}

static double leaf_value(Expr leaf, const void *context) {
  const Sources *sources = context;
  const Constants *constants = sources->constants;
  return leaf->op == OP_STORED
             ? reported_number(sources, &constants->model->derived->inputs[leaf->leaf.index])
             : constant_value(constants, leaf->leaf.index, cell_location(0));
}

// NULL for the imaginary part of a real result.
static json_t *evaluate_part(Pool *pool, const Sources *sources, const Tensor *part) {
  if (!part->rows) return NULL;
  double entries[LENGTH(part->entry)];
  evaluator_run(
      evaluator_create(pool, sources->constants->model->graph, part->entry, tensor_size(part)),
      leaf_value, sources, entries);
  if (part->rank == 0) return json_number_or_null(entries[0]);
  if (part->rank == 1) return json_numbers(entries, part->rows);
  json_t *rows = json_array();
  for (long i = 0; i < part->rows; i++)
    json_array_append_new(rows, json_numbers(entries + i * part->columns, part->columns));
  return rows;
}

json_t *derive_results(Pool *pool, const Constants *constants, const json_t *reported,
                       const json_t *eigenvalues, int mode) {
  const Model *model = constants->model;
  const Sources sources = {constants, reported, eigenvalues, mode};
  Pool *scratch = pool_create(pool);
  json_t *results = json_in_pool(scratch, json_object());
  for (int i = 0; i < model->form->result_count; i++)
    json_object_set_new(
        results, model->form->results[i].name,
        json_complex(evaluate_part(scratch, &sources, &model->derived->real[i]),
                     evaluate_part(scratch, &sources, &model->derived->imaginary[i])));
  json_incref(results);
  pool_destroy(scratch);
  return results;
}

bool has_undefined_entry(const json_t *value) {
  if (json_is_object(value))
    return has_undefined_entry(json_object_get(value, "re")) ||
           has_undefined_entry(json_object_get(value, "im"));
  for (size_t i = 0; i < json_array_size(value); i++)
    if (has_undefined_entry(json_array_get(value, i))) return true;
  return json_is_null(value);
}
