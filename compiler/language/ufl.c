#include "compiler/language/ufl.h"

#include "compiler/support/text.h"

#include <string.h>

static const struct {
  const char *names; // separated by spaces
  const char *advice;
} table[] = {
    {"Constant", "write the value itself, or name it in \"coefficients\""},
    {"Coefficient Function Expression", "name a value or an expression in \"coefficients\""},
    {"TrialFunction TestFunction TrialFunctions TestFunctions FunctionSpace split",
     "\"fields\" names each unknown and its test function"},
    {"DirichletBC", "list the conditions in \"dirichlet\""},
    {"SpatialCoordinate", "the coordinates are x, y and z"},
    {"FacetNormal", "the normal is n"},
    {"dS jump avg dS_h dS_v",
     "no term couples the two sides of a face, but ds(surface) and ds(surface, from=volume) "
     "integrate over one side of a named surface"},
    {"lt gt le ge eq ne", "compare with < > <= >= == or !="},
    {"And Or Not", "a comparison is 1 or 0, so write min(a, b), max(a, b) or 1 - a"},
    {"min_value max_value Min Max", "write min(a, b) or max(a, b)"},
    {"atan_2", "write atan2(y, x)"},
    {"Dx", "write f.dx(i)"},
    {"Dn", "write dot(grad(f), n)"},
    {"rot", "write curl"},
    {"nabla_grad", "write transpose(grad(f))"},
    {"nabla_div", "write div(transpose(f))"},
    {"skew", "write A - sym(A)"},
    {"dev", "write A - tr(A)/3*Identity(3)"},
    {"cofac", "write det(A)*transpose(inv(A))"},
    {"perp", "write [-a[1], a[0]]"},
    {"as_tensor", "write as_vector or as_matrix, without index notation"},
    {"lhs rhs system", "give the two sides as \"bilinear\" and \"linear\""},
    {"CellSize CellVolume Circumradius FacetArea MaxCellEdgeLength MinCellEdgeLength",
     "write CellDiameter, or give a length in \"coefficients\""},
    {"variable", "name the value in \"coefficients\", and diff can differentiate by it"},
    {"adjoint action replace indices diag diag_vector elem_mult elem_div "
     "elem_pow bessel_I bessel_J bessel_K bessel_Y dP cell_avg facet_avg",
     "the manual's page on the form file lists what there is"},
};

static bool is_listed(const char *name, const char *names) {
  while (*names) {
    const size_t length = strcspn(names, " ");
    if (length == strlen(name) && strncmp(names, name, length) == 0) return true;
    names += length + (names[length] == ' ');
  }
  return false;
}

const char *ufl_advice(const char *name) {
  for (int i = 0; i < LENGTH(table); i++)
    if (is_listed(name, table[i].names)) return table[i].advice;
  return NULL;
}
