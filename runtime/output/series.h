// A series for ParaView: a PVD file that lists VTU files, its frames. It names a frame only once
// that is complete, so it can be opened at any time.
#pragma once

#include "runtime/output/run_start.h"
#include "runtime/parallel/team.h"

typedef struct Series Series;

bool is_series_path(const char *path);

Series *series_create(Pool *pool, Team *team, const char *path);

// Collective, before the first frame. Keeps the frames of the file's earlier run, if this run goes
// on from them.
void series_continue(Series *series, RunStart start);

int series_length(const Series *series);

// Where the next frame belongs: "out.pvd" has "out-0000.vtu" and so on.
const char *series_next_frame(Pool *pool, const Series *series);

// ParaView shows `position` as the frame's time.
void series_add(Series *series, const char *frame, double position);
