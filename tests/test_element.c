#include "compiler/element/interval.h"
#include "tests/support.h"

static double inner_product(Quadrature q, Matrix a, int i, Matrix b, int j) {
  double sum = 0;
  for (int k = 0; k < q.count; k++) sum += q.weights[k] * *matrix_at(a, k, i) * *matrix_at(b, k, j);
  return sum;
}

TEST(rules_integrate_polynomials_of_their_order) {
  for (int count = 2; count <= MAX_POINTS; count += count < 12 ? 1 : 29)
    for (RuleKind kind = RULE_GAUSS; kind <= RULE_LOBATTO; kind++) {
      const Quadrature q = quadrature_create(pool, (Rule){kind, count});
      for (int power = 0; power < 2 * count - (kind == RULE_LOBATTO ? 2 : 0); power++) {
        double sum = 0;
        for (int i = 0; i < count; i++) sum += q.weights[i] * pow(q.points[i], power);
        assert_near(sum, power % 2 ? 0 : 2.0 / (power + 1), 2e-14);
      }
    }
}

TEST(bases_are_orthogonal_in_mass_and_stiffness) {
  for (int p = 1; p <= MAX_DEGREE; p += p < 31 ? 1 : 16) {
    const Interval *interval = interval_create(pool, p);
    const Quadrature q = quadrature_create(pool, (Rule){RULE_GAUSS, p + 1});
    const Matrix s = interval_table(pool, interval, BASIS_S, q.points, q.count),
                 r = interval_table(pool, interval, BASIS_R, q.points, q.count);
    const Matrix slope = interval_table(pool, interval, BASIS_PARITY_SLOPE, q.points, q.count);
    const Matrix broken = interval_table(pool, interval, BASIS_BROKEN, q.points, q.count);
    for (int i = 0; i <= p; i++)
      for (int j = 0; j <= i; j++) {
        assert_near(inner_product(q, broken, i, broken, j), i == j, 1e-11);
        if (i < p) assert_near(inner_product(q, r, i, r, j), i == j, 1e-12);
        if (i >= 2) assert_near(inner_product(q, s, i, s, j), i == j, 1e-11);
        if (j >= 2)
          assert_near(inner_product(q, slope, i, slope, j) /
                          (interval->diagonal[i - 1] * interval->diagonal[j - 1]),
                      i == j, 1e-12);
      }
  }
}

TEST(eigenvalues_approach_those_of_the_laplacian) {
  const Interval *interval = interval_create(pool, 31);
  for (int j = 1; j <= 8; j++) assert_close(interval->diagonal[j], j * M_PI / 2, 1e-12);
}

TEST(end_functions_are_nodal_and_the_rest_have_exact_parity) {
  for (int p = 1; p <= 31; p++) {
    const Matrix s =
        interval_table(pool, interval_create(pool, p), BASIS_S, (double[]){-1, 1, -0.3, 0.3}, 4);
    for (int i = 0; i <= p; i++) {
      for (int end = 0; end < 2; end++) assert_near(*matrix_at(s, end, i), i == end, 1e-13);
      assert_near(*matrix_at(s, 2, i),
                  i < 2 ? *matrix_at(s, 3, 1 - i) : (i % 2 ? -1 : 1) * *matrix_at(s, 3, i), 0);
    }
  }
}

// With exp, which is its own derivative.
TEST(interpolation_commutes_with_the_derivative) {
  for (int p = 1; p <= 15; p += 2) {
    const Interval *interval = interval_create(pool, p);
    const Quadrature gauss = quadrature_create(pool, (Rule){RULE_GAUSS, 20});
    const Matrix values = matrix_create(pool, gauss.count + 2, 1);
    for (int i = 0; i < values.rows; i++)
      values.entry[i] = exp(i < 2 ? 2 * i - 1 : gauss.points[i - 2]);
    const Matrix in_s =
        matrix_product(pool, interval_interpolation(pool, interval, BASIS_S, gauss), values);
    const Matrix in_r =
        matrix_product(pool, interval_interpolation(pool, interval, BASIS_R, gauss), values);
    const Matrix derivative = matrix_product(pool, interval_derivative(pool, interval), in_s);
    for (int j = 0; j < p; j++) assert_near(derivative.entry[j], in_r.entry[j], 1e-12);
  }
}

RUN(CASE(rules_integrate_polynomials_of_their_order),
    CASE(bases_are_orthogonal_in_mass_and_stiffness),
    CASE(eigenvalues_approach_those_of_the_laplacian),
    CASE(end_functions_are_nodal_and_the_rest_have_exact_parity),
    CASE(interpolation_commutes_with_the_derivative))
