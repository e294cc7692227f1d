#include "runtime/problem/budget.h"

#include "compiler/element/element.h"
#include "runtime/parallel/machine.h"

#include <limits.h>
#include <math.h>

// Fitted to measured peaks.
#define BYTES_PER_RANK 40e6
#define BYTES_PER_CELL 4000.0
#define BYTES_PER_DOF 300.0

// Exact factors hold O(p^4) numbers a vertex star, and O(p^3) an edge star.
static double exact_factor_bytes(const Form *form, int k, int dim) {
  const Relaxation relaxation = form->solver.relaxation;
  const double p = form->degree;
  if (dim == 2 || k == dim) return 0;
  if (k > 0 && (relaxation == RELAX_PAFW || relaxation == RELAX_SC_PAFW))
    return (k == 1 ? 1300 : 350) * pow(p, 4);
  const double vertices =
      k < 2 && form->solver.vertex_factor == VERTEX_CHOLESKY ? 300 * pow(p, 4) : 0;
  return vertices + (k > 0 && relaxation != RELAX_AUTO ? (k == 1 ? 600 : 200) * pow(p, 3) : 0);
}

Budget budget_estimate(const Form *form, int dim, int geometry_degree, const double *entities,
                       int ranks) {
  Budget budget = {.cells = entities[dim]};
  double per_cell = BYTES_PER_CELL + 4.0 * sizeof(double) * dim * pow(geometry_degree + 1, dim);
  for (int f = 0; f < form->field_count; f++) {
    const Element element =
        element_create(dim, family_form_degree(form->fields[f].family, dim), form->degree);
    for (int m = 0; m <= dim; m++)
      budget.field_dofs[f] += entities[m] * element_entity_size(&element, m);
    budget.dofs += budget.field_dofs[f];
    per_cell += exact_factor_bytes(form, element.k, dim) + 60.0 * element.components * (1 << dim) *
                                                               element.components * (1 << dim) /
                                                               (1 + element.k);
  }
  const double vectors = form->eigen_mass        ? 30 + 12.0 * (form->eigen_count + 3)
                         : form->field_count > 1 ? 16
                                                 : 0;
  budget.bytes = ranks * BYTES_PER_RANK + budget.cells * per_cell +
                 budget.dofs * (BYTES_PER_DOF + vectors * sizeof(double));
  budget.solution_bytes =
      budget.cells * BYTES_PER_CELL + budget.dofs * sizeof(double) * (3 + form->eigen_count);
  return budget;
}

void box_entities(const MeshSpec *box, double entities[MAX_DIM + 1]) {
  for (int m = 0; m <= MAX_DIM; m++) entities[m] = 0;
  for (int along = 0; along < 1 << box->dim; along++) {
    double count = 1;
    for (int a = 0; a < box->dim; a++)
      count *= ldexp(box->cells[a], box->refine) + (!has_axis(along, a) && !box->periodic[a]);
    entities[count_axes(along)] += count;
  }
}

void budget_enforce(const Budget *budget, const Form *form, const Team *team) {
  Pool *pool = pool_create(NULL);
  const double gib = 1 << 30, available = memory_within_reach(pool, team);
  pool_destroy(pool);
  if (budget->dofs > INT_MAX || 32 * budget->cells > INT_MAX)
    fail_input("%s: the problem has %.3g cells and %.3g DOFs, which is too many for PETSc's 32-bit "
               "indices, and needs about "
               "%.3g GiB of memory; lower the degree or the number of cells",
               form->name, budget->cells, budget->dofs, budget->bytes / gib);
  if (budget->bytes > available)
    fail_input("%s: the problem has %.3g DOFs and needs about %.3g GiB of memory, but only %.3g "
               "GiB is there; "
               "lower the degree or the number of cells, or use more machines",
               form->name, budget->dofs, budget->bytes / gib, available / gib);
}

Budget budget_create(const Program *program, const double *entities, Team *team) {
  const Budget budget = budget_estimate(program->model->form, program->model->dim,
                                        program->geometry_degree, entities, team->size);
  team_checkpoint(team);
  budget_enforce(&budget, program->model->form, team);
  return budget;
}

void budget_complete(Budget *budget, const Discretisation *discretisation, const BaseMesh *base,
                     Team *team) {
  (void)base;
  budget_enforce(budget, discretisation->model->form, team);
}
