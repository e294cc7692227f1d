#include "runtime/preconditioners/patches/ordering.h"

#include "runtime/preconditioners/patches/exact_factors.h"

#include <stdlib.h>

static int compare_integers(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b;
}

// Two groups are joined if any of their DOFs are.
static Pattern group_graph(Pool *pool, const Pattern *p, DofGroups groups) {
  int *group_of = NEW_ARRAY(pool, int, p->size), *last_met = NEW_ARRAY(pool, int, groups.count);
  Pattern graph = {.size = groups.count,
                   .row_start = NEW_ARRAY(pool, int, groups.count + 1),
                   .column = NEW_ARRAY(pool, int, p->entry_count)};
  for (int g = 0; g < groups.count; g++) {
    for (int i = groups.start[g]; i < groups.start[g + 1]; i++) group_of[i] = g;
    last_met[g] = g;
    for (int e = p->row_start[groups.start[g]]; e < p->row_start[groups.start[g + 1]]; e++) {
      const int other = group_of[p->column[e]];
      if (last_met[other] != g) graph.column[graph.entry_count++] = other;
      last_met[other] = g;
    }
    graph.row_start[g + 1] = graph.entry_count;
    qsort(graph.column + graph.row_start[g], (size_t)(graph.entry_count - graph.row_start[g]),
          sizeof(int), compare_integers);
  }
  return graph;
}

// The DOFs of one face are not coupled to one another. So every other face around an edge goes
// first, while that still holds.
static const int *independent_first(Pool *pool, const Pattern *graph) {
  bool *is_later = NEW_ARRAY(pool, bool, graph->size);
  int *order = NEW_ARRAY(pool, int, graph->size), count = 0;
  for (int g = 0; g < graph->size; g++) {
    for (int e = graph->row_start[g]; e < graph->row_start[g + 1]; e++)
      is_later[g] |= !is_later[graph->column[e]];
    if (!is_later[g]) order[count++] = g;
  }
  for (int g = 0; g < graph->size; g++)
    if (is_later[g]) order[count++] = g;
  return order;
}

const int *order_groups(Pool *pool, const Pattern *pattern, DofGroups groups, bool is_one_star) {
  const Pattern graph = group_graph(pool, pattern, groups);
  return is_one_star ? independent_first(pool, &graph) : fill_reducing_order(pool, &graph);
}
