// runtime/studies carries out all that a form asks for: one solve or many, after those of the forms
// that it is given.
#pragma once

#include "runtime/studies/single.h"

// study_job() for the whole form, which `source` holds. Returns the last solution, and leaves the
// rows in `pool`. Steps in time and sweeps return their last solution even if they are cut short.
// They save their last good state, and the team keeps the failure that ended them.
Solution *study_form(Study *study, Pool *pool, Job *job, FormSource source);
