#include "runtime/krylov/advice.h"

#include "runtime/strategy/plan.h"

// Above this, a residual that will not fall is more than rounding.
#define LARGEST_ROUNDING 1e-4

const char *suspect_preconditioner(const Model *model) {
  if (model->form->preconditioner)
    return "the given \"preconditioner\" may not suit the form, so try without it";
  if (model->form->field_count > 1 && !blocks_are_weighted(model))
    return "these kernels are from before mixed systems were weighted, so run `riesz compile` "
           "again";
  return NULL;
}

static const char *explain_slowness(Pool *pool, const Discretisation *discretisation) {
  const Form *form = discretisation->model->form;
  const SolverPlan *plan = discretisation->plan;
  const char *suspicion = suspect_preconditioner(discretisation->model);
  if (suspicion) return string_format(pool, "; %s, or raise solver.max_iterations", suspicion);
  if (plan->coupled.has_waves)
    return "; the domain may hold more wavelengths than the coarse solve can afford, or be at a "
           "resonance with no loss, so raise -coupled_degree or solver.max_iterations";
  if (!plan->is_self_adjoint)
    return "; the preconditioner leaves out the terms that are not symmetric, such as advection, "
           "so "
           "raise solver.max_iterations, or add diffusion where the mesh does not resolve them";
  if (!plan->is_positive && form->field_count == 1)
    return "; the form is indefinite, and may be nearly singular, so raise solver.max_iterations";
  if (discretisation->model->bilinear.cell->uses & USES(OP_COORDINATE))
    return "; a coefficient that jumps or vanishes inside cells slows the solver, so let the mesh "
           "follow "
           "the materials, or raise solver.max_iterations";
  return "; raise solver.max_iterations if the residual was still falling";
}

static const char *explain_stall(Pool *pool, const Form *form, const Accuracy *accuracy,
                                 double rtol) {
  const int field = accuracy_find_spoilt_field(accuracy, rtol);
  if (accuracy->residual > LARGEST_ROUNDING)
    return "the residual has stopped falling: the operator is singular, or nearly so, and the "
           "source does not fit its null space";
  if (accuracy->residual > rtol || field < 0)
    return "rounding limits the residual, as it does when coefficients or cell sizes span too many "
           "orders of magnitude; a solver.rtol above it accepts it";
  return string_format(pool,
                       "rounding leaves \"%s\" with a relative error of about %.0e, since other "
                       "terms outweigh it; narrow the range of the coefficients, or take a large "
                       "constant part out of the data",
                       form->fields[field].name, fmin(accuracy->errors[field], 1));
}

const char *explain_failure(Pool *pool, const Discretisation *discretisation,
                            KSPConvergedReason reason, const Accuracy *accuracy, double rtol) {
  const char *suspicion = suspect_preconditioner(discretisation->model);
  if (reason > 0 && suspicion)
    return string_format(pool, "the solution has stopped improving; %s", suspicion);
  if (reason > 0) return explain_stall(pool, discretisation->model->form, accuracy, rtol);
  switch (reason) {
  case KSP_DIVERGED_ITS:
    return string_format(pool, "the iteration limit was reached%s%s",
                         accuracy->residual <= rtol ? " before every field was accurate" : "",
                         explain_slowness(pool, discretisation));
  case KSP_DIVERGED_INDEFINITE_MAT: return "the operator is singular or indefinite";
  case KSP_DIVERGED_INDEFINITE_PC: return "the preconditioner is not positive";
  case KSP_DIVERGED_DTOL:
    return "the residual grows, as it does when a source does not fit a singular operator's null "
           "space";
  case KSP_DIVERGED_NANORINF: return "a value became infinite or NaN";
  default: return "the Krylov method broke down";
  }
}
