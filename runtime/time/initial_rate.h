// The rate with which a field of second order starts.
#pragma once

#include "runtime/newton/full_vector.h"

// Collective. Fills a full vector. An unknown u gets the "Dt(u)" of `initial`. Without that key,
// one that starts as a saved field gets the rate that was saved with it, and any other starts at
// rest.
void set_initial_rate(Context *context, const Job *job, const Layout *layout, Vec rate);
