#include "runtime/operators/border.h"

#include "compiler/language/evaluate.h"
#include "compiler/model/globals.h"
#include "runtime/operators/batches.h"
#include "runtime/operators/known.h"

#include <string.h>

struct BorderTerms {
  const Discretisation *discretisation;
  const Border *border;
  Layout layout, fields;
  Action *columns, *rows;
  Batches *equations[2]; // in cells and on facets; either may be NULL
  Integrand *integrals;  // by global: its equation's terms with a measure
  Evaluator *lumped;
  double *constants; // those that the lumped terms read, as they were at the last refresh
  double *values, *work;
};

static bool is_void(Integrand terms) { return is_zero(terms.cell) && is_zero(terms.facet); }

static int border_kind(FormKind form) {
  switch (form) {
  case FORM_BILINEAR: return BORDER_OF_BILINEAR;
  case FORM_LINEAR: return BORDER_OF_LINEAR;
  case FORM_EIGEN_STIFFNESS: return BORDER_OF_STIFFNESS;
  case FORM_EIGEN_MASS: return BORDER_OF_MASS;
  case FORM_EIGEN_DAMPING: return BORDER_OF_DAMPING;
  default: return -1;
  }
}

BorderTerms *border_terms_create(Pool *pool, const Discretisation *discretisation, FormKind form,
                                 const Layout *layout) {
  const Model *model = discretisation->model;
  const int kind = border_kind(form), count = layout->global_count;
  if (!count || kind < 0) return NULL;
  BorderTerms *t = NEW(pool, BorderTerms);
  *t = (BorderTerms){.discretisation = discretisation,
                     .border = model->borders[kind],
                     .layout = *layout,
                     .fields = layout_without_globals(layout),
                     .integrals = NEW_ARRAY(pool, Integrand, count),
                     .constants = NEW_ARRAY(pool, double, model->constant_count),
                     .values = NEW_ARRAY(pool, double, count),
                     .work = NEW_ARRAY(pool, double, layout->size)};
  t->columns = action_create(pool, discretisation,
                             (KernelId){FORM_BORDER_COLUMNS, KERNEL_ACTION, kind}, &t->fields);
  t->rows = action_create(pool, discretisation, (KernelId){FORM_BORDER_ROWS, KERNEL_ACTION, kind},
                          &t->fields);
  for (int on_facets = 0; on_facets < 2; on_facets++)
    t->equations[on_facets] =
        batches_create(pool, discretisation, (KernelId){FORM_BORDER_EQUATIONS, KERNEL_SUM, kind},
                       on_facets, false);
  for (int i = 0; i < count; i++)
    t->integrals[i] = selected_terms(model, t->border->equations, GLOBAL_TEST, i);
  t->lumped = evaluator_create(pool, model->graph, &t->border->lumped, 1);
  border_terms_refresh(t);
  return t;
}

void border_terms_refresh(BorderTerms *t) {
  action_refresh(t->columns);
  action_refresh(t->rows);
  for (int on_facets = 0; on_facets < 2; on_facets++) batches_refresh(t->equations[on_facets]);
  const NodeList list = evaluator_nodes(t->lumped);
  for (const Expr *node = list.nodes; node < list.nodes + list.count; node++)
    if ((*node)->op == OP_CONSTANT)
      t->constants[(*node)->leaf.index] =
          constant_value(t->discretisation->constants, (*node)->leaf.index, cell_location(0));
}

// Makes the selectors of one use 1 for this global, and 0 for the others.
static void select_global(const BorderTerms *t, GlobalUse use, int global) {
  double *selectors = knowns_globals(t->discretisation->constants->knowns, (int)use);
  for (int g = 0; g < t->layout.global_count; g++) selectors[g] = g == global;
}

static double present_value(Expr leaf, const void *context) {
  return constant_value(context, leaf->leaf.index, cell_location(0));
}

