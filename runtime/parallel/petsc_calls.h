// PETSc's error codes and objects, in terms of failures and pools.
#pragma once

#include "runtime/parallel/petsc_versions.h"
#include "runtime/parallel/team.h"

_Static_assert(sizeof(PetscScalar) == sizeof(double), "riesz needs PETSc with real doubles");

// Fails with PETSc's message if a call returned an error.
void petsc_check(PetscErrorCode code);
#define PETSC(call) petsc_check(call)

// An error handler that keeps the message for petsc_check() and prints nothing.
PetscErrorCode petsc_record_error(MPI_Comm comm, int line, const char *function, const char *file,
                                  PetscErrorCode code, PetscErrorType type, const char *message,
                                  void *context);

// Runs our code inside a PETSc callback, which a failure must not unwind through.
PetscErrorCode petsc_callback(void (*work)(void *), void *context);

// Hands a reference to a PETSc object to the pool, and returns the object.
void *petsc_own(Pool *pool, void *object);

// y = f(x), on the arrays that this rank owns.
typedef void (*ArrayMap)(void *context, const double *x, double *y);
void apply_to_vectors(ArrayMap map, void *context, Vec x, Vec y);

// A square matrix with `size` rows on this rank, known by its action.
Mat shell_matrix(Pool *pool, const Team *team, int size, ArrayMap map, void *context);

// Makes `pc` apply the matrix `inverse`.
void precondition_with(PC pc, Mat inverse, const char *name);

Vec vector_create(Pool *pool, const Team *team, int size);
Vec vector_like(Pool *pool, Vec model);
Vec vector_copy_of(Pool *pool, Vec x);

// A vector with no array of its own, and its use as a view on someone else's.
Vec array_view_create(Pool *pool, const Team *team, int size);
void array_view_open(Vec view, const double *array);
void array_view_close(Vec view);

// Over all ranks.
PetscInt matrix_rows(Mat matrix);

double vector_dot(Vec x, Vec y);

// sqrt(r . inverse r)
double natural_norm(Mat inverse, Vec r, Vec work);

KSP krylov_create(Pool *pool, const Team *team, KSPType type, Mat matrix, const char *prefix);
PC krylov_preconditioner(KSP ksp);
