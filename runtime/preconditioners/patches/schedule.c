#include "runtime/preconditioners/patches/schedule.h"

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
    if (share > 0)
      for (int lane = 0; lane < lanes; lane++)
        strands[(*count)++] = (Strand){first + lane, share, lanes};
    for (int rest = share * lanes; rest < length; rest++)
      strands[(*count)++] = (Strand){first + rest, 1, 1};
  }
  qsort(strands, (size_t)*count, sizeof *strands, longest_first);
  return strands;
}

static void add_runs(Pool *pool, Schedule *schedule, const ShapePlan *plan, const int *cell_class,
                     int lanes) {
  Pool *scratch = pool_create(pool);
  const Classes classes = sort_by_class(scratch, &plan->shape, cell_class);
  int count = 0, *patches = NEW_ARRAY(pool, int, plan->shape.patch_count);
  const Strand *strands = cut_strands(scratch, classes, lanes, &count);
  for (; count > 0; count -= lanes, strands += lanes) {
    const ScheduledRun run = {plan, patches, strands->count, count < lanes ? count : lanes};
    for (int batch = 0; batch < run.batch_count; batch++)
      for (int lane = 0; lane < run.width; lane++)
        *patches++ = classes.patches[strands[lane].first + batch * strands[lane].stride];
    schedule->runs[schedule->count++] = run;
  }
  pool_destroy(scratch);
}

// Patches are listed in the order of the mesh, and so are their cells in memory.
static int compare_runs(const void *first, const void *second) {
  const ScheduledRun *a = first, *b = second;
  const PatchCell *one = a->plan->shape.cells[*a->patches],
                  *other = b->plan->shape.cells[*b->patches];
  return (one > other) - (one < other);
}

Schedule schedule_patches(Pool *pool, const PatchPlan *plan, const int *cell_class) {
  const int lanes = plan->space->simd->lanes;
  int most = 0;
  for (int s = 0; s < plan->shape_count; s++) most += plan->shapes[s].shape.patch_count / lanes + 1;
  Schedule schedule = {NEW_ARRAY(pool, ScheduledRun, most), 0};
  for (int s = 0; s < plan->shape_count; s++)
    add_runs(pool, &schedule, &plan->shapes[s], cell_class, lanes);
  qsort(schedule.runs, (size_t)schedule.count, sizeof(ScheduledRun), compare_runs);
  return schedule;
}
