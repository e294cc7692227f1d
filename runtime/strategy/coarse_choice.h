// Which solver takes the problem at degree 1.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/strategy/choices.h"

#include <petscconf.h>

#ifdef PETSC_HAVE_HYPRE
#define HAS_AMG true
#else
#define HAS_AMG false
#endif

// Degree 1 on the quarters of tetrahedra has about this many times the DOFs of Whitney's forms.
enum { FEWER_DOFS_ON_TETRAHEDRA = 10 };

// What a method means for a mesh, beneath a problem of the given degree, with this build of PETSc.
CoarseMethod resolve_coarse_method(CoarseMethod method, const BaseMesh *base, int refinements,
                                   int degree);

// The same for a form, with a record of the choice.
CoarseMethod choose_coarse_method(const Form *form, const BaseMesh *base, Choices *choices);

// Whether the factor at degree 1 may take the modes of needles too, however many cells are needles.
bool needles_fit_coarse_factor(const BaseMesh *base, int refinements, int degree);

// What solves on the unrefined mesh, at the bottom of geometric multigrid.
CoarseMethod bottom_coarse_method(const BaseMesh *base);
