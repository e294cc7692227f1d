// Chooses the degree, the layers and the solver's tolerance of each stage of a search. The choices
// decide what a search costs, and the estimates alone decide when it ends.
#pragma once

#include "runtime/accuracy/estimates.h"

Settings first_settings(Pool *pool, const Form *form);

// The degree rises at every stage, so that no part of the error can stay unseen. `job` is the last
// stage's. Returns false if the degree is at its limit.
bool next_settings(Pool *pool, const Job *job, Stages stages, Estimates estimates, Settings *next);

// The highest `degree` that the form's fields allow.
int greatest_degree(const Form *form);
