#include "runtime/strategy/plan.h"

#include "compiler/language/identity.h"
#include "compiler/model/globals.h"
#include "runtime/operators/known.h"
#include "runtime/strategy/coarse_choice.h"
#include "runtime/strategy/equations_plan.h"
#include "runtime/strategy/joined_masses.h"
#include "runtime/strategy/strategy_choice.h"

#include <string.h>

static void list_cell_results(Pool *pool, const Model *model, Expr **roots, int *count) {
  const Form *form = model->form;
  for (int f = 0; f < form->field_count; f++)
    if (model->squared_error[f][0]) *APPEND(pool, *roots, *count) = model->squared_error[f][0];
  for (int i = 0; i < form->output_count; i++)
    for (int j = 0; j < tensor_size(&model->outputs[i]); j++)
      *APPEND(pool, *roots, *count) = model->outputs[i].entry[j];
}

static void require_values(Pool *pool, const Constants *constants, bool on_facets) {
  const Model *model = constants->model;
  const Form *form = model->form;
  Expr *roots = NULL;
  int count = 0;
  for (int i = -2; i < model->functional_count + form->field_count; i++) {
    const Integrand integrand = i == -2                 ? model->bilinear
                                : i == -1               ? model->linear
                                : i < form->field_count ? model->blocks[i].whole
                                                        : model->functionals[i - form->field_count];
    *APPEND(pool, roots, count) = on_facets ? integrand.facet : integrand.cell;
  }
  for (int kind = 0; kind < BORDER_COUNT; kind++) {
    const Border *border = model->borders[kind];
    if (!border) continue;
    *APPEND(pool, roots, count) = on_facets ? border->columns.facet : border->columns.cell;
    *APPEND(pool, roots, count) = on_facets ? border->equations.facet : border->equations.cell;
  }
  if (!on_facets) list_cell_results(pool, model, &roots, &count);
  require_coefficients(pool, constants, roots, count, on_facets);
}

static void check_values(Pool *pool, const Constants *constants) {
  Pool *scratch = pool_create(pool);
  require_values(scratch, constants, false);
  require_values(scratch, constants, true);
  pool_destroy(scratch);
}

bool plan_awaits_knowns(const Constants *constants) {
  const Model *model = constants->model;
  if (constants->knowns) return false;
  Expr roots[2 + 3 * MAX_FIELDS] = {model->bilinear.cell, model->bilinear.facet};
  int count = 2;
  for (const Block *block = model->blocks; block < model->blocks + model->form->field_count;
       block++) {
    roots[count++] = block->whole.cell;
    roots[count++] = block->whole.facet;
    roots[count++] = block->mass;
  }
  Pool *scratch = pool_create(model->pool);
  const bool awaits =
      known_leaves(scratch, model, roots, count).count || reads_globals(model, roots, count);
  pool_destroy(scratch);
  return awaits;
}

static bool is_always_symmetric(Pool *pool, const Model *model, Expr integrand) {
  const Couplings c = couplings_of(pool, model, integrand);
  const uint64_t *residues = expression_residues(pool, model->graph, c.entries, c.size * c.size);
  for (int i = 0; i < c.size; i++)
    for (int j = 0; j < i; j++)
      if (residues[i * c.size + j] != residues[j * c.size + i]) return false;
  return true;
}

// What can be told of the form without the values of its known functions.
static void presume(Pool *pool, const Model *model, SolverPlan *plan) {
  plan->is_self_adjoint = plan->is_symmetric =
      is_always_symmetric(pool, model, model->bilinear.cell) &&
      is_always_symmetric(pool, model, model->bilinear.facet);
  plan->is_positive = plan->is_symmetric && model->form->unknown_count == 1;
  for (int f = 0; f < model->form->field_count; f++) plan->row_scales[f] = 1;
}

static void measure_operator(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  Constants *constants = input->constants;
  memset(constants->weights, 0, (size_t)constants->model->constant_count * sizeof(double));
  if (constants->model->form->eigen_mass) plan_eigenproblem(pool, input, plan);
  plan->is_symmetric = plan->cells->is_symmetric && plan->facets->is_symmetric;
  plan_equations(pool, input, plan);
  plan->choices.are_of_multigrid = false;
  if (!constants->model->eigen_mass) plan_mass_levels(pool, input, plan);
  warn_of_joined_masses(pool, constants->model, plan);
  plan->choices.are_of_multigrid = true;
  plan_coupled_solve(pool, input, plan);
}

// hypre's solvers cannot follow a twisted field, and geometric multigrid cannot follow a vector
// that keeps only some of its DOFs on an axis.
static void plan_coarse_solver(const PlanInput *input, SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  const BaseMesh *base = input->constants->base;
  const CoarseMethod usual =
      resolve_coarse_method(form->solver.coarse, base, form->mesh.refine, form->degree);
  bool is_unfit = false;
  for (int f = 0; f < form->field_count && input->constraints; f++) {
    const Twists *twists = input->constraints[f].twists;
    for (int i = 0; twists && i < twists->table.count; i++)
      is_unfit |= usual == COARSE_AMG ||
                  (usual == COARSE_GMG && twist_kind(&twists->table, i) == TWIST_PARTIAL);
  }
  plan->coarse = is_unfit ? COARSE_CHOLESKY : choose_coarse_method(form, base, &plan->choices);
  if (is_unfit)
    choices_add(&plan->choices, "coarse solver", coarse_names[plan->coarse],
                "%s cannot follow this field's factor, or its turn, across the periodic sides",
                coarse_names[usual]);
}

const SolverPlan *plan_create(Pool *pool, PlanInput input) {
  const Constants *constants = input.constants;
  const Model *model = constants->model;
  check_values(pool, constants);
  SolverPlan *plan = NEW(pool, SolverPlan);
  plan->choices = (Choices){.pool = pool};
  if (input.earlier) choices_add_all(&plan->choices, input.earlier);
  plan->choices.are_of_multigrid = true;
  if (input.groups) memcpy(plan->groups, input.groups, sizeof plan->groups);
  plan->length = constants->base->diameter / sqrt(model->dim);
  plan->cells = survey_bilinear(pool, constants, input.team, false, NULL);
  plan->facets = survey_bilinear(pool, constants, input.team, true, NULL);
  if (plan_awaits_knowns(constants)) presume(pool, model, plan);
  else measure_operator(pool, &input, plan);
  plan_coarse_solver(&input, plan);
  plan->choices.are_of_multigrid = false;
  plan_strategy(&input, plan);
  return plan;
}
