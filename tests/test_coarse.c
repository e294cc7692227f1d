// ranks: 1 2
// The solvers at degree 1, on meshes large enough to show their own behaviour.
#include "runtime/preconditioners/coarse/amg.h"
#include "runtime/preconditioners/coarse/assemble.h"
#include "runtime/preconditioners/coarse/parent_space.h"
#include "runtime/preconditioners/coarse/supernodal.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/coarse_choice.h"
#include "tests/support.h"

static void pose_at_degree_one(Family family, int cells, const char *coarse) {
  load_riesz_map(family);
  set_box(3, cells, true);
  set("degree", "1");
  set("solver.coarse", "%s", coarse);
}

// These factors are stored in single precision, and that of H(curl) is ordered by dissection.
TEST(a_large_factor_inverts_its_matrix_in_any_units) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_at_degree_one(family, 17, "cholesky");
    assert_in_range(solve(), 1, 2);
    const double work = result("functionals.work");
    set("coefficients.alpha", "1e-90");
    set("coefficients.beta", "1e-90");
    assert_in_range(solve(), 1, 2);
    assert_close(result("functionals.work"), 1e90 * work, 1e-9);
  }
}

// The matrix is made here, as the preconditioner would put a floor under beta.
static SupernodalFactor factor_of_map(double beta) {
  pose_at_degree_one(FAMILY_HCURL, 11, "cholesky");
  const Job *job = prepared_job(problem, pool);
  const Space *space = job_spaces(problem->context, pool, job)->layout.spaces[0];
  Mat matrix = assemble_coarse_matrix(pool, &job->discretisation, FORM_BLOCK, 0, space),
      mass = assemble_coarse_matrix(pool, &job->discretisation, FORM_ZEROTH_ORDER, 0, space);
  PETSC(MatAXPY(matrix, beta - 1, mass, DIFFERENT_NONZERO_PATTERN));
  const SupernodalFactor factor = factor_in_supernodes(pool, space, matrix);
  Vec x = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE)),
      r = vector_like(pool, x), error = vector_like(pool, x);
  vector_fill_random(space, SPAN_WHOLE, 1, x);
  PETSC(MatMult(matrix, x, r));
  PETSC(MatResidual(factor.inverse, x, r, error));
  assert_between(natural_norm(matrix, error, r) / natural_norm(matrix, x, r), 0,
                 factor.is_single ? 1e-6 : 1e-9);
  return factor;
}

TEST(an_ill_conditioned_factor_keeps_double_precision) {
  if (!RIESZ_HAVE_CHOLMOD) skip();
  assert_true(factor_of_map(1).is_single);
  assert_false(factor_of_map(1e-8).is_single);
}

TEST(lean_meshes_keep_cholesky_for_longer) {
  BaseMesh mesh = {.map.dim = 3, .cell_count = 150000, .lean_vertex_count = 17000};
  assert_int_equal(bottom_coarse_method(&mesh), HAS_AMG ? COARSE_AMG : COARSE_CHOLESKY);
  mesh.lean_vertex_count = mesh.cell_count / 4;
  assert_int_equal(bottom_coarse_method(&mesh), COARSE_CHOLESKY);
}

static void pose_on_tetrahedra(Family family) {
  load_riesz_map(family);
  set("mesh", "{'file': '../tests/data/cube-tets.msh'}");
  set("degree", "2");
  set("dirichlet.0.on", "wall");
}

// A wrong sign or weight in the transfer leaves smooth errors to the stars, which take far longer.
TEST(the_tetrahedra_serve_as_a_coarse_space) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_on_tetrahedra(family);
    const int on_cells = solve();
    const double work = result("functionals.work"), nonzeros = result("factor_nonzeros");
    set("solver.coarse", "tetrahedra");
    assert_in_range(solve(), 1, 1.4 * on_cells);
    assert_close(result("functionals.work"), work, 1e-9);
    assert_true(result("factor_nonzeros") < nonzeros);
  }
}

