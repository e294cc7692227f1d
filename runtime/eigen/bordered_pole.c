#include "runtime/eigen/bordered_pole.h"

#include "runtime/direct/bordered_inverse.h"
#include "runtime/krylov/krylov.h"

#include <math.h>

struct BorderedPole {
  LinearSystem system;
  Layout fields;
  const UnknownScales *scales;
  Mat inverse;      // Q, the block elimination with the factor or with one cycle
  Balance *balance; // under the multigrid strategy, as are the next two
  KSP iteration;    // on S Q A S^-1, where S are the scales
  Vec field_load;
  Vec work, image;
};

void unknowns_scale(const Layout *layout, const UnknownScales *scales, int power, Vec x) {
  double factors[MAX_FIELDS], *entries;
  for (int f = 0; f < layout_field_count(layout); f++)
    factors[f] = pow(scales->of_fields[f], power);
  fields_scale(layout, factors, x);
  PETSC(VecGetArray(x, &entries));
  for (int g = 0; g < layout->own_globals; g++)
    entries[layout->size - layout->own_globals + g] *= pow(scales->of_globals[g], power);
  PETSC(VecRestoreArray(x, &entries));
}

// A global's scale makes it as large as the fields, in the solution for a random load.
static void measure_globals(const BorderedPole *p, UnknownScales *scales) {
  static const double zeros[MAX_GLOBALS];
  const Layout *layout = p->system.layout;
  const bool is_complex = p->system.discretisation->model->form->is_complex;
  double values[MAX_GLOBALS], length;
  fields_fill_random(layout, 296, p->work);
  globals_set(layout, zeros, p->work);
  for (int g = 0; g < layout->global_count; g++) scales->of_globals[g] = 1;
  unknowns_scale(layout, scales, -1, p->work);
  PETSC(MatMult(p->system.matrix, p->work, p->image));
  globals_set(layout, zeros, p->image);
  fields_scramble(layout, 297, p->image, p->work);
  PETSC(MatMult(p->inverse, p->work, p->image));
  globals_get(layout, p->image, values);
  globals_set(layout, zeros, p->image);
  unknowns_scale(layout, scales, 1, p->image);
  PETSC(VecNorm(p->image, NORM_2, &length));
  for (int g = 0; g < layout->global_count; g++) {
    const double scale = length / hypot(values[g], is_complex ? values[g ^ 1] : 0);
    if (isnormal(scale)) scales->of_globals[g] = scale;
  }
}

static void apply_cycle(void *context, Vec load, Vec x) {
  const BorderedPole *p = context;
  PETSC(VecCopy(load, p->field_load));
  balance_load(p->balance, 1, p->field_load);
  PETSC(MatMult(p->balance->preconditioner.inverse, p->field_load, x));
  balance_solution(p->balance, 1, x);
}

static void multiply_preconditioned(void *context, Vec y, Vec product) {
  const BorderedPole *p = context;
  PETSC(VecCopy(y, p->work));
  unknowns_scale(p->system.layout, p->scales, -1, p->work);
  PETSC(MatMult(p->system.matrix, p->work, p->image));
  PETSC(MatMult(p->inverse, p->image, product));
  unknowns_scale(p->system.layout, p->scales, 1, product);
}

// Returns the cycle, as an inverse of the fields' block.
static Mat create_iteration(Pool *pool, BorderedPole *p) {
  const Team *team = p->system.discretisation->mesh->team;
  LinearSystem fields = p->system;
  fields.layout = &p->fields;
  p->balance = balance_create(pool, fields, false);
  p->field_load = vector_create(pool, team, p->fields.size);
  KSP ksp = p->iteration = krylov_create(
      pool, team, KSPGMRES,
      vector_operator(pool, team, p->system.layout->size, multiply_preconditioned, p), "inner_");
  PETSC(PCSetType(krylov_preconditioner(ksp), PCNONE));
  PETSC(KSPGMRESSetRestart(ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PETSC(KSPSetFromOptions(ksp));
  return vector_operator(pool, team, p->fields.size, apply_cycle, p);
}

BorderedPole *bordered_pole_create(Pool *pool, LinearSystem system, const Factor *factor,
                                   UnknownScales *scales) {
  BorderedPole *p = NEW(pool, BorderedPole);
  *p = (BorderedPole){
      system, layout_without_globals(system.layout), scales,
      .work = vector_create(pool, system.discretisation->mesh->team, system.layout->size)};
  p->image = vector_like(pool, p->work);
  p->inverse = bordered_inverse_create(pool, system.layout, system.matrix,
                                       factor ? factor_inverse(factor) : create_iteration(pool, p),
                                       system.discretisation->model->form->bilinear->place);
  if (scales->of_globals[0] == 0) measure_globals(p, scales);
  return p;
}

// One correction makes block elimination stable however singular the fields' block is (Govaerts
// and Pryce, BIT 30, 1990).
static void eliminate_and_correct(const BorderedPole *p, Vec load, Vec x) {
  PETSC(MatMult(p->inverse, load, x));
  PETSC(MatMult(p->system.matrix, x, p->image));
  PETSC(VecAXPY(load, -1, p->image));
  PETSC(MatMult(p->inverse, load, p->work));
  PETSC(VecAXPY(x, 1, p->work));
}

bool bordered_pole_solve(const BorderedPole *pole, double tolerance, Vec load, Vec x) {
  if (!pole->iteration) {
    eliminate_and_correct(pole, load, x);
    return true;
  }
  KSPConvergedReason reason;
  PETSC(MatMult(pole->inverse, load, x));
  unknowns_scale(pole->system.layout, pole->scales, 1, x);
  PETSC(VecCopy(x, load));
  PETSC(KSPSetTolerances(pole->iteration, tolerance, 0, PETSC_MAX_REAL,
                         pole->system.discretisation->model->form->solver.max_iterations));
  PETSC(KSPSolve(pole->iteration, load, x));
  unknowns_scale(pole->system.layout, pole->scales, -1, x);
  PETSC(KSPGetConvergedReason(pole->iteration, &reason));
  return reason > 0;
}
