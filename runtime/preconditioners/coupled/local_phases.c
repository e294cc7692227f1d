#include "runtime/preconditioners/coupled/local_phases.h"

#include "runtime/preconditioners/cycle/prolongation.h"

// One probe is exact where the phase is uniform. Where two meet, it may miss the greater term.
enum { PROBES = 8 };

struct LocalPhases {
  const Space *space;
  Condenser *condenser;
  double *reduced;
  ComplexPair phases;
};

// r_G -= sign A_GI A_II^-1 r_I
static void eliminate(const LocalPhases *l, double sign, Vec load) {
  double *r;
  PETSC(VecGetArray(load, &r));
  condenser_eliminate(l->condenser, r, l->reduced);
  for (int i = 0; i < l->space->owned_interface; i++) r[i] += sign * (l->reduced[i] - r[i]);
  PETSC(VecRestoreArray(load, &r));
}

static void eliminate_pair(const LocalPhases *l, double sign, ComplexPair load) {
  eliminate(l, sign, load.real);
  eliminate(l, sign, load.imaginary);
}

static ComplexPair pair_create(Pool *pool, const Space *space) {
  Vec real = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE));
  return (ComplexPair){real, vector_like(pool, real)};
}

static void add_product(Vec a, Vec b, Vec sum) {
  PETSC(VecPointwiseMult(a, a, b));
  PETSC(VecAXPY(sum, 1, a));
}

static void invert_directions(ComplexPair z, double complex common, int size) {
  double *real, *imaginary;
  PETSC(VecGetArray(z.real, &real));
  PETSC(VecGetArray(z.imaginary, &imaginary));
  for (int i = 0; i < size; i++) {
    const double complex whole = common * CMPLX(real[i], imaginary[i]),
                         phase = isnormal(cabs(whole)) ? conj(whole) / cabs(whole) : 1;
    real[i] = creal(phase);
    imaginary[i] = cimag(phase);
  }
  PETSC(VecRestoreArray(z.imaginary, &imaginary));
  PETSC(VecRestoreArray(z.real, &real));
}

// Over random x, the mean of (A x)_i (P x)_i is the inner product of the two rows.
const LocalPhases *estimate_local_phases(Pool *pool, PhaseProblem p) {
  Pool *scratch = pool_create(pool);
  const ComplexPair phases = pair_create(pool, p.space), image = pair_create(scratch, p.space);
  LocalPhases *l = NEW(pool, LocalPhases);
  *l = (LocalPhases){p.space, p.condenser, level_array(pool, p.space, SPAN_INTERFACE), phases};
  Vec x = vector_like(scratch, image.real), positive = vector_like(scratch, x);
  for (int probe = 0; probe < PROBES; probe++) {
    vector_fill_random(p.space, SPAN_WHOLE, 30 + probe, x);
    p.apply(p.context, x, image, positive);
    eliminate_pair(l, 1, image);
    eliminate(l, 1, positive);
    add_product(image.real, positive, phases.real);
    add_product(image.imaginary, positive, phases.imaginary);
  }
  invert_directions(phases, p.common, space_size(p.space, SPAN_WHOLE));
  pool_destroy(scratch);
  return l;
}

void local_phases_subtract(const LocalPhases *local, double complex number) {
  PETSC(VecShift(local->phases.real, -creal(number)));
  PETSC(VecShift(local->phases.imaginary, -cimag(number)));
}

static void rotate(ComplexPair phases, ComplexPair x) {
  const double *cosines, *sines;
  double *real, *imaginary;
  PetscInt size;
  PETSC(VecGetLocalSize(x.real, &size));
  PETSC(VecGetArrayRead(phases.real, &cosines));
  PETSC(VecGetArrayRead(phases.imaginary, &sines));
  PETSC(VecGetArray(x.real, &real));
  PETSC(VecGetArray(x.imaginary, &imaginary));
  for (PetscInt i = 0; i < size; i++) {
    const double turned = cosines[i] * real[i] - sines[i] * imaginary[i];
    imaginary[i] = sines[i] * real[i] + cosines[i] * imaginary[i];
    real[i] = turned;
  }
  PETSC(VecRestoreArray(x.imaginary, &imaginary));
  PETSC(VecRestoreArray(x.real, &real));
  PETSC(VecRestoreArrayRead(phases.imaginary, &sines));
  PETSC(VecRestoreArrayRead(phases.real, &cosines));
}

void local_phases_apply(const LocalPhases *local, ComplexPair load) {
  eliminate_pair(local, 1, load);
  rotate(local->phases, load);
  eliminate_pair(local, -1, load);
}
