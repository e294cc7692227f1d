#include "runtime/studies/standard_modes.h"

#include "runtime/eigen/pencil.h"
#include "runtime/studies/moments.h"

#include <math.h>

typedef struct {
  Pool *pool;
  Solution *solution;
  Vec *modes;
  ComplexVectors vectors;
  const MomentSurvey *survey;
  Vec work;
} Standardising;

static double complex eigenvalue(const Modes *modes, int i) {
  return CMPLX(modes->values[i], modes->imaginary_values ? modes->imaginary_values[i] : 0);
}

static double relative_distance(double complex a, double complex b) {
  return a == b ? 0 : cabs(a - b) / fmax(cabs(a), cabs(b));
}

static double relative_gap(const Modes *modes, int i, int j) {
  return relative_distance(eigenvalue(modes, i), eigenvalue(modes, j));
}

static double tolerance_of(const Form *form) { return fmin(sqrt(form->solver.rtol), CLOSE_MODES); }

// The end of the run of equal eigenvalues that starts at `first`.
static int end_of_cluster(const Solution *s, int first) {
  const double tolerance = tolerance_of(s->job->form);
  int end = first + 1;
  while (end < s->modes.count && relative_gap(&s->modes, first, end) <= tolerance) end++;
  return end;
}

static double complex *moments_of_mode(const Standardising *s, int mode) {
  State state = state_create(s->pool, &s->solution->spaces->layout);
  solution_show(s->solution, s->modes[mode], &state);
  return moments_of(s->survey, &state);
}

// Gram and Schmidt's method in the mass, which leaves each mode with a mass of modulus 1.
static void orthonormalise(const Standardising *s, Mat mass, int first, int end) {
  for (int i = first; i < end; i++) {
    PETSC(MatMult(mass, s->modes[i], s->work));
    const double complex own = complex_dot(&s->vectors, s->modes[i], s->work);
    if (own == 0) continue;
    for (int j = i + 1; j < end; j++) {
      const double complex share = -conj(complex_dot(&s->vectors, s->modes[j], s->work) / own);
      complex_add(&s->vectors, 1, &share, &s->modes[i], s->modes[j]);
    }
    PETSC(VecScale(s->modes[i], 1 / sqrt(cabs(own))));
  }
}

// Givens' rotation of two modes, which moves one of their moments wholly into the first.
static void rotate(const Standardising *s, Vec *first, Vec *second, double complex *of_first,
                   double complex *of_second, int moment) {
  const double size = hypot(cabs(of_first[moment]), cabs(of_second[moment]));
  if (size == 0) return;
  const double complex a = of_first[moment] / size, b = of_second[moment] / size;
  Vec old = s->work;
  PETSC(VecCopy(*first, old));
  complex_scale(&s->vectors, conj(a), *first);
  complex_add(&s->vectors, 1, &(double complex){conj(b)}, second, *first);
  complex_scale(&s->vectors, a, *second);
  complex_add(&s->vectors, 1, &(double complex){-b}, &old, *second);
  for (int m = 0; m < MOMENTS; m++) {
    const double complex earlier = of_first[m];
    of_first[m] = conj(a) * earlier + conj(b) * of_second[m];
    of_second[m] = a * of_second[m] - b * earlier;
  }
}

// The moment that some combination of these modes, of unit length, makes largest.
static int leading_moment(double complex *const *moments, int count) {
  int leading = 0;
  double largest = 0;
  for (int m = 0; m < MOMENTS; m++) {
    double size = 0;
    for (int i = 0; i < count; i++) size = hypot(size, cabs(moments[i][m]));
    if (size > largest) leading = m;
    largest = fmax(largest, size);
  }
  return leading;
}

