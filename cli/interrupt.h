// Ctrl-C, SIGTERM and SIGUSR1 ask a solve to stop, so that it still saves its state and reports.
#pragma once

#include <riesz.h>

// A second signal, more than a second after the first, ends the program at once.
void catch_interrupts(riesz_problem *problem);

// Forks, and returns in the child, which is to become the launcher. The parent ends as the child
// does. Open MPI's launcher kills its ranks a second after Ctrl-C, but passes SIGUSR1 on to them.
// So the parent alone hears Ctrl-C, and sends that signal in its place.
void shield_launcher(void);

// Ends the program by the signal that it has caught, if any, so that a shell's loop stops too.
void end_if_interrupted(riesz_status status);
