// Solves Poisson's equation on the unit cube, and reads the answer at its centre.
//
//   mpirun -n 2 ./minimal
#include <riesz.h>
#include <stdio.h>

static const char form[] = "{"
                           "  \"mesh\": {\"box\": {\"cells\": [3, 3, 3]}},"
                           "  \"degree\": 6,"
                           "  \"fields\": {\"u\": {\"space\": \"H1\", \"test\": \"v\"}},"
                           "  \"bilinear\": \"inner(grad(u), grad(v))*dx\","
                           "  \"linear\": \"3*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)*v*dx\","
                           "  \"dirichlet\": [{\"on\": \"boundary\"}]"
                           "}";

int main(void) {
  riesz_problem *problem;
  double value[9];
  riesz_status status = riesz_create(MPI_COMM_WORLD, &problem);
  if (status == RIESZ_OK) status = riesz_load_string(problem, form);
  if (status == RIESZ_OK) status = riesz_solve(problem);
  if (status == RIESZ_OK)
    status = riesz_evaluate(problem, "u", (double[]){0.5, 0.5, 0.5}, value, NULL);

  if (status == RIESZ_OK)
    printf("u = %.6f after %.0f iterations\n", value[0], riesz_number(problem, "iterations"));
  else fprintf(stderr, "%s\n", riesz_error());
  riesz_destroy(problem);
  return (int)status;
}
