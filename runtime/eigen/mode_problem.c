#include "runtime/eigen/mode_problem.h"

#include "runtime/eigen/mode_residual.h"

void multiply_shifted(void *problem, Vec x, Vec y) {
  const ModeProblem *p = problem;
  PETSC(MatMult(p->system.matrix, x, y));
  PETSC(MatMult(p->mass, x, p->weighted));
  PETSC(VecAXPY(y, p->shift, p->weighted));
}

Measure measure_known_residual(const ModeProblem *p, Vec x, double value) {
  const TrialMode mode = {x, p->weighted, p->residual, 1, shifted(p, value)};
  return (Measure){value, mode_residual(p->system, mode, p->correction)};
}

Measure measure_mode(const ModeProblem *p, Vec x) {
  PETSC(MatMult(p->mass, x, p->weighted));
  const double norm = sqrt(vector_dot(x, p->weighted));
  PETSC(VecScale(x, 1 / norm));
  PETSC(VecScale(p->weighted, 1 / norm));
  PETSC(MatMult(p->system.matrix, x, p->residual));
  const double value = vector_dot(x, p->residual);
  PETSC(VecAXPY(p->residual, -value, p->weighted));
  return measure_known_residual(p, x, value);
}
