// Programs that use riesz as a library, each in a way of its own. The first argument names one.
#include <petscsys.h>
#include <riesz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char form[] = "{\"mesh\": {\"box\": {\"cells\": [2, 2, 2]}}, \"degree\": 2,"
                           " \"fields\": {\"u\": {\"space\": \"H1\", \"test\": \"v\"}},"
                           " \"coefficients\": {\"beta\": 1},"
                           " \"bilinear\": \"(inner(grad(u), grad(v)) + beta*u*v)*dx\","
                           " \"linear\": \"(1 + x^2)*v*dx\","
                           " \"functionals\": {\"total\": \"u*dx\"}}";

static void check(riesz_status status) {
  if (status == RIESZ_OK) return;
  fprintf(stderr, "%s\n", riesz_error());
  exit((int)status);
}

static int world_rank(void) {
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

static riesz_problem *create(MPI_Comm comm) {
  riesz_problem *problem;
  check(riesz_create(comm, &problem));
  check(riesz_load_string(problem, form));
  return problem;
}

static void solve(riesz_problem *problem) {
  check(riesz_solve(problem));
  if (world_rank() == 0) puts(riesz_report(problem));
}

static void solve_twice(void) {
  riesz_problem *problem = create(MPI_COMM_WORLD);
  solve(problem);
  solve(problem);
  riesz_destroy(problem);
}

static void exit_alone(void) {
  riesz_problem *problem = create(MPI_COMM_WORLD);
  printf("rank %d %s\n", world_rank(), world_rank() == 1 ? "leaves" : "solves");
  fflush(stdout);
  MPI_Barrier(MPI_COMM_WORLD);
  if (world_rank() == 1) exit(7);
  solve(problem);
}

static void exit_alone_from_own_mpi(void) {
  MPI_Init(NULL, NULL);
  exit_alone();
}

// Rank 0 is slow to tell why, and must not be cut off.
static void exit_together(void) {
  create(MPI_COMM_WORLD);
  if (world_rank() == 0 && PetscSleep(0.3) == 0) puts("the reason");
  exit(7);
}

static void start_petsc_after(MPI_Comm comm) {
  riesz_problem *problem = create(comm);
  int size;
  if (PetscInitializeNoArguments()) exit(1);
  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  if (PetscPrintf(PETSC_COMM_WORLD, "%d ranks\n", size)) exit(1);
  check(riesz_solve(problem));
  riesz_destroy(problem);
  if (PetscFinalize()) exit(1);
  MPI_Finalize();
}

static void start_petsc_after_world(void) {
  MPI_Init(NULL, NULL);
  start_petsc_after(MPI_COMM_WORLD);
}

static void start_petsc_after_self(void) {
  MPI_Init(NULL, NULL);
  start_petsc_after(MPI_COMM_SELF);
}

static void leave_a_rank_out(void) {
  MPI_Init(NULL, NULL);
  if (world_rank() == 0) {
    riesz_problem *problem = create(MPI_COMM_SELF);
    solve(problem);
    riesz_destroy(problem);
    riesz_finalize();
  }
  MPI_Finalize();
}

static const struct {
  const char *name;
  void (*run)(void);
} hosts[] = {{"solve_twice", solve_twice},
             {"exit_alone", exit_alone},
             {"exit_alone_from_own_mpi", exit_alone_from_own_mpi},
             {"exit_together", exit_together},
             {"start_petsc_after_world", start_petsc_after_world},
             {"start_petsc_after_self", start_petsc_after_self},
             {"leave_a_rank_out", leave_a_rank_out}};

int main(int argc, char **argv) {
  if (argc != 2) return EXIT_FAILURE;
  for (size_t i = 0; i < sizeof hosts / sizeof *hosts; i++) {
    if (strcmp(argv[1], hosts[i].name) != 0) continue;
    hosts[i].run();
    return EXIT_SUCCESS;
  }
  return EXIT_FAILURE;
}