static double lumped_leaf(Expr leaf, const void *context) {
  const BorderTerms *t = context;
  const Constants *constants = t->discretisation->constants;
  return follows_state(&constants->model->constants[leaf->leaf.index])
             ? present_value(leaf, constants)
             : t->constants[leaf->leaf.index];
}

// This rank's share of one global's equation. `integrals` says where that has terms.
static double equation_share(const BorderTerms *t, int global, Integrand integrals,
                             const State *known) {
  double sum = 0;
  select_global(t, GLOBAL_TEST, global);
  if (t->discretisation->mesh->team->rank == 0) evaluator_run(t->lumped, lumped_leaf, t, &sum);
  for (int on_facets = 0; on_facets < 2; on_facets++)
    if (t->equations[on_facets] && !is_zero(on_facets ? integrals.facet : integrals.cell))
      sum += sum_over_batches(t->equations[on_facets], known);
  return sum;
}

static void add_up(const BorderTerms *t, double *shares, int count) {
  MPI_Allreduce(MPI_IN_PLACE, shares, count, MPI_DOUBLE, MPI_SUM,
                t->discretisation->mesh->team->comm);
}

void border_terms_apply(BorderTerms *t, const State *known, double *result) {
  const int count = t->layout.global_count;
  double *trial = knowns_globals(t->discretisation->constants->knowns, GLOBAL_TRIAL);
  for (int g = 0; g < count; g++) trial[g] = known->globals ? known->globals[g] : 0;
  if (!is_void(t->border->columns)) {
    action_apply(t->columns, known, t->work);
    for (int i = 0; i < t->fields.size; i++) result[i] += t->work[i];
  }
  for (int i = 0; i < count; i++) t->values[i] = equation_share(t, i, t->integrals[i], known);
  add_up(t, t->values, count);
  layout_put_globals(&t->layout, t->values, result);
}

// One global's column or row.
static Vec assemble_vector(Pool *pool, const BorderTerms *t, GlobalUse use, int global,
                           const State *zero) {
  const bool is_column = use == GLOBAL_TRIAL;
  if (is_void(selected_terms(t->discretisation->model,
                             is_column ? t->border->columns : t->border->rows, use, global)))
    return NULL;
  Vec vector = vector_create(pool, t->discretisation->mesh->team, t->fields.size);
  double *entries;
  select_global(t, use, global);
  PETSC(VecGetArray(vector, &entries));
  action_apply(is_column ? t->columns : t->rows, zero, entries);
  PETSC(VecRestoreArray(vector, &entries));
  return vector;
}

BorderBlocks border_assemble(Pool *pool, BorderTerms *t) {
  const int count = t->layout.global_count;
  const BorderBlocks blocks = {count, NEW_ARRAY(pool, Vec, count), NEW_ARRAY(pool, Vec, count),
                               NEW_ARRAY(pool, double, count *count)};
  Pool *scratch = pool_create(pool);
  State zero = state_create(scratch, &t->fields);
  state_read(&zero, &t->fields, NEW_ARRAY(scratch, double, t->fields.size));
  for (int j = 0; j < count; j++) {
    blocks.columns[j] = assemble_vector(pool, t, GLOBAL_TRIAL, j, &zero);
    blocks.rows[j] = assemble_vector(pool, t, GLOBAL_TEST, j, &zero);
    select_global(t, GLOBAL_TRIAL, j);
    for (int i = 0; i < count; i++)
      blocks.corner[j * count + i] = equation_share(
          t, i, selected_terms(t->discretisation->model, t->integrals[i], GLOBAL_TRIAL, j), &zero);
  }
  add_up(t, blocks.corner, count * count);
  pool_destroy(scratch);
  return blocks;
}

double lumped_value(const Constants *constants, Expr e) {
  Pool *scratch = pool_create(constants->model->pool);
  double value;
  evaluator_run(evaluator_create(scratch, constants->model->graph, &e, 1), present_value, constants,
                &value);
  pool_destroy(scratch);
  return value;
}
