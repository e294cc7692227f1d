// diff, derivative, CellDiameter, erf and floor.
#include "tests/support.h"

// Neo-Hookean rubber between rollers, under a pull that stretches it by one half.
static void pose_rubber(void) {
  pose("{'mesh': {'box': {'cells': [2, 1]}}, 'degree': 2,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v', 'components': 2}},"
       " 'coefficients': {'mu': 1e6, 'lam': 4e6, 'F': 'Identity(2) + grad(u)', 'J': 'det(F)',"
       "   'psi': 'mu/2*(tr(F.T*F) - 2) - mu*ln(J) + lam/2*ln(J)^2', 'P': 'diff(psi, F)',"
       "   'pull': 'mu*(1.5 - 1/1.5) + lam*ln(1.5)/1.5',"
       "   'e': 'sym(grad(u))', 'W': 'mu*inner(e, e) + lam/2*tr(e)^2'},"
       " 'dirichlet': [{'on': 'xmin', 'component': 0}, {'on': ['ymin', 'ymax'], 'component': 1}],"
       " 'functionals': {'energy': 'psi*dx - pull*u[0]*ds(xmax)'},"
       " 'probes': {'end': {'at': [1, 0.5], 'value': 'u[0]'}}}");
}

TEST(an_energy_gives_its_equations) {
  static const char *const residuals[] = {"inner(P, grad(v))*dx - pull*v[0]*ds(xmax)",
                                          "derivative(psi*dx - pull*u[0]*ds(xmax), u, v)",
                                          "2*derivative(energy, u) - derivative(energy, [u], [v])",
                                          "derivative(psi, u, v)*dx - pull*v[0]*ds(xmax)"};
  pose_rubber();
  for (int i = 0; i < LENGTH(residuals); i++) {
    set("residual", "%s", residuals[i]);
    solve_quietly();
    assert_close(result("probes.end"), 0.5, 1e-7);
  }
}

TEST(a_quadratic_energy_gives_a_bilinear_form) {
  static const char *const forms[] = {"derivative(W*dx, u, v)", "inner(diff(W, e), grad(v))*dx"};
  pose_rubber();
  set("linear", "6e3*v[0]*ds(xmax)");
  for (int i = 0; i < LENGTH(forms); i++) {
    set("bilinear", "%s", forms[i]);
    solve_quietly();
    assert_close(result("probes.end"), 1e-3, 1e-7);
  }
  set("bilinear", "derivative(psi*dx, u, v)");
  assert_refused(riesz_check(problem), "not linear");
  set("bilinear", "derivative((W - u[0])*dx, u, v)");
  assert_refused(riesz_check(problem), "a term without it");
}

static void pose_projection(const char *value) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [3, 2]}}, 'degree': 4,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'solver': {'rtol': 1e-12},"
       " 'residual': 'inner(u - (%s), v)*dx', 'probes': {'u': {'at': [1, 1], 'value': 'u'}}}",
       value);
}

TEST(diff_has_the_indices_of_the_expression_and_then_of_the_variable) {
  pose_projection("3*x");
  set("coefficients", "{'a': '[u, y + 1]', 'b': '[a[0]*a[1], a[1]^3]', 'k': 'u^3',"
                      " 'A': [[1, 2], [3, 4]], 'c': 'diff(k, u)'}");
  set("probes", "{'m': {'at': [1, 1], 'value': 'diff(b, a)'},"
                " 'cofactor': {'at': [1, 1], 'value': 'diff(det(A), A)'},"
                " 'twice': {'at': [1, 1], 'value': 'diff(c, u)'},"
                " 'mixed': {'at': [1, 1], 'value': 'diff(diff(b[0]*u, a), u)'},"
                " 'slope': {'at': [1, 1], 'value': 'diff(grad(k)[0], u)'}}");
  solve_quietly();
  assert_near(result("probes.m.0.1"), 3, 1e-9);
  assert_near(result("probes.m.1.0"), 0, 1e-9);
  assert_near(result("probes.m.1.1"), 12, 1e-9);
  assert_near(result("probes.cofactor.0.1"), -3, 1e-9);
  assert_near(result("probes.twice"), 18, 1e-8);
  assert_near(result("probes.mixed.1"), 6, 1e-8);
  assert_near(result("probes.slope"), 54, 1e-7);
  set("probes.m.value", "'diff(A, A)'");
  assert_refused(riesz_check(problem), "more than two indices");
  set("probes.m.value", "'diff(k, x)'");
  assert_refused(riesz_check(problem), "f.dx(0)");
}

