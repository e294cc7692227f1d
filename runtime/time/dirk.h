// The default method in time, as a type of PETSc's TS: diagonally implicit Runge-Kutta steps of
// order 3, which are L-stable and stiffly accurate. See docs/time.md.
#pragma once

#include <petscts.h>

// Makes it the TS's type.
void dirk_attach(TS ts);
