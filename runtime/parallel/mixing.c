#include "runtime/parallel/mixing.h"

static void mix_run(int size, const MixedRun *run, double *const *x, bool is_transposed) {
  const int down = is_transposed ? 1 : MIXING_STRIDE, across = is_transposed ? MIXING_STRIDE : 1;
  for (int i = 0; i < run->length; i++) {
    double before[MIXING_STRIDE];
    for (int j = 0; j < size; j++) before[j] = x[j][i];
    for (int j = 0; j < size; j++) {
      double sum = 0;
      for (int l = 0; l < size; l++) sum += run->matrix[j * down + l * across] * before[l];
      x[j][i] = sum;
    }
  }
}

void mixing_apply(const Mixing *mixing, double *const *arrays, bool is_transposed) {
  for (int r = 0; r < mixing->run_count; r++) {
    const MixedRun *run = &mixing->runs[r];
    double *x[MIXING_STRIDE];
    for (int j = 0; j < mixing->size; j++)
      x[j] = (mixing->is_in_one_array ? arrays[0] + j * run->length : arrays[j]) + run->start;
    mix_run(mixing->size, run, x, is_transposed);
  }
}

void mixing_spread_marks(const Mixing *mixing, bool *is_marked) {
  for (int r = 0; r < mixing->run_count; r++) {
    const MixedRun *run = &mixing->runs[r];
    for (bool *first = is_marked + run->start; first < is_marked + run->start + run->length;
         first++) {
      bool is_any = false;
      for (int j = 0; j < mixing->size; j++) is_any |= first[j * run->length];
      for (int j = 0; j < mixing->size; j++) first[j * run->length] = is_any;
    }
  }
}
