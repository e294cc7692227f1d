// Advice for those who come from UFL, the form language of FEniCS and Firedrake.
#pragma once

// What to write in place of a name that UFL has and riesz lacks. NULL for any other name.
const char *ufl_advice(const char *name);
