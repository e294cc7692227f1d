#include "runtime/direct/gathering.h"

#include <string.h>

typedef struct {
  int *counts, *starts; // by rank
  int total;            // 0 on all ranks but the first
} Shares;

struct Gathering {
  const Team *team;
  Shares shares;
  const int *rows; // of all the ranks' unknowns
  Dense received, whole;
};

static Shares gather_counts(Pool *pool, const Team *team, int count) {
  Shares s = {NEW_ARRAY(pool, int, team->size), NEW_ARRAY(pool, int, team->size), 0};
  MPI_Gather(&count, 1, MPI_INT, s.counts, 1, MPI_INT, 0, team->comm);
  for (int rank = 0; rank < team->size; rank++) {
    s.starts[rank] = s.total;
    s.total += s.counts[rank];
  }
  return s;
}

int *gather_lists(Pool *pool, Team *team, const int *list, int count, int *total) {
  const Shares shares = gather_counts(pool, team, count);
  int *all = NEW_ARRAY(pool, int, shares.total + 1);
  team_checkpoint(team);
  MPI_Gatherv(list, count, MPI_INT, all, shares.counts, shares.starts, MPI_INT, 0, team->comm);
  *total = shares.total;
  return all;
}

Gathering *gathering_create(Pool *pool, Team *team, const Unknowns *unknowns) {
  const int width = unknowns->shape->width;
  Gathering *g = NEW(pool, Gathering);
  g->team = team;
  g->shares = gather_counts(pool, team, unknowns->count);
  g->rows = gather_lists(pool, team, unknowns->rows, unknowns->count, &g->shares.total);
  g->received = dense_create(pool, g->shares.total, 1, width);
  g->whole = dense_create(pool, team->rank ? 0 : unknowns->total, 1, width);
  team_checkpoint(team);
  return g;
}

static MPI_Datatype number_type(Dense vector) {
  return vector.width == 2 ? MPI_C_DOUBLE_COMPLEX : MPI_DOUBLE;
}

Dense gathering_sum(const Gathering *g, Dense by_unknown) {
  const int width = by_unknown.width;
  MPI_Gatherv(by_unknown.entries, by_unknown.rows, number_type(by_unknown), g->received.entries,
              g->shares.counts, g->shares.starts, number_type(by_unknown), 0, g->team->comm);
  memset(g->whole.entries, 0, (size_t)g->whole.rows * (size_t)width * sizeof(double));
  for (int i = 0; i < g->shares.total; i++)
    for (int part = 0; part < width; part++)
      dense_at(g->whole, g->rows[i], 0)[part] += dense_at(g->received, i, 0)[part];
  return g->whole;
}

void gathering_spread(const Gathering *g, Dense by_unknown) {
  for (int i = 0; i < g->shares.total; i++)
    dense_set(g->received, i, 0, dense_get(g->whole, g->rows[i], 0));
  MPI_Scatterv(g->received.entries, g->shares.counts, g->shares.starts, number_type(by_unknown),
               by_unknown.entries, by_unknown.rows, number_type(by_unknown), 0, g->team->comm);
}
