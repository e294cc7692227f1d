#include "compiler/support/text.h"
#include "runtime/simd/simd.h"

#include <stdlib.h>

extern const Simd simd_plain, simd_avx2, simd_avx512;

// Widest first.
static int list_supported(const Simd **list) {
  int count = 0;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) list[count++] = &simd_avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) list[count++] = &simd_avx2;
#endif
  list[count++] = &simd_plain;
  return count;
}

const Simd *simd_default(void) {
  const Simd *list[3];
  const int count = list_supported(list);
  const char *wanted = getenv("RIESZ_SIMD");
  if (!wanted || !*wanted) return list[0];
  for (int i = 0; i < count; i++)
    if (string_equal(wanted, list[i]->name)) return list[i];
  fail_input("RIESZ_SIMD is \"%.40s\", but must be avx512, avx2 or plain, and this processor runs "
             "up to %s",
             wanted, list[0]->name);
}

const Simd *simd_with_lanes(int lanes) {
  const Simd *list[3];
  for (int i = list_supported(list) - 1; i >= 0; i--)
    if (list[i]->lanes == lanes) return list[i];
  return NULL;
}
