#include "runtime/preconditioners/riesz_pc.h"

#include "runtime/preconditioners/cycle/multigrid.h"
#include "runtime/preconditioners/cycle/relaxation.h"
#include "runtime/preconditioners/cycle/spectrum.h"

#include <math.h>
#include <petsc/private/pcimpl.h>

enum { CHEBYSHEV_STEPS = 4, LANCZOS_STEPS = 10 };

// The form that the block of one field approximates. The bilinear form's kernel is the faster
// where the two are the same.
static Mat block_matrix(Pool *pool, const Discretisation *discretisation, const Space *space,
                        int field) {
  const Form *form = discretisation->model->form;
  const Traits *traits = &discretisation->traits;
  const bool is_bilinear = form->field_count == 1 && !form->preconditioner && !form->eigen_mass &&
                           traits->is_positive && traits->row_scales[0] > 0 &&
                           traits->mass[0].floor == 0;
  const Layout layout = layout_of_field(space, field);
  return action_matrix(pool, action_create(pool, discretisation,
                                           (KernelId){is_bilinear ? FORM_BILINEAR : FORM_BLOCK,
                                                      KERNEL_ACTION, field},
                                           &layout));
}

static Mat field_cycle(Pool *pool, const Discretisation *discretisation, const Space *space,
                       int field, Mat matrix, Preconditioner *p) {
  const int k = space->element.k;
  Pool *scratch = pool_create(pool);
  MultigridProblem problem = {.space = space,
                              .matrix = matrix,
                              .damping_scale = p->damping_scale,
                              .spec = discretisation->model->form->solver,
                              .diagonals =
                                  assemble_diagonals(scratch, discretisation, FORM_BLOCK, field)};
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
  KSP solvers[MAX_FIELDS]; // NULL for a field with no free DOF
  Vec r[MAX_FIELDS], x[MAX_FIELDS];
} Blocks;

static void apply_blocks(void *context, const double *r, double *x) {
  const Blocks *b = context;
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!b->solvers[f]) continue;
    array_view_open(b->r[f], r + b->layout.offset[f]);
    array_view_open(b->x[f], x + b->layout.offset[f]);
    PETSC(KSPSolve(b->solvers[f], b->r[f], b->x[f]));
    array_view_close(b->r[f]);
    array_view_close(b->x[f]);
  }
}

// Lanczos approaches the greatest eigenvalue from below, hence the margin. So few steps do better
// on the bulk of the spectrum, and leave a thin tail of small eigenvalues to the Krylov method.
static KSP chebyshev_block(Pool *pool, const Discretisation *discretisation, const Space *space,
                           int field, Preconditioner *p) {
  SolverView *view = &p->view;
  const char *name = discretisation->model->form->fields[field].name;
  solver_view_add(view, NULL,
                  string_format(pool, "field %s: %d Chebyshev steps of", name, CHEBYSHEV_STEPS));
  view->depth++;
  Mat matrix = block_matrix(pool, discretisation, space, field),
      inverse = field_cycle(pool, discretisation, space, field, matrix, p);
  const Spectrum spectrum =
      estimate_spectrum(pool, space, SPAN_WHOLE, matrix, inverse, LANCZOS_STEPS);
  KSP ksp = krylov_create(pool, space->mesh->team, KSPCHEBYSHEV, matrix,
                          string_format(pool, "block_%d_", field));
  precondition_with(krylov_preconditioner(ksp), inverse, "riesz cycle");
  PETSC(KSPChebyshevSetEigenvalues(ksp, 1.05 * spectrum.greatest,
                                   fmax(spectrum.least, spectrum.greatest / 6)));
  PETSC(KSPSetNormType(ksp, KSP_NORM_NONE));
  PETSC(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, CHEBYSHEV_STEPS));
  PETSC(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  PETSC(KSPSetFromOptions(ksp));
  solver_view_add(view, NULL,
                  string_format(pool, "the cycle's eigenvalue estimates are %.4g and %.4g",
                                spectrum.least, spectrum.greatest));
  view->depth--;
  return ksp;
}

const Preconditioner *preconditioner_create(Pool *pool, const Discretisation *discretisation,
                                            const Layout *layout) {
  const Form *form = discretisation->model->form;
  const Team *team = discretisation->mesh->team;
  Preconditioner *p = NEW(pool, Preconditioner);
  p->view.pool = pool;
  p->damping_scale = NEW(pool, double);
  *p->damping_scale = 1;
  if (form->field_count == 1) {
    Mat matrix = relaxation_is_condensed(form->solver.relaxation)
                     ? NULL
                     : block_matrix(pool, discretisation, layout->spaces[0], 0);
    p->inverse = field_cycle(pool, discretisation, layout->spaces[0], 0, matrix, p);
    return p;
  }
  Blocks *blocks = NEW(pool, Blocks);
  blocks->layout = *layout;
  for (int f = 0; f < form->field_count; f++) {
    const Space *space = layout->spaces[f];
    if (space_global_size(space, SPAN_WHOLE) == 0) continue;
    blocks->solvers[f] = chebyshev_block(pool, discretisation, space, f, p);
    blocks->r[f] = array_view_create(pool, team, space_size(space, SPAN_WHOLE));
    blocks->x[f] = array_view_create(pool, team, space_size(space, SPAN_WHOLE));
  }
  p->inverse = shell_matrix(pool, team, layout->size, apply_blocks, blocks);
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