// The derivative of a potential from the tetrahedra lies in the next space from the tetrahedra.
TEST(the_transfer_from_tetrahedra_commutes_with_the_derivative) {
  for (Family family = FAMILY_HCURL; family <= FAMILY_HDIV; family++) {
    pose_on_tetrahedra(family);
    set("degree", "1");
    const Job *job = prepared_job(problem, pool);
    const Space *space = job_spaces(problem->context, pool, job)->layout.spaces[0],
                *potentials = space_sibling(pool, space, space->element.k - 1, 1);
    const Layout layouts[] = {layout_create(&potentials, 1), layout_create(&space, 1)};
    Mat lower = parent_interpolation(pool, &layouts[0]),
        upper = parent_interpolation(pool, &layouts[1]), derivatives;
    PETSC(MatMatMult(derivative_matrix(pool, potentials, space, SPAN_WHOLE), lower,
                     MAT_INITIAL_MATRIX, PETSC_DEFAULT, &derivatives));
    petsc_own(pool, derivatives);
    Vec potential, target, fit, misfit;
    PETSC(MatCreateVecs(derivatives, &potential, &target));
    PETSC(MatCreateVecs(upper, &fit, &misfit));
    Vec owned[] = {potential, target, fit, misfit};
    for (int i = 0; i < LENGTH(owned); i++) petsc_own(pool, owned[i]);
    PETSC(VecSetRandom(potential, NULL));
    PETSC(MatMult(derivatives, potential, target));
    KSP least_squares = krylov_create(pool, space->mesh->team, KSPLSQR, upper, NULL);
    PETSC(PCSetType(krylov_preconditioner(least_squares), PCNONE));
    PETSC(KSPSetTolerances(least_squares, 1e-12, 0, PETSC_DEFAULT, 200));
    PETSC(KSPSolve(least_squares, target, fit));
    PETSC(MatResidual(upper, target, fit, misfit));
    assert_between(vector_dot(misfit, misfit) / vector_dot(target, target), 0, 1e-20);
  }
}

TEST(other_meshes_have_no_tetrahedra_to_solve_on) {
  pose_at_degree_one(FAMILY_H1, 2, "tetrahedra");
  assert_refused(riesz_solve(problem), "needs a mesh of tetrahedra alone");
}

// With the potentials corrected in turn, this takes over 70 iterations.
TEST(a_wave_on_tetrahedra_takes_few_more_iterations_than_a_riesz_map) {
  pose_on_tetrahedra(FAMILY_HCURL);
  set("bilinear", "(inner(curl(u), curl(v)) - 9*inner(u, v))*dx + "
                  "3j*inner(cross(n, u), cross(n, v))*ds(ends)");
  set("functionals", "{'power': 'real(inner(u, u))*dx'}");
  set("solver.strategy", "direct");
  solve();
  const double power = result("functionals.power");
  set("solver.strategy", "multigrid");
  assert_in_range(solve(), 1, 55);
  assert_close(result("functionals.power"), power, 1e-7);
}

// Between close conductors the field is normal to them. If hypre's nodal spaces lack the
// conductors' vertices, this takes 14 iterations.
TEST(algebraic_multigrid_reaches_the_field_between_conductors) {
  pose_at_degree_one(FAMILY_HCURL, 2, "amg");
  set("mesh", "{'box': {'cells': [12, 12, 2], 'upper': [1, 1, 0.02]}}");
  set("dirichlet.0.on", "['zmin', 'zmax']");
  set("coefficients.beta", "1e-4");
  assert_in_range(solve(), 1, 11);
}

RUN(CASE(a_large_factor_inverts_its_matrix_in_any_units),
    CASE(an_ill_conditioned_factor_keeps_double_precision),
    CASE(lean_meshes_keep_cholesky_for_longer), CASE(the_tetrahedra_serve_as_a_coarse_space),
    CASE(the_transfer_from_tetrahedra_commutes_with_the_derivative),
    CASE(other_meshes_have_no_tetrahedra_to_solve_on),
    CASE(a_wave_on_tetrahedra_takes_few_more_iterations_than_a_riesz_map),
    CASE(algebraic_multigrid_reaches_the_field_between_conductors))