TEST(a_real_energy_of_a_complex_field_is_least_at_the_solution) {
  pose_projection("0");
  set("residual", "derivative(inner(u - 2 - 3j*x, u - 2 - 3j*x)*dx, u, v)");
  solve_quietly();
  assert_near(result("probes.u.re"), 2, 1e-9);
  assert_near(result("probes.u.im"), 3, 1e-9);
  set("residual", "derivative((u - 1j)^2*dx, u, v)");
  assert_refused(riesz_check(problem), "must be real");
}

TEST(a_quadratic_energy_may_be_complex) {
  static const char *const forms[] = {"derivative(1j*u^2/2*dx, u, v)",
                                      "derivative(1j*inner(u, u)/2*dx, u, v)",
                                      "diff(1j*u^2/2, u)*v*dx"};
  pose_projection("0");
  set("residual", "null");
  set("linear", "(2 + 3j)*v*dx");
  for (int i = 0; i < LENGTH(forms); i++) {
    set("bilinear", "%s", forms[i]);
    solve_quietly();
    assert_near(result("probes.u.re"), 3, 1e-9);
    assert_near(result("probes.u.im"), -2, 1e-9);
  }
  set("bilinear", "derivative(real(u)^2*dx, u, v)");
  assert_refused(riesz_check(problem), "must be quadratic");
  set("bilinear", "diff(inner(u, u), u)*v*dx");
  assert_refused(riesz_check(problem), "no derivative by it");
}

TEST(erf_floor_and_the_diameter_run_in_kernels) {
  pose_projection("0");
  set("residual", "null");
  set("bilinear", "CellDiameter*u*v*dx");
  set("linear", "v*dx");
  set("functionals", "{'erf': 'erf(x/3)*dx', 'slope': 'erf(x/3).dx(0)*dx',"
                     " 'floor': 'floor(x/1.5 - 3)*dx', 'h': 'CellDiameter(mesh)*ds'}");
  solve_quietly();
  assert_close(result("probes.u"), 1 / 2.5, 1e-9);
  assert_close(result("functionals.erf"), 6 * (erf(1) + (exp(-1) - 1) / sqrt(M_PI)), 1e-9);
  assert_close(result("functionals.slope"), 2 * erf(1), 1e-9);
  assert_close(result("functionals.floor"), -15, 1e-12);
  assert_close(result("functionals.h"), 25, 1e-12);
  set("mesh.refine", "1");
  set("functionals.h", "CellDiameter()*ds");
  solve_quietly();
  assert_close(result("functionals.h"), 12.5, 1e-12);
}

TEST(a_name_of_the_form_hides_the_diameter) {
  pose_projection("CellDiameter + erf + diff");
  set("coefficients", "{'CellDiameter': 7, 'erf': 1, 'diff': 2}");
  solve_quietly();
  assert_close(result("probes.u"), 10, 1e-9);
}

RUN(CASE(an_energy_gives_its_equations), CASE(a_quadratic_energy_gives_a_bilinear_form),
    CASE(diff_has_the_indices_of_the_expression_and_then_of_the_variable),
    CASE(a_real_energy_of_a_complex_field_is_least_at_the_solution),
    CASE(a_quadratic_energy_may_be_complex), CASE(erf_floor_and_the_diameter_run_in_kernels),
    CASE(a_name_of_the_form_hides_the_diameter))
