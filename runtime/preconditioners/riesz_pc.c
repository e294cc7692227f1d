#include "runtime/preconditioners/riesz_pc.h"

#include "runtime/operators/fields.h"
#include "runtime/preconditioners/coupled/bending.h"
#include "runtime/preconditioners/coupled/stages.h"
#include "runtime/preconditioners/cycle/multigrid.h"
#include "runtime/preconditioners/cycle/relaxation.h"
#include "runtime/preconditioners/cycle/spectrum.h"

#include <math.h>
#include <petsc/private/pcimpl.h>

enum { CHEBYSHEV_STEPS = 4, LANCZOS_STEPS = 10 };

// The form that the block of one field approximates. The bilinear form's kernel is the faster
// where the two are the same.
static KernelId block_kernel(const Discretisation *discretisation, int field) {
  const Form *form = discretisation->model->form;
  const SolverPlan *plan = discretisation->plan;
  const bool is_bilinear = form->field_count == 1 && !form->preconditioner && !form->eigen_mass &&
                           plan->is_positive && plan->row_scales[0] > 0 && plan->mass[0].floor == 0;
  return (KernelId){is_bilinear ? FORM_BILINEAR : FORM_BLOCK, KERNEL_ACTION, field};
}

static Mat block_matrix(Pool *pool, const Discretisation *discretisation, const Space *space,
                        int field) {
  const Layout layout = layout_of_field(space, field);
  return action_matrix(
      pool, action_create(pool, discretisation, block_kernel(discretisation, field), &layout));
}

static Mat field_cycle(Pool *pool, const Discretisation *discretisation, const Space *space,
                       int field, Mat matrix, bool with_steps, Preconditioner *p) {
  const int k = space->element.k;
  Pool *scratch = pool_create(pool);
  discretisation = discretisation_on(scratch, discretisation, space);
  MultigridProblem problem = {
      .space = space,
      .matrix = matrix,
      .kernel = {discretisation, block_kernel(discretisation, field), space},
      .damping_scale = p->damping_scale,
      .spec = discretisation->model->form->solver,
      .is_in_chebyshev_steps = with_steps,
      .diagonals = assemble_diagonals(scratch, discretisation, FORM_BLOCK, field)};
  problem.spec.coarse = discretisation->plan->coarse;
  if (k < space->element.dim) {
    problem.coarse.space = space_sibling(pool, space, k, 1);
    problem.coarse.matrix =
        assemble_coarse_matrix(pool, discretisation, FORM_BLOCK, field, problem.coarse.space);
    if (k > 0)
      problem.coarse.zeroth_order = assemble_coarse_matrix(pool, discretisation, FORM_ZEROTH_ORDER,
                                                           field, problem.coarse.space);
  }
  Mat inverse = multigrid_create(pool, &problem, &p->view);
  pool_destroy(scratch);
  return inverse;
}

typedef struct {
  Layout layout;
  Mat inverses[MAX_FIELDS];         // NULL for a field with no free DOF
  Vec r[MAX_FIELDS], x[MAX_FIELDS]; // views of the whole vectors, or a group's own vectors
  Vec whole_r, whole_x;
} BlockDiagonal;

// A group's DOFs are not in the order of the whole vector.
static void apply_to_group(const BlockDiagonal *b, int field, const double *r, double *x) {
  const PartGroup group = group_of(b->layout.groups, field);
  for (int j = 0; j < group.size; j++)
    for (int i = 0, size = space_size(b->layout.spaces[field], SPAN_WHOLE); i < size; i++)
      x[b->layout.offset[group.parts[j]] + i] = 0;
  array_view_open(b->whole_r, r);
  array_view_open(b->whole_x, x);
  field_extract(&b->layout, field, b->whole_r, b->r[field]);
  PETSC(MatMult(b->inverses[field], b->r[field], b->x[field]));
  field_add(&b->layout, field, 1, b->x[field], b->whole_x);
  array_view_close(b->whole_r);
  array_view_close(b->whole_x);
}

