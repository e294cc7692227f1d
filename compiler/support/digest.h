// Hashes for cache keys, checksums and seeded random numbers. None resists an adversary.
#pragma once

#include <stddef.h>
#include <stdint.h>

// 128-bit FNV-1a.
typedef struct {
  __extension__ unsigned __int128 state;
} Digest;

typedef struct {
  char hex[33];
} DigestText;

Digest digest_start(void);
void digest_add(Digest *digest, const void *bytes, size_t length);
void digest_add_string(Digest *digest, const char *string);
void digest_add_number(Digest *digest, double number);
DigestText digest_text(Digest digest);

// Folds the numbers' bits into `hash`.
uint64_t hash_numbers(uint64_t hash, const double *numbers, long count);

// Folds `value` into `hash` with the SplitMix64 finaliser.
static inline uint64_t hash_mix(uint64_t hash, uint64_t value) {
  uint64_t z = (hash ^ value) + 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31);
}

// Uniform in [-1, 1).
static inline double hash_uniform(uint64_t hash) { return (double)(hash >> 11) * 0x1p-52 - 1; }
