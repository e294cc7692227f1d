// Switches on a current in the copper ring, and follows the field as the eddy currents die away.
// A backward Euler step of  sigma du/dt + curl curl u = J(t)  is a Riesz map with beta = sigma /
// dt, so one set-up and one set of kernels serve every step.
//
//   ./eddy_currents forms/wire.json
#include <riesz.h>
#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 8, RAMP_STEPS = 2 };

static void check(riesz_status status) {
  if (status == RIESZ_OK) return;
  fprintf(stderr, "%s\n", riesz_error());
  MPI_Abort(MPI_COMM_WORLD, (int)status);
}

int main(int argc, char **argv) {
  const double dt = 0.05;
  riesz_problem *problem;
  check(riesz_create(MPI_COMM_WORLD, &problem));
  check(riesz_load_file(problem, argc > 1 ? argv[1] : "forms/wire.json"));
  check(riesz_set(problem, "degree", "3"));
  check(riesz_set(problem, "output", "null"));
  check(riesz_set_number(problem, "coefficients.beta.copper", 1 / dt));
  check(riesz_set(problem, "linear", "inner(strength*J + beta*previous(u), v)*dx"));

  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int step = 1; step <= STEPS; step++) {
    check(riesz_set_number(problem, "coefficients.strength",
                           step < RAMP_STEPS ? (double)step / RAMP_STEPS : 1));
    check(riesz_solve(problem));
    if (rank == 0)
      printf("t = %.2f: energy %.6f, %.0f iterations%s\n", step * dt,
             riesz_number(problem, "functionals.energy"), riesz_number(problem, "iterations"),
             riesz_number(problem, "setup_reused") > 0 ? ", set-up reused" : "");
  }
  riesz_destroy(problem);
  return EXIT_SUCCESS;
}
