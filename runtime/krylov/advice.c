#include "runtime/krylov/advice.h"

#include "runtime/strategy/plan.h"

const char *suspect_preconditioner(const Model *model) {
  if (model->form->preconditioner)
    return "the given \"preconditioner\" may not suit the form, so try without it";
  if (model->form->field_count > 1 && !blocks_are_weighted(model))
    return "these kernels are from before mixed systems were weighted, so run `riesz compile` "
           "again";
  return NULL;
}

static const char *explain_limit(Pool *pool, const Model *model, const Accuracy *accuracy,
                                 double iterations_to_go) {
  const char *suspicion = suspect_preconditioner(model);
  return string_format(
      pool, "the iteration limit was reached%s; %s%s%s",
      accuracy->residual <= accuracy->rtol ? " before every field was accurate" : "",
      isnan(iterations_to_go)   ? "raise solver.max_iterations"
      : isinf(iterations_to_go) ? "the residual had stopped falling"
                                : string_format(pool,
                                                "at its last rate it needed about %.0f more, so "
                                                "raise solver.max_iterations",
                                                ceil(iterations_to_go)),
      suspicion ? "; " : "", suspicion ? suspicion : "");
}

static const char *explain_stall(Pool *pool, const Form *form, const Accuracy *accuracy) {
  const int unknown = accuracy_find_spoilt_unknown(accuracy);
  if (unknown >= 0 && accuracy->residual <= allowed_error(accuracy->rtol))
    return string_format(pool,
                         "rounding leaves \"%s\" with a relative error of about %.0e in some "
                         "material, which further corrections do not reduce",
                         form->unknowns[unknown].name, fmin(accuracy->lasting_errors[unknown], 1));
  if (accuracy->residual <= allowed_error(accuracy->rtol))
    return "rounding limits the residual, which further corrections do not reduce; a solver.rtol "
           "above it accepts it";
  return "the residual has stopped falling";
}

const char *explain_iteration(Pool *pool, const Discretisation *discretisation,
                              KSPConvergedReason reason, const Accuracy *accuracy,
                              double iterations_to_go) {
  const char *suspicion = suspect_preconditioner(discretisation->model);
  if (reason > 0 && suspicion)
    return string_format(pool, "the solution has stopped improving; %s", suspicion);
  if (reason > 0) return explain_stall(pool, discretisation->model->form, accuracy);
  switch (reason) {
  case KSP_DIVERGED_ITS:
    return explain_limit(pool, discretisation->model, accuracy, iterations_to_go);
  case KSP_DIVERGED_INDEFINITE_MAT: return "the operator is singular or indefinite";
  case KSP_DIVERGED_INDEFINITE_PC: return "the preconditioner is not positive";
  case KSP_DIVERGED_DTOL: return "the residual grows";
  case KSP_DIVERGED_NANORINF: return "a value became infinite or NaN";
  default: return "the Krylov method broke down";
  }
}

const char *explain_refinement(Pool *pool, const Discretisation *discretisation,
                               const Accuracy *accuracy, bool is_at_limit, double misfit) {
  if (is_at_limit) return "the iteration limit was reached; raise solver.max_iterations";
  if (misfit > 0)
    return string_format(
        pool,
        "the operator is singular to rounding, and no solution meets %.2g%% of the "
        "load",
        100 * fmin(misfit, 1));
  if (accuracy->residual > allowed_error(accuracy->rtol))
    return string_format(
        pool,
        "the operator is so close to singular that each correction from its factor "
        "still changes the solution by %.0e of its size",
        fmin(accuracy->residual, 1));
  return explain_stall(pool, discretisation->model->form, accuracy);
}
