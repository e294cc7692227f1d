// `riesz example`: the gallery of forms that comes with the program.
#pragma once

#include <riesz.h>

// Prints each form's name, with the first line of its opening comment.
riesz_status list_examples(void);

// Copies a form to the working folder, with its meshes, their sources, and the forms and tables
// that it is given. If one of them is there already with other contents, nothing is copied.
riesz_status copy_example(const char *name);
