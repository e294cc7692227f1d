#include "runtime/strategy/range.h"

void ranges_unite(const Team *team, Range *ranges, int count) {
  for (int i = 0; i < count; i++) ranges[i].greatest *= -1;
  MPI_Allreduce(MPI_IN_PLACE, ranges, count * (int)(sizeof(Range) / sizeof(double)), MPI_DOUBLE,
                MPI_MIN, team->comm);
  for (int i = 0; i < count; i++) ranges[i].greatest *= -1;
}
