// A hot kernel's stored arrays come from main memory, at a rate near the most that one core draws.
// So each contraction asks for its share of them ahead of their use, evenly over its own work.
#ifndef RZ_STREAM_H
#define RZ_STREAM_H

#include "kernel_abi.h"
#include "lanes.h"

enum { RZ_CACHE_LINE = 64 };

typedef struct {
  const char *next;
  long stride, step; // in bytes: between arrays, and between parts
  int arrays, lines;
} rz_share;

// Takes the next `points` of each of the stream's arrays, to be fetched in `parts` parts.
RZ_INLINE rz_share rz_take_share(rz_stream *stream, int arrays, int points, int parts) {
  if (!arrays) return (rz_share){0, 0, 0, 0, 0};
  const int step = (points * (int)sizeof(rz_vec) + parts - 1) / parts;
  const rz_share share = {(const char *)stream->next, stream->stride * (long)sizeof(double), step,
                          arrays, (step + RZ_CACHE_LINE - 1) / RZ_CACHE_LINE};
  stream->next += points * RZ_LANES;
  return share;
}

RZ_INLINE void rz_fetch_part(rz_share *share) {
  if (!share->arrays) return;
  RZ_NO_UNROLL
  for (int line = 0; line < share->lines; line++) {
    const char *address = share->next + line * RZ_CACHE_LINE;
    RZ_FOR(array, share->arrays) __builtin_prefetch(address + array * share->stride, 0, 2);
  }
  share->next += share->step;
}

#endif
