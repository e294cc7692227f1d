// Solves a form with the kernels that are linked in, and prints the report.
//
//   ./solve_form wire.json [DEGREE]
#include <riesz.h>
#include <stdio.h>

int main(int argc, char **argv) {
  riesz_problem *problem;
  riesz_status status = riesz_create(MPI_COMM_WORLD, &problem);
  if (status == RIESZ_OK) status = riesz_load_file(problem, argc > 1 ? argv[1] : "wire.json");
  if (status == RIESZ_OK && argc > 2) status = riesz_set(problem, "degree", argv[2]);
  if (status == RIESZ_OK) status = riesz_solve(problem);

  if (status == RIESZ_OK) puts(riesz_report(problem));
  else fprintf(stderr, "%s\n", riesz_error());
  riesz_destroy(problem);
  return (int)status;
}
