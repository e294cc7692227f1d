// Tells whether the files that a job was made from have changed since.
#pragma once

#include "runtime/problem/job.h"

// Collective. A digest of the job's mesh, and of what its given files hold at this moment: tables,
// states, and forms with their own meshes and given files.
Digest inputs_digest(Context *context, Pool *pool, const Job *job);

// Collective. Whether the job's mesh file, or the files behind `digest`, hold something else now.
bool inputs_have_changed(Context *context, Pool *pool, const Job *job, Digest digest);
