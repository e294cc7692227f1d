#include "cli/arguments.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char usage[] =
    "riesz: very high-order finite elements on hexahedra, from a weak form in JSON\n"
    "\n"
    "usage: riesz solve FORM            solve, and summarise the results\n"
    "       riesz check FORM            check the form and the mesh; show sizes and defaults\n"
    "       riesz compile FORM -o DIR   write the kernels as C\n"
    "       riesz bench FORM            solve, and time the parts\n"
    "       riesz serve                 answer JSON requests, one a line, from standard input\n"
    "       riesz example [NAME]        copy a form of the gallery to this folder, or list them\n"
    "\n"
    "FORM is a file, or - for standard input.\n"
    "\n"
    "  --set KEY.PATH=VALUE   change the form; VALUE is JSON, or else a string (repeatable)\n"
    "  --json                 print only the report on standard output\n"
    "  --ranks N              run on N processes, as under mpirun -n N\n"
    "  --kernels WHICH        auto (default), tcc, native, or a FILE.so built from riesz compile\n"
    "  --degrees P,P,...      compile for these degrees in place of the form's\n"
    "  --help, --version\n"
    "  -ksp_monitor, ...      options with one dash go to PETSc\n"
    "\n"
    "Exit status: 0 solved, 1 did not converge, 2 bad input, 3 a failure of the environment.\n";

static const char *const commands[] = {"solve", "check",   "compile", "serve",
                                       "bench", "example", "help",    "version"};

typedef struct {
  char **at, **end;
  Arguments *arguments;
} Parser;

static bool equal(const char *a, const char *b) { return strcmp(a, b) == 0; }

static void complain(Arguments *arguments, const char *cause, const char *word) {
  if (!*arguments->error)
    snprintf(arguments->error, sizeof arguments->error, "%s%.200s; see riesz --help", cause, word);
}

// The value of `--name VALUE` or `--name=VALUE`, or NULL if the word is another option.
static char *option_value(Parser *p, char *word, const char *name) {
  const size_t length = strlen(name);
  if (strncmp(word, name, length) != 0 || (word[length] && word[length] != '=')) return NULL;
  if (word[length]) return word + length + 1;
  if (p->at + 1 < p->end) return *++p->at;
  complain(p->arguments, "a value must follow ", name);
  return word + length;
}

static void parse_degrees(Arguments *arguments, char *list) {
  for (char *at = list;; at++) {
    const char *start = at;
    const long degree = strtol(start, &at, 10);
    if (at == start || (*at && *at != ',') || labs(degree) > 1000 ||
        arguments->degree_count == MOST_DEGREES) {
      complain(arguments, "expected degrees such as 3,5,7, not ", list);
      return;
    }
    arguments->degrees[arguments->degree_count++] = (int)degree;
    if (!*at) return;
  }
}

static void parse_ranks(Arguments *arguments, const char *word) {
  char *end;
  const long ranks = strtol(word, &end, 10);
  if (*end || ranks < 1 || ranks > INT_MAX)
    complain(arguments, "--ranks takes a number from 1, not ", word);
  else arguments->ranks = (int)ranks;
}

static bool is_petsc_option(const char *word) {
  return word[0] == '-' && word[1] >= 'a' && word[1] <= 'z';
}

static bool is_form_name(const char *word) {
  const char *dot = strrchr(word, '.');
  return equal(word, "-") || (dot && strncmp(dot, ".json", 5) == 0 && !strchr(word, ':'));
}

// A PETSc option takes the next word as its value, unless that is an option or is the form.
static void parse_petsc_option(Parser *p) {
  Arguments *a = p->arguments;
  a->petsc[a->petsc_count++] = *p->at;
  if (p->at + 1 == p->end) return;
  const char *next = p->at[1];
  const bool needs_form = !a->form && a->command != COMMAND_SERVE;
  if (is_petsc_option(next) || strncmp(next, "--", 2) == 0 ||
      (needs_form && (is_form_name(next) || p->at + 2 == p->end)))
    return;
  a->petsc[a->petsc_count++] = *++p->at;
}

static void parse_word(Parser *p) {
  Arguments *a = p->arguments;
  char *word = *p->at, *value;
  if (equal(word, "--help") || equal(word, "-h")) a->command = COMMAND_HELP;
  else if (equal(word, "--version")) a->command = COMMAND_VERSION;
  else if (equal(word, "--json")) a->json = true;
  else if ((value = option_value(p, word, "--set"))) a->settings[a->setting_count++] = value;
  else if ((value = option_value(p, word, "--kernels"))) a->kernels = value;
  else if ((value = option_value(p, word, "--ranks"))) parse_ranks(a, value);
  else if ((value = option_value(p, word, "-o")) || (value = option_value(p, word, "--output")))
    a->folder = value;
  else if ((value = option_value(p, word, "--degrees")) ||
           (value = option_value(p, word, "--degree")))
    parse_degrees(a, value);
  else if (is_petsc_option(word)) parse_petsc_option(p);
  else if (word[0] == '-' && word[1]) complain(a, "unknown option ", word);
  else if (a->form) complain(a, "one form at a time, but a second is given: ", word);
  else a->form = word;
}

static void check_consistency(Arguments *a) {
  if (a->command == COMMAND_SERVE && (a->form || a->setting_count))
    complain(a, "serve takes its forms and settings in requests", "");
  if (a->command == COMMAND_EXAMPLE && a->setting_count)
    complain(a, "example copies a form as it is; --set belongs to solve", "");
  if (a->command != COMMAND_SERVE && a->command != COMMAND_EXAMPLE && !a->form)
    complain(a, "a form file must follow ", commands[a->command]);
  if (a->command == COMMAND_COMPILE && !a->folder) complain(a, "compile needs -o DIR", "");
  if (a->command != COMMAND_COMPILE && (a->folder || a->degree_count))
    complain(a, "-o and --degrees belong to compile; use --set output.file=FILE or --set degree=P",
             "");
  for (int i = 0; i < a->setting_count; i++)
    if (!strchr(a->settings[i], '='))
      complain(a, "--set takes KEY.PATH=VALUE, not ", a->settings[i]);
}

void parse_arguments(int argc, char **argv, Arguments *a) {
  a->petsc[a->petsc_count++] = argv[0];
  if (argc < 2 || argc >= MOST_WORDS) {
    complain(a, argc < 2 ? "no command was given" : "too many arguments", "");
    return;
  }
  while (a->command <= COMMAND_VERSION && !equal(argv[1], commands[a->command])) a->command++;
  const bool has_command = a->command <= COMMAND_VERSION;
  for (Parser p = {argv + 1 + has_command, argv + argc, a}; p.at < p.end; p.at++) parse_word(&p);
  if (a->command == COMMAND_HELP || a->command == COMMAND_VERSION) {
    *a->error = '\0';
  } else if (!has_command) {
    *a->error = '\0';
    complain(a, "the command must be solve, check, compile, bench, serve or example, not ",
             argv[1]);
  } else {
    check_consistency(a);
  }
}