static void standardise_cluster(const Standardising *s, int first, int count) {
  double complex **moments = NEW_ARRAY(s->pool, double complex *, count);
  Vec *modes = s->modes + first;
  for (int i = 0; i < count; i++) moments[i] = moments_of_mode(s, first + i);
  for (int i = 0; i < count; i++) {
    const int m = leading_moment(moments + i, count - i);
    for (int j = i + 1; j < count; j++) rotate(s, &modes[i], &modes[j], moments[i], moments[j], m);
    if (moments[i][m] != 0)
      complex_scale(&s->vectors, conj(moments[i][m]) / cabs(moments[i][m]), modes[i]);
  }
}

static void standardise_equal_modes(const Standardising *s, int first, int end, Choices *choices) {
  const Job *job = s->solution->job;
  const LinearSystem system = {.discretisation = &job->discretisation,
                               .layout = &s->solution->spaces->layout};
  Mat mass = pencil_create(s->pool, system)->mass;
  orthonormalise(s, mass, first, end);
  standardise_cluster(s, first, end - first);
  orthonormalise(s, mass, first, end);
  choices_add(choices,
              string_format(s->pool, "modes %d to %d of %s on %s", first, end - 1, job->form->name,
                            job->base->mesh->name),
              "turned to the axes", "their eigenvalues differ by %.1e, which is within %.1e",
              relative_gap(&s->solution->modes, first, end - 1), tolerance_of(job->form));
}

// The largest relative difference between the modes of `fewer` and those of `more` from `start` on.
static double mismatch(const Modes *more, int start, const Modes *fewer) {
  double largest = 0;
  for (int i = 0; i < fewer->count; i++)
    largest = fmax(largest, relative_distance(eigenvalue(more, start + i), eigenvalue(fewer, i)));
  return largest;
}

int spare_mode(const Modes *more, const Modes *fewer) {
  if (!fewer->count || more->count != fewer->count + 1) return NO_MODE;
  const bool is_first = mismatch(more, 1, fewer) < mismatch(more, 0, fewer);
  const int spare = is_first ? 0 : fewer->count, neighbour = is_first ? 1 : spare - 1;
  const double distance =
      fmax(mismatch(more, is_first, fewer), relative_gap(more, spare, neighbour));
  return distance < CLOSE_MODES ? spare : NO_MODE;
}

static void drop_mode(Modes *modes, double *gaps, int dropped) {
  modes->count--;
  for (int i = dropped; i < modes->count; i++) {
    modes->values[i] = modes->values[i + 1];
    modes->residuals[i] = modes->residuals[i + 1];
    modes->modes[i] = modes->modes[i + 1];
    gaps[i] = gaps[i + 1];
    if (modes->imaginary_values) modes->imaginary_values[i] = modes->imaginary_values[i + 1];
  }
}

const double *standardise_modes(Solution *solution, int spare, Choices *choices) {
  Modes *modes = &solution->modes;
  double *gaps = NEW_ARRAY(solution->pool, double, modes->count);
  Pool *pool = pool_create(solution->pool);
  const Standardising s = {
      pool,
      solution,
      modes->modes,
      complex_vectors_create(pool, &solution->spaces->layout, solution->job->form->is_complex, 1),
      moment_survey_create(pool, &solution->job->discretisation),
      vector_like(pool, solution->vector)};
  for (int first = 0, end; first < modes->count; first = end) {
    end = end_of_cluster(solution, first);
    if (end - first > 1) standardise_equal_modes(&s, first, end, choices);
    else standardise_cluster(&s, first, 1);
    for (int i = first; i < end; i++)
      gaps[i] = fmin(first > 0 ? relative_gap(modes, i, first - 1) : INFINITY,
                     end < modes->count ? relative_gap(modes, i, end) : INFINITY);
  }
  if (spare != NO_MODE) drop_mode(modes, gaps, end_of_cluster(solution, spare) - 1);
  PETSC(VecCopy(modes->modes[0], solution->vector));
  solution_show(solution, solution->vector, &solution->state);
  pool_destroy(pool);
  return gaps;
}
