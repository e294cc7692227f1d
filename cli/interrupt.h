// Ctrl-C and SIGTERM ask a solve to stop, so that it can still save its state and give its report.
#pragma once

#include <riesz.h>

// A second signal, more than a second after the first, ends the program at once.
void catch_interrupts(riesz_problem *problem);

// Ends the program by the signal that it has caught, if any, so that a shell's loop stops too.
void end_if_interrupted(riesz_status status);
