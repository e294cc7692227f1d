#include "runtime/problem/budget.h"

#include "compiler/element/element.h"
#include "runtime/parallel/machine.h"
#include "runtime/problem/footprint.h"

#include <limits.h>
#include <math.h>

// A rank counts the DOFs that it sees, and the entities of its cells, in an int. These leave room
// for an uneven partition and for the neighbours' cells.
#define MOST_DOFS_PER_RANK (INT_MAX / 2)
#define MOST_CELLS_PER_RANK (INT_MAX / 32)
#define GIB 0x1p30

void box_entities(const MeshSpec *box, double entities[MAX_DIM + 1]) {
  for (int m = 0; m <= MAX_DIM; m++) entities[m] = 0;
  for (int along = 0; along < 1 << box->dim; along++) {
    double count = 1;
    for (int a = 0; a < box->dim; a++)
      count *= ldexp(box->cells[a], box->refine) + (!has_axis(along, a) && !box->periodic[a]);
    entities[count_axes(along)] += count;
  }
}

static void check_indices(const Budget *budget, const Form *form, int ranks) {
  const bool is_narrow = sizeof(PetscInt) == sizeof(int);
  const char *cause = NULL;
  if (is_narrow && (budget->dofs > INT_MAX || budget->cells > MOST_CELLS_PER_RANK))
    cause = "PETSc's 32-bit indices";
  else if (budget->cells > INT_MAX) cause = "the 32-bit indices of cells";
  else if (!is_narrow && (budget->dofs / ranks > MOST_DOFS_PER_RANK ||
                          budget->cells / ranks > MOST_CELLS_PER_RANK))
    cause = "each rank's own 32-bit indices";
  if (cause)
    fail_input("%s: the problem has %.3g cells and %.3g DOFs, which is too many for %s, and needs "
               "about %.3g GiB of memory; lower the degree or the number of cells",
               form->name, budget->cells, budget->dofs, cause, budget->bytes / GIB);
}

static void estimate_and_enforce(Budget *budget, ProblemSize size, Team *team) {
  const Model *model = size.program->model;
  Pool *scratch = pool_create(model->pool);
  budget->bytes = predict_peak_bytes(scratch, &size);
  budget->solution_bytes = predict_solution_bytes(&size);
  team_checkpoint(team);
  const double available = memory_within_reach(scratch, team);
  budget->bytes = team_max(team, budget->bytes); // caches go by it, and processors may differ
  pool_destroy(scratch);
  check_indices(budget, model->form, team->size);
  if (budget->bytes > available)
    fail_input("%s: the problem has %.3g DOFs and needs about %.3g GiB of memory, but only %.3g "
               "GiB is there; lower the degree or the number of cells, or use more machines",
               model->form->name, budget->dofs, budget->bytes / GIB, available / GIB);
}

Budget budget_create(const Program *program, const double *entities, Team *team) {
  const Model *model = program->model;
  Budget budget = {.cells = entities[model->dim]};
  for (int m = 0; m <= model->dim; m++) budget.entities[m] = entities[m];
  for (int f = 0; f < model->form->field_count; f++) {
    const Element element =
        element_create(model->dim, field_form_degree(model, f), model->form->fields[f].degree);
    for (int m = 0; m <= model->dim; m++)
      budget.field_dofs[f] += entities[m] * element_entity_size(&element, m);
    budget.dofs += budget.field_dofs[f];
  }
  budget.dofs += model->form->global_count;
  estimate_and_enforce(
      &budget, (ProblemSize){program, entities, budget.field_dofs, team->size, NULL, NULL}, team);
  return budget;
}

void budget_complete(Budget *budget, const Discretisation *discretisation, const BaseMesh *base,
                     Team *team) {
  estimate_and_enforce(budget,
                       (ProblemSize){discretisation->program, budget->entities, budget->field_dofs,
                                     team->size, base, discretisation->plan},
                       team);
  const Form *form = discretisation->model->form;
  for (int f = 0; f < form->field_count; f++) {
    if (!form->fields[f].in_count) continue;
    budget->dofs -= budget->field_dofs[f];
    budget->field_dofs[f] = count_dofs_inside(discretisation->model->pool, base, form, f);
    budget->dofs += budget->field_dofs[f];
  }
}
