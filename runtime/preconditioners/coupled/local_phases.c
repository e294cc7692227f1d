#include "runtime/preconditioners/coupled/local_phases.h"

#include "runtime/preconditioners/cycle/prolongation.h"
#include "runtime/spaces/images.h"

// One probe is exact where the phase is uniform. Where two meet, it may miss the greater term.
enum { PROBES = 8 };

struct LocalPhases {
  const Space *space;
  Condenser *condenser;
  double *reduced;
  ComplexPair phases;
  const int *places; // in the space of a group: of each number's real and imaginary part; else NULL
  int count;         // of the complex numbers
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
  if (load.imaginary) eliminate(l, sign, load.imaginary);
}

static ComplexPair pair_create(Pool *pool, const Space *space) {
  Vec real = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE));
  return (ComplexPair){real, mesh_copies(space->mesh) > 1 ? NULL : vector_like(pool, real)};
}

// A pair's entries, while it is open.
typedef struct {
  ComplexPair pair;
  const int *places;
  double *real, *imaginary;
} Numbers;

static Numbers numbers_open(const LocalPhases *l, ComplexPair pair) {
  Numbers z = {pair, l->places, NULL, NULL};
  PETSC(VecGetArray(pair.real, &z.real));
  if (pair.imaginary) PETSC(VecGetArray(pair.imaginary, &z.imaginary));
  return z;
}

static void numbers_close(Numbers z) {
  PETSC(VecRestoreArray(z.pair.real, &z.real));
  if (z.pair.imaginary) PETSC(VecRestoreArray(z.pair.imaginary, &z.imaginary));
}

static inline double complex number_at(Numbers z, long i) {
  if (z.places) return CMPLX(z.real[z.places[2 * i]], z.real[z.places[2 * i + 1]]);
  return CMPLX(z.real[i], z.imaginary[i]);
}

static inline void set_number(Numbers z, long i, double complex value) {
  *(z.places ? &z.real[z.places[2 * i]] : &z.real[i]) = creal(value);
  *(z.places ? &z.real[z.places[2 * i + 1]] : &z.imaginary[i]) = cimag(value);
}

// phases += a conj(b)
static void add_product(const LocalPhases *l, ComplexPair a, ComplexPair b) {
  const Numbers sum = numbers_open(l, l->phases), x = numbers_open(l, a), y = numbers_open(l, b);
  for (int i = 0; i < l->count; i++)
    set_number(sum, i, number_at(sum, i) + number_at(x, i) * conj(number_at(y, i)));
  numbers_close(y);
  numbers_close(x);
  numbers_close(sum);
}

static void invert_directions(const LocalPhases *l, double complex common) {
  const Numbers z = numbers_open(l, l->phases);
  for (int i = 0; i < l->count; i++) {
    const double complex whole = common * number_at(z, i);
    set_number(z, i, isnormal(cabs(whole)) ? conj(whole) / cabs(whole) : 1);
  }
  numbers_close(z);
}

// Over random x, the mean of (A x)_i conj(P x)_i is the inner product of the two rows.
const LocalPhases *estimate_local_phases(Pool *pool, PhaseProblem p) {
  Pool *scratch = pool_create(pool);
  const int copies = mesh_copies(p.space->mesh);
  const ComplexPair image = pair_create(scratch, p.space), positive = pair_create(scratch, p.space);
  LocalPhases *l = NEW(pool, LocalPhases);
  *l = (LocalPhases){p.space,
                     p.condenser,
                     level_array(pool, p.space, SPAN_INTERFACE),
                     pair_create(pool, p.space),
                     copies > 1 ? list_copies(pool, p.space) : NULL,
                     space_size(p.space, SPAN_WHOLE) / copies};
  Vec x = vector_like(scratch, image.real);
  for (int probe = 0; probe < PROBES; probe++) {
    vector_fill_random(p.space, SPAN_WHOLE, 30 + probe, x);
    p.apply(p.context, x, image, positive.real);
    eliminate_pair(l, 1, image);
    eliminate(l, 1, positive.real);
    add_product(l, image, positive);
  }
  invert_directions(l, p.common);
  pool_destroy(scratch);
  return l;
}

void local_phases_subtract(const LocalPhases *local, double complex number) {
  const Numbers z = numbers_open(local, local->phases);
  for (int i = 0; i < local->count; i++) set_number(z, i, number_at(z, i) - number);
  numbers_close(z);
}

void local_phases_apply(const LocalPhases *local, ComplexPair load) {
  eliminate_pair(local, 1, load);
  const Numbers phases = numbers_open(local, local->phases), x = numbers_open(local, load);
  for (int i = 0; i < local->count; i++) set_number(x, i, number_at(phases, i) * number_at(x, i));
  numbers_close(x);
  numbers_close(phases);
  eliminate_pair(local, -1, load);
}