static void apply_blocks(void *context, const double *r, double *x) {
  const BlockDiagonal *b = context;
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!b->inverses[f]) continue;
    if (b->layout.spaces[f]->group) {
      apply_to_group(b, f, r, x);
      continue;
    }
    array_view_open(b->r[f], r + b->layout.offset[f]);
    array_view_open(b->x[f], x + b->layout.offset[f]);
    PETSC(MatMult(b->inverses[f], b->r[f], b->x[f]));
    array_view_close(b->r[f]);
    array_view_close(b->x[f]);
  }
}

static Mat block_diagonal(Pool *pool, const Layout *layout, const Mat *inverses) {
  const Team *team = layout->spaces[0]->mesh->team;
  BlockDiagonal *b = NEW(pool, BlockDiagonal);
  b->layout = *layout;
  b->whole_r = array_view_create(pool, team, layout->size);
  b->whole_x = array_view_create(pool, team, layout->size);
  for (int f = 0; f < layout_field_count(layout); f++) {
    if (!(b->inverses[f] = inverses[f])) continue;
    const int size = space_size(field_space(layout, f), SPAN_WHOLE);
    b->r[f] = (layout->spaces[f]->group ? vector_create : array_view_create)(pool, team, size);
    b->x[f] = (layout->spaces[f]->group ? vector_create : array_view_create)(pool, team, size);
  }
  return shell_matrix(pool, team, layout->size, apply_blocks, b);
}

static void run_steps(void *ksp, Vec r, Vec x) { PETSC(KSPSolve(ksp, r, x)); }

// Lanczos approaches the greatest eigenvalue from below, hence the margin. So few steps do better
// on the bulk of the spectrum, and leave the few small eigenvalues to the Krylov method.
static Mat chebyshev_steps(Pool *pool, const Space *space, int field, Mat matrix, Mat cycle,
                           SolverView *view) {
  const Team *team = space->mesh->team;
  const Spectrum spectrum =
      estimate_spectrum(pool, space, SPAN_WHOLE, matrix, cycle, LANCZOS_STEPS);
  KSP ksp =
      krylov_create(pool, team, KSPCHEBYSHEV, matrix, string_format(pool, "block_%d_", field));
  precondition_with(krylov_preconditioner(ksp), cycle, "riesz cycle");
  PETSC(KSPChebyshevSetEigenvalues(ksp, 1.05 * spectrum.greatest,
                                   fmax(spectrum.least, spectrum.greatest / 6)));
  PETSC(KSPSetNormType(ksp, KSP_NORM_NONE));
  PETSC(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, CHEBYSHEV_STEPS));
  PETSC(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  PETSC(KSPSetFromOptions(ksp));
  solver_view_choose(view, "Chebyshev steps", string_format(pool, "%d", CHEBYSHEV_STEPS),
                     string_format(pool,
                                   "it is one block of several, and its cycle's eigenvalues "
                                   "are estimated at %.3g to %.3g",
                                   spectrum.least, spectrum.greatest));
  solver_view_add(view, NULL,
                  string_format(pool, "the cycle's eigenvalue estimates are %.4g and %.4g",
                                spectrum.least, spectrum.greatest));
  return vector_operator(pool, team, space_size(space, SPAN_WHOLE), run_steps, ksp);
}

// The parts of an unknown have one block, and so in one space they have one cycle.
static int first_with_same_cycle(const Form *form, const Layout *layout, int field) {
  int first = form->unknowns[form->fields[field].unknown].first_field;
  while (field_space(layout, first) != field_space(layout, field)) first++;
  return first;
}

// An unknown's first cycle serves all its parts, unless their constraints differ.
static const char *cycle_subject(const Form *form, int field) {
  const Unknown *unknown = &form->unknowns[form->fields[field].unknown];
  return field == unknown->first_field ? unknown->name : form->fields[field].name;
}

