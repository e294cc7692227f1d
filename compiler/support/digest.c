#include "compiler/support/digest.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

Digest digest_start(void) {
  Digest digest = {0x6c62272e07bb0142U};
  digest.state = digest.state << 64 | 0x62b821756295c58dU;
  return digest;
}

void digest_add(Digest *digest, const void *bytes, size_t length) {
  const unsigned char *byte = bytes;
  Digest next = *digest;
  for (size_t i = 0; i < length; i++) {
    next.state ^= byte[i];
    next.state = next.state * 0x13b + (next.state << 88);
  }
  *digest = next;
}

void digest_add_string(Digest *digest, const char *string) {
  digest_add(digest, string, strlen(string) + 1);
}

void digest_add_number(Digest *digest, double number) {
  digest_add(digest, &number, sizeof number);
}

DigestText digest_text(Digest digest) {
  DigestText text;
  snprintf(text.hex, sizeof text.hex, "%016" PRIx64 "%016" PRIx64, (uint64_t)(digest.state >> 64),
           (uint64_t)digest.state);
  return text;
}

uint64_t hash_numbers(uint64_t hash, const double *numbers, long count) {
  for (long i = 0; i < count; i++) {
    uint64_t bits;
    memcpy(&bits, &numbers[i], sizeof bits);
    hash = hash_mix(hash, bits);
  }
  return hash;
}
