// Takes a form's operator, preconditioner and load into a PETSc solver of the program's own.
//
//   ./own_ksp -form forms/riesz-hcurl.json -ksp_monitor
#include <petscksp.h>
#include <riesz.h>

#define CHECK(call)                                                                                \
  PetscCheck((call) == RIESZ_OK, PETSC_COMM_WORLD, PETSC_ERR_LIB, "%s", riesz_error())

static PetscErrorCode solve(riesz_problem *problem) {
  Mat matrix;
  PC pc;
  Vec load, solution;
  CHECK(riesz_create_operator(problem, &matrix));
  CHECK(riesz_create_preconditioner(problem, &pc));
  CHECK(riesz_create_load(problem, &load));
  PetscCall(VecDuplicate(load, &solution));

  KSP ksp;
  PetscInt iterations;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPFCG));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, load, solution));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));

  CHECK(riesz_set_solution(problem, solution));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "work = %.8f after %d iterations\n",
                        riesz_number(problem, "functionals.work"), (int)iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&load));
  return VecDestroy(&solution);
}

int main(int argc, char **argv) {
  char path[PETSC_MAX_PATH_LEN] = "forms/riesz-hcurl.json";
  riesz_problem *problem;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-form", path, sizeof path, NULL));
  CHECK(riesz_create(PETSC_COMM_WORLD, &problem));
  CHECK(riesz_load_file(problem, path));
  PetscCall(solve(problem));
  riesz_destroy(problem);
  return PetscFinalize();
}
