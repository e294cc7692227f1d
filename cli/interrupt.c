#include "cli/interrupt.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

// Nobody may be there to repeat a SIGTERM, so it ends the program this much later in any case.
enum { SECONDS_AFTER_SIGTERM = 30 };

static volatile sig_atomic_t caught;
static volatile double caught_at;
static pid_t launcher; // if this process shields one

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void end_by(int number) {
  signal(number, SIG_DFL);
  raise(number);
}

// Launchers and timeout(1) send one signal both to a process and to its group, which counts once.
static void note_signal(int number) {
  static const char notice[] = "stopping at the next iteration; Ctrl-C again ends riesz at once\n";
  if (caught) {
    if (now() > caught_at + 1) end_by(caught);
    return;
  }
  caught = number;
  caught_at = now();
  if (launcher) kill(launcher, SIGUSR1);
  if (number == SIGTERM) alarm(SECONDS_AFTER_SIGTERM);
  else if (isatty(STDERR_FILENO)) (void)!write(STDERR_FILENO, notice, sizeof notice - 1);
}

static int wants_to_stop(void *unused) {
  (void)unused;
  return caught;
}

static void catch_signals(void) {
  static const int numbers[] = {SIGINT, SIGTERM, SIGUSR1};
  struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART}, earlier;
  sigfillset(&action.sa_mask);
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
    sigaction(numbers[i], NULL, &earlier);
    if (earlier.sa_handler != SIG_IGN) sigaction(numbers[i], &action, NULL);
  }
}

void catch_interrupts(riesz_problem *problem) {
  catch_signals();
  riesz_set_interrupt(problem, wants_to_stop, NULL);
}

void shield_launcher(void) {
  signal(SIGCHLD, SIG_DFL); // or the child's status might be thrown away
  const pid_t child = fork();
  if (child < 0) return; // this process then becomes the launcher, with no shield
  if (child == 0) {
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    return;
  }
  launcher = child;
  catch_signals();
  int status = 0;
  if (waitpid(child, &status, 0) < 0) exit(RIESZ_ENVIRONMENT);
  if (caught) end_by(caught);
  exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

// A rank that only heard of the signal from another has none of its own.
void end_if_interrupted(riesz_status status) {
  if (caught) end_by(caught);
  if (status == RIESZ_INTERRUPTED) exit(128 + SIGINT);
}
