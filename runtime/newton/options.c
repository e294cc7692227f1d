#include "runtime/newton/options.h"

#include <string.h>

enum { LONGEST_WORD = 256 };

bool option_is_on(const char *name) {
  static const char *const words[] = {"", "1", "true", "yes", "on", "0", "false", "no", "off"};
  char value[LONGEST_WORD] = "";
  PetscBool is_given, is_on = PETSC_FALSE;
  PETSC(PetscOptionsGetString(NULL, NULL, name, value, sizeof value, &is_given));
  if (string_find(value, words, LENGTH(words)) < 0)
    fail_input("the option %s takes no value here, and writes to the standard output", name);
  PETSC(PetscOptionsGetBool(NULL, NULL, name, &is_on, NULL));
  return is_on;
}

void refuse_unread_options(const char *prefix, const char *offer) {
  PetscInt count;
  char **names, **values, unread[LONGEST_WORD] = "";
  PETSC(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    if (strncmp(names[i], prefix, strlen(prefix)) == 0)
      snprintf(unread, sizeof unread, "%s", names[i]);
  PETSC(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  if (*unread) fail_input("the option -%s is not supported. %s", unread, offer);
}

NewtonOptions newton_options_read(const Form *form) {
  static const char offer[] = "Newton's method takes -snes_monitor, -snes_converged_reason, "
                              "-snes_view, -snes_rtol and -snes_max_it";
  NewtonOptions options = {form->solver.rtol, 0, option_is_on("-snes_monitor"),
                           option_is_on("-snes_view"), option_is_on("-snes_converged_reason")};
  PetscInt limit = form->solver.max_newton_iterations;
  char type[LONGEST_WORD] = "newtonls";
  PETSC(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", &options.rtol, NULL));
  PETSC(PetscOptionsGetReal(NULL, NULL, "-snes_rtol", &options.rtol, NULL));
  PETSC(PetscOptionsGetInt(NULL, NULL, "-snes_max_it", &limit, NULL));
  PETSC(PetscOptionsGetString(NULL, NULL, "-snes_type", type, sizeof type, NULL));
  if (!string_equal(type, "newtonls"))
    fail_input("the option -snes_type %s is not supported. %s", type, offer);
  if (!(options.rtol > 0 && options.rtol < 1))
    fail_input("the option -snes_rtol or -ksp_rtol must lie between 0 and 1, not at %g",
               options.rtol);
  if (limit < 0) fail_input("the option -snes_max_it must not be negative");
  options.max_steps = (int)limit;
  refuse_unread_options("snes_", offer);
  return options;
}
