#include "runtime/preconditioners/patches/batching.h"

#include "compiler/support/digest.h"
#include "compiler/support/keymap.h"

#include <stdlib.h>

// Equal patches that fill one lane of a run. They stand `stride` apart in the list by class.
typedef struct {
  int first, count, stride;
} Strand;

typedef struct {
  int *patches; // class by class
  int *start;   // by class, with one more at the end
  int count;
} Classes;

static Classes sort_by_class(Pool *pool, const PatchShape *shape, const int *cell_class) {
  KeyMap *ids = keymap_create(pool, sizeof(uint64_t));
  int *class_of = NEW_ARRAY(pool, int, shape->patch_count);
  Classes c = {.patches = NEW_ARRAY(pool, int, shape->patch_count),
               .start = NEW_ARRAY(pool, int, shape->patch_count + 2)};
  for (int p = 0; p < shape->patch_count; p++) {
    uint64_t key = 0;
    for (const PatchCell *at = shape->cells[p]; at < shape->cells[p] + shape->cell_count; at++)
      key = hash_mix(key, (uint64_t)cell_class[at->cell] * FRAME_CODES +
                              (uint64_t)frame_code(at->frame));
    class_of[p] = keymap_intern(ids, &key);
    c.start[class_of[p] + 2]++;
  }
  c.count = keymap_count(ids);
  for (int i = 0; i < c.count; i++) c.start[i + 2] += c.start[i + 1];
  for (int p = 0; p < shape->patch_count; p++) c.patches[c.start[class_of[p] + 1]++] = p;
  return c;
}

static int longest_first(const void *first, const void *second) {
  const Strand *a = first, *b = second;
  return a->count != b->count ? b->count - a->count : a->first - b->first;
}

// A class is one strand if enough others of its length fill the lanes. If not, it is dealt to all
// the lanes, and what is left over goes singly. So only the last batch has idle lanes.
static Strand *cut_strands(Pool *pool, Classes c, int lanes, int *count) {
  Strand *strands = NEW_ARRAY(pool, Strand, c.start[c.count]);
  int *of_length = NEW_ARRAY(pool, int, c.start[c.count] + 1);
  for (int i = 0; i < c.count; i++) of_length[c.start[i + 1] - c.start[i]]++;
  for (int length = 1; length <= c.start[c.count]; length++)
    of_length[length] -= of_length[length] % lanes;
  for (int i = 0; i < c.count; i++) {
    const int first = c.start[i], length = c.start[i + 1] - first, share = length / lanes;
    if (of_length[length] > 0) {
      of_length[length]--;
      strands[(*count)++] = (Strand){first, length, 1};
      continue;
    }
    for (int lane = 0; share && lane < lanes; lane++)
      strands[(*count)++] = (Strand){first + lane, share, lanes};
    for (int rest = share * lanes; rest < length; rest++)
      strands[(*count)++] = (Strand){first + rest, 1, 1};
  }
  qsort(strands, (size_t)*count, sizeof *strands, longest_first);
  return strands;
}

Batching batch_patches(Pool *pool, const PatchShape *shape, const int *cell_class, int lanes) {
  const Classes classes = sort_by_class(pool, shape, cell_class);
  int strand_count = 0;
  const Strand *strands = cut_strands(pool, classes, lanes, &strand_count);
  Batching b = {.run_count = (strand_count + lanes - 1) / lanes};
  b.first_batch = NEW_ARRAY(pool, int, b.run_count + 1);
  for (int run = 0; run < b.run_count; run++)
    b.first_batch[run + 1] = b.batch_count += strands[run * lanes].count;
  b.patches = NEW_ARRAY(pool, int, b.batch_count *lanes);
  for (int i = 0; i < b.batch_count * lanes; i++) b.patches[i] = IDLE_LANE;
  for (int s = 0; s < strand_count; s++)
    for (int i = 0; i < strands[s].count; i++)
      b.patches[(b.first_batch[s / lanes] + i) * lanes + s % lanes] =
          classes.patches[strands[s].first + i * strands[s].stride];
  return b;
}
