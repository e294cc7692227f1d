// Times libCEED's H1 Laplacian with stored geometric factors, and prints one JSON line.
//
//   ceed_laplacian BACKEND DEGREE POINTS CELLS NODES FILE
//
// FILE holds each cell's Gauss-Lobatto node numbers (int32), then the nodes' x, y and z (float64).
#include <ceed.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DIM = 3, FACTORS = 6, REPEATS = 20 };

typedef struct {
  Ceed ceed;
  int degree, points, cells, nodes;
  CeedInt *connectivity;
  double *coordinates;
} Problem;

static double now(void) {
  struct timespec time;
  timespec_get(&time, TIME_UTC);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static CeedOperator create_laplacian(const Problem *p) {
  const int n = p->degree + 1, per_cell = n * n * n, points = p->points * p->points * p->points;
  CeedBasis scalar_basis, vector_basis;
  CeedElemRestriction scalars, vectors, stored;
  CeedVector positions, factors;
  CeedQFunction build, apply;
  CeedOperator setup, laplacian;
  CeedBasisCreateTensorH1Lagrange(p->ceed, DIM, 1, n, p->points, CEED_GAUSS, &scalar_basis);
  CeedBasisCreateTensorH1Lagrange(p->ceed, DIM, DIM, n, p->points, CEED_GAUSS, &vector_basis);
  CeedElemRestrictionCreate(p->ceed, p->cells, per_cell, 1, 1, p->nodes, CEED_MEM_HOST,
                            CEED_COPY_VALUES, p->connectivity, &scalars);
  CeedElemRestrictionCreate(p->ceed, p->cells, per_cell, DIM, p->nodes, (CeedSize)DIM * p->nodes,
                            CEED_MEM_HOST, CEED_COPY_VALUES, p->connectivity, &vectors);
  CeedElemRestrictionCreateStrided(p->ceed, p->cells, points, FACTORS,
                                   (CeedSize)FACTORS * p->cells * points, CEED_STRIDES_BACKEND,
                                   &stored);
  CeedElemRestrictionCreateVector(vectors, &positions, NULL);
  CeedElemRestrictionCreateVector(stored, &factors, NULL);
  CeedVectorSetArray(positions, CEED_MEM_HOST, CEED_COPY_VALUES, p->coordinates);

  CeedQFunctionCreateInteriorByName(p->ceed, "Poisson3DBuild", &build);
  CeedOperatorCreate(p->ceed, build, CEED_QFUNCTION_NONE, CEED_QFUNCTION_NONE, &setup);
  CeedOperatorSetField(setup, "dx", vectors, vector_basis, CEED_VECTOR_ACTIVE);
  CeedOperatorSetField(setup, "weights", CEED_ELEMRESTRICTION_NONE, vector_basis, CEED_VECTOR_NONE);
  CeedOperatorSetField(setup, "qdata", stored, CEED_BASIS_NONE, CEED_VECTOR_ACTIVE);
  CeedOperatorApply(setup, positions, factors, CEED_REQUEST_IMMEDIATE);

  CeedQFunctionCreateInteriorByName(p->ceed, "Poisson3DApply", &apply);
  CeedOperatorCreate(p->ceed, apply, CEED_QFUNCTION_NONE, CEED_QFUNCTION_NONE, &laplacian);
  CeedOperatorSetField(laplacian, "du", scalars, scalar_basis, CEED_VECTOR_ACTIVE);
  CeedOperatorSetField(laplacian, "qdata", stored, CEED_BASIS_NONE, factors);
  CeedOperatorSetField(laplacian, "dv", scalars, scalar_basis, CEED_VECTOR_ACTIVE);
  return laplacian;
}

// The energy of x^2 - y^2 lets the caller compare answers.
static void measure(const Problem *p, CeedOperator laplacian) {
  CeedVector u, v;
  double *in, energy = 0;
  const double *out, *x = p->coordinates, *y = x + p->nodes;
  CeedVectorCreate(p->ceed, p->nodes, &u);
  CeedVectorCreate(p->ceed, p->nodes, &v);
  CeedVectorGetArrayWrite(u, CEED_MEM_HOST, &in);
  for (int i = 0; i < p->nodes; i++) in[i] = x[i] * x[i] - y[i] * y[i];
  CeedVectorRestoreArray(u, &in);
  CeedOperatorApply(laplacian, u, v, CEED_REQUEST_IMMEDIATE);
  const double start = now();
  for (int i = 0; i < REPEATS; i++) CeedOperatorApply(laplacian, u, v, CEED_REQUEST_IMMEDIATE);
  const double seconds = (now() - start) / REPEATS;
  CeedVectorGetArrayRead(v, CEED_MEM_HOST, &out);
  for (int i = 0; i < p->nodes; i++) energy += (x[i] * x[i] - y[i] * y[i]) * out[i];
  CeedVectorRestoreArrayRead(v, &out);
  printf("{\"dofs\": %d, \"apply\": %.6g, \"energy\": %.14g}\n", p->nodes, seconds, energy);
}

static int number(const char *text) { return (int)strtol(text, NULL, 10); }

int main(int argc, char **argv) {
  FILE *file = argc == 7 ? fopen(argv[6], "rb") : NULL;
  if (!file) return 2;
  Problem p = {NULL, number(argv[2]), number(argv[3]), number(argv[4]), number(argv[5]), NULL,
               NULL};
  const size_t n = (size_t)p.degree + 1, indices = (size_t)p.cells * n * n * n,
               reals = DIM * (size_t)p.nodes;
  p.connectivity = malloc(indices * sizeof(CeedInt));
  p.coordinates = malloc(reals * sizeof(double));
  const int is_ready = p.connectivity && p.coordinates &&
                       fread(p.connectivity, sizeof(CeedInt), indices, file) == indices &&
                       fread(p.coordinates, sizeof(double), reals, file) == reals &&
                       CeedInit(argv[1], &p.ceed) == 0;
  if (is_ready) measure(&p, create_laplacian(&p));
  free(p.connectivity);
  free(p.coordinates);
  fclose(file);
  return is_ready ? 0 : 2;
}
