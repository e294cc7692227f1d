// cli is the program `riesz`, which uses the library through riesz.h alone.
#include "cli/arguments.h"
#include "cli/gallery.h"
#include "cli/heap.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/threads.h"

#include <errno.h>
#include <limits.h>
#include <riesz.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Before MPI starts, the launcher's variables tell this process's rank. NULL if it has no launcher.
static const char *launched_rank(void) {
  const char *const variables[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"};
  for (size_t i = 0; i < sizeof variables / sizeof *variables; i++)
    if (getenv(variables[i])) return getenv(variables[i]);
  return NULL;
}

static bool is_first_rank(void) {
  const char *rank = launched_rank();
  return !rank || strcmp(rank, "0") == 0;
}

// Reserves standard output for JSON. Whatever else is printed there goes to standard error.
static FILE *reserve_output(void) {
  FILE *reserved = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);
  return reserved ? reserved : stdout;
}

static void abort_if_stranded(riesz_status status) {
  if (!riesz_error_is_local()) return;
  fprintf(stderr, "riesz: %s\n", riesz_error());
  MPI_Abort(MPI_COMM_WORLD, (int)status);
}

static riesz_status serve(riesz_problem *problem, bool speaks, FILE *out) {
  char *line = NULL;
  size_t capacity = 0;
  for (int is_last = 0; !is_last;) {
    const ssize_t length = speaks && !ferror(out) ? getline(&line, &capacity, stdin) : -1;
    if (length >= 0 && (ssize_t)strspn(line, " \t\r\n") == length) continue;
    abort_if_stranded(riesz_answer(problem, length < 0 ? NULL : line, (size_t)length, &is_last));
    if (speaks && !is_last) fprintf(out, "%s\n", riesz_report(problem));
    fflush(out);
  }
  free(line);
  return RIESZ_OK;
}

static riesz_status work_on_form(riesz_problem *problem, const Arguments *a) {
  riesz_status status = riesz_load_file(problem, a->form);
  if (status != RIESZ_OK) return status;
  for (int i = 0; i < a->setting_count; i++) {
    char *equals = strchr(a->settings[i], '=');
    *equals = '\0';
    status = riesz_set(problem, a->settings[i], equals + 1);
    *equals = '=';
    if (status != RIESZ_OK) return status;
  }
  if (a->command == COMMAND_SOLVE) catch_interrupts(problem);
  switch (a->command) {
  case COMMAND_CHECK: return riesz_check(problem);
  case COMMAND_COMPILE: return riesz_compile(problem, a->folder, a->degrees, a->degree_count);
  case COMMAND_BENCH: return riesz_bench(problem);
  default: return riesz_solve(problem);
  }
}

static bool has_report(const riesz_problem *problem) {
  return strcmp(riesz_report(problem), "{}") != 0;
}

static void print_results(const riesz_problem *problem, bool as_json, FILE *out) {
  for (int i = 0; riesz_warning(problem, i); i++)
    fprintf(stderr, "riesz: warning: %s\n", riesz_warning(problem, i));
  if (as_json) fprintf(out, "%s\n", riesz_report(problem));
  else fputs(riesz_summary(problem), out);
}

static riesz_status run(const Arguments *a, bool speaks, FILE *out) {
  const bool serves = a->command == COMMAND_SERVE,
             is_auto = !a->kernels || strcmp(a->kernels, "auto") == 0;
  riesz_problem *problem = NULL;
  riesz_status status = riesz_create(MPI_COMM_WORLD, &problem);
  if (status == RIESZ_OK)
    status = riesz_set_kernels(problem, !is_auto ? a->kernels : serves ? "background" : "auto");
  if (!a->json && !serves)
    show_progress(problem, out, a->command == COMMAND_SOLVE && !a->ranks && !launched_rank());
  if (status == RIESZ_OK) status = serves ? serve(problem, speaks, out) : work_on_form(problem, a);
  abort_if_stranded(status);
  if (speaks && !serves && has_report(problem)) print_results(problem, a->json, out);
  if (fflush(out) != 0 || ferror(out)) {
    fprintf(stderr, "riesz: cannot write to standard output: %s\n", strerror(errno));
    status = RIESZ_ENVIRONMENT;
  } else if (speaks && status != RIESZ_OK) {
    fprintf(stderr, "riesz: %s\n", riesz_error());
  }
  riesz_destroy(problem);
  return status;
}

static riesz_status run_without_mpi(const Arguments *a) {
  if (!is_first_rank()) return RIESZ_OK;
  if (a->command == COMMAND_EXAMPLE) return a->form ? copy_example(a->form) : list_examples();
  if (a->command == COMMAND_HELP) fputs(usage, stdout);
  else printf("riesz %s\n", riesz_version());
  return RIESZ_OK;
}

// Each rank gets the same arguments, and goes on because it has a launcher.
static riesz_status start_ranks(const Arguments *a, char **argv) {
  static char program[PATH_MAX];
#ifdef OPEN_MPI
  // A shielded launcher cannot read the terminal.
  if (a->command == COMMAND_SOLVE && (strcmp(a->form, "-") != 0 || !isatty(STDIN_FILENO)))
    shield_launcher();
#endif
  if (realpath("/proc/self/exe", program)) argv[0] = program;
  return riesz_launch(a->ranks, argv);
}

static riesz_status run_on_ranks(Arguments *a, FILE *out) {
  int rank, ranks;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (!*a->error && a->ranks && a->ranks != ranks)
    snprintf(a->error, sizeof a->error, "--ranks asks for %d, but a launcher has started %d",
             a->ranks, ranks);
  if (!*a->error) return run(a, rank == 0, out);
  if (rank == 0) fprintf(stderr, "riesz: %s\n", a->error);
  return RIESZ_BAD_INPUT;
}

static int fail_to_start(riesz_status status) {
  if (is_first_rank()) fprintf(stderr, "riesz: %s\n", riesz_error());
  return (int)status;
}

int main(int argc, char **argv) {
  static Arguments arguments;
  release_processors();
  put_heap_in_huge_pages();
  parse_arguments(argc, argv, &arguments);
  // A write that fails should be an error with a message, not a signal.
  signal(SIGXFSZ, SIG_IGN);
  if (!*arguments.error && arguments.command >= COMMAND_EXAMPLE)
    return (int)run_without_mpi(&arguments);
  if (!*arguments.error && arguments.ranks > 1 && !launched_rank())
    return fail_to_start(start_ranks(&arguments, argv));
  signal(SIGPIPE, SIG_IGN);
  FILE *out = arguments.json || arguments.command == COMMAND_SERVE ? reserve_output() : stdout;
  riesz_status status = riesz_initialize(arguments.petsc_count, arguments.petsc);
  if (status != RIESZ_OK) return fail_to_start(status);
  status = run_on_ranks(&arguments, out);
  riesz_finalize();
  end_if_interrupted(status);
  return (int)status;
}
