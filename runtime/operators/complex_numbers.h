// C's complex numbers, on any compiler and beside PETSc.
#pragma once

#include <complex.h>

#undef I // PETSc has a parameter of that name

// glibc defines it for GCC alone.
#ifndef CMPLX
#define CMPLX(real, imaginary) __builtin_complex((double)(real), (double)(imaginary))
#endif
