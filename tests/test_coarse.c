// ranks: 1 2
// The solvers at degree 1, on meshes large enough to show their own behaviour.
#include "runtime/preconditioners/coarse/amg.h"
#include "runtime/preconditioners/coarse/assemble.h"
#include "runtime/preconditioners/coarse/supernodal.h"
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

TEST(split_tetrahedra_keep_cholesky_for_longer) {
  BaseMesh mesh = {.map.dim = 3, .cell_count = 150000, .lean_vertex_count = 17000};
  assert_int_equal(bottom_coarse_method(&mesh), HAS_AMG ? COARSE_AMG : COARSE_CHOLESKY);
  mesh.lean_vertex_count = mesh.cell_count / 4;
  assert_int_equal(bottom_coarse_method(&mesh), COARSE_CHOLESKY);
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
    CASE(split_tetrahedra_keep_cholesky_for_longer),
    CASE(algebraic_multigrid_reaches_the_field_between_conductors))