// Fills in each field's block and cycle, and returns their inverses in `inverses`.
static void create_blocks(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          bool with_steps, Preconditioner *p, FieldBlocks *blocks, Mat *inverses) {
  const Form *form = discretisation->model->form;
  for (int f = 0; f < form->field_count; f++) {
    const Space *space = field_space(layout, f);
    const int first = first_with_same_cycle(form, layout, f);
    if (!space) continue;
    if (first < f) {
      blocks->matrices[f] = blocks->matrices[first];
      blocks->cycles[f] = blocks->cycles[first];
      inverses[f] = inverses[first];
    } else if (space_global_size(space, SPAN_WHOLE) > 0) {
      const char *steps =
          with_steps ? string_format(pool, " %d Chebyshev steps of", CHEBYSHEV_STEPS) : "";
      solver_view_add(&p->view, NULL,
                      string_format(pool, "field %s:%s", form->fields[f].name, steps));
      p->view.depth++;
      p->view.subject = cycle_subject(form, f);
      Mat matrix = blocks->matrices[f] = block_matrix(pool, discretisation, space, f),
          cycle = blocks->cycles[f] =
              field_cycle(pool, discretisation, space, f, matrix, with_steps, p);
      inverses[f] = with_steps ? chebyshev_steps(pool, space, f, matrix, cycle, &p->view) : cycle;
      p->view.subject = NULL;
      p->view.depth--;
    }
  }
}

FormSum preconditioned_forms(const Discretisation *discretisation) {
  const Form *form = discretisation->model->form;
  return (FormSum){{FORM_BILINEAR, form->is_complex ? FORM_EIGEN_MASS : FORM_MASS},
                   {1, -discretisation->plan->eigen.pole},
                   is_inverted_eigenproblem(discretisation->model) ? 2 : 1};
}

const Preconditioner *preconditioner_create(Pool *pool, const Discretisation *discretisation,
                                            const Layout *layout) {
  const Form *form = discretisation->model->form;
  const bool is_staged = discretisation->plan->coupled.is_staged;
  Preconditioner *p = NEW(pool, Preconditioner);
  p->view.pool = p->view.choices.pool = pool;
  p->damping_scale = NEW(pool, double);
  *p->damping_scale = 1;
  if (form->field_count == 1 && !is_staged) {
    Mat matrix = relaxation_is_condensed(form->solver.relaxation)
                     ? NULL
                     : block_matrix(pool, discretisation, layout->spaces[0], 0);
    p->inverse = field_cycle(pool, discretisation, layout->spaces[0], 0, matrix, false, p);
    return p;
  }
  FieldBlocks blocks = {0};
  Mat inverses[MAX_FIELDS] = {0};
  const bool bends = discretisation->plan->coupled.may_bend;
  create_blocks(pool, discretisation, layout, !is_staged, p, &blocks, inverses);
  p->inverse = block_diagonal(pool, layout, inverses);
  if (is_staged)
    p->operator_inverse = staged_inverse_create(
        pool, discretisation, layout, preconditioned_forms(discretisation), &blocks, &p->view);
  else if (bends)
    p->inverse = bending_inverse_create(pool, discretisation, layout, p->inverse, &p->view);
  else p->bare_cycles = block_diagonal(pool, layout, blocks.cycles);
  return p;
}

static PetscErrorCode apply_pc(PC pc, Vec r, Vec x) {
  const Preconditioner *p = pc->data;
  PetscCheck(p, PetscObjectComm((PetscObject)pc), PETSC_ERR_USER,
             "a PC of type riesz must come from riesz_create_preconditioner()");
  return MatMult(p->inverse, r, x);
}

static PetscErrorCode view_pc(PC pc, PetscViewer viewer) {
  return pc->data ? solver_view_print(&((const Preconditioner *)pc->data)->view, viewer) : 0;
}

static PetscErrorCode detach_pc(PC pc) {
  pc->data = NULL;
  return 0;
}

static PetscErrorCode create_pc(PC pc) {
  pc->ops->apply = pc->ops->applytranspose = apply_pc;
  pc->ops->view = view_pc;
  pc->ops->destroy = detach_pc;
  return 0;
}

void preconditioner_register(void) { PETSC(PCRegister("riesz", create_pc)); }

void preconditioner_attach(const Preconditioner *preconditioner, PC pc) {
  PETSC(PCSetType(pc, "riesz"));
  pc->data = (void *)preconditioner;
}
