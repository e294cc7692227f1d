// Random problems of each kind, in random units: neither the answer nor the iterations may change.
// ranks: 1 2
#include "tests/multigrid.h"

#include <string.h>

// A problem on the unit cube. U and P stand for its fields, V and Q for their test functions, X, Y
// and Z for the coordinates, and D for a length that makes a derivative or a surface dimensionless.
// c0 to c2 are near 1, `big` is up to 1e7, and `bump` is 1 in the middle cell.
typedef struct {
  const char *spaces[2];
  const char *bilinear, *linear, *dirichlet;
  const char *mass; // of an eigenproblem
  double thickness; // of the middle layer of cells, or 0
} Kind;

#define GRAD "D^2*inner(grad(U), grad(V))"
#define CURL "D^2*inner(curl(U), curl(V))"
#define DIV "D^2*div(U)*div(V)"
#define SOURCE "inner([c0*Y, sin(Z), X*X], V)*dx"
#define CURRENT "D*inner([c0*Y*Z, sin(Z), X*X], curl(V))*dx"
#define HELD "[{'field': 'u', 'on': 'boundary'}]"

static const Kind kinds[] = {
    {{"H1"},
     "c1*" GRAD "*dx + D*big*U*V*ds(xmin)",
     "(c0 + X)*V*dx + D*big*Y*V*ds(xmin)",
     "[]",
     NULL,
     0},
    {{"H1"}, "(" GRAD " + c1*D*grad(U)[0]*V)*dx", "D*(c0 + Y)*grad(V)[1]*dx", "[]", NULL, 0},
    {{"H1"}, "(" GRAD " + c1*U*V)*dx", "(c0 + X*Z)*V*dx", "[]", NULL, 1e-4},
    {{"Hcurl"}, "(" CURL " + c1*inner(U, V))*dx", SOURCE, HELD, NULL, 1e-4},
    {{"Hcurl"}, "(1 + 1e3*bump)*" CURL "*dx", CURRENT, "[]", NULL, 0},
    {{"Hcurl"}, "(" CURL " + big*bump*inner(U, V))*dx", CURRENT, HELD, NULL, 0},
    {{"Hcurl"},
     "(" CURL " + (bump + 1e-8)*inner(U, V))*dx",
     CURRENT " + 1e-8*" SOURCE,
     HELD,
     NULL,
     0},
    {{"Hcurl"},
     CURL "*dx + D*c1*inner(cross(n, U), cross(n, V))*ds(xmin, xmax)",
     CURRENT,
     "[]",
     NULL,
     0},
    {{"Hdiv"}, "(" DIV " + inner(U, V))*dx + D*big*dot(U, n)*dot(V, n)*ds", SOURCE, "[]", NULL, 0},
    {{"Hdiv", "L2"},
     "(inner(U, V)/(1 + big*bump) - D*P*div(V) - D*div(U)*Q)*dx",
     "(c0 + X)*Q*dx",
     "[]",
     NULL,
     0},
    {{"Hdiv", "L2"}, "(c1*inner(U, V) - D*P*div(V) + D*div(U)*Q)*dx", SOURCE, HELD, NULL, 0},
    {{"Hcurl", "H1"},
     "(c1*" CURL " + D*inner(grad(P), V) + D*inner(U, grad(Q)) - c2*P*Q)*dx",
     SOURCE,
     "[]",
     NULL,
     0},
    {{"Hdiv", "Hcurl"},
     "(c1*" DIV " + D*inner(curl(P), V) + D*inner(U, curl(Q)) - inner(P, Q))*dx",
     SOURCE,
     "[]",
     NULL,
     0},
    {{"H1", "H1"},
     "(" GRAD " + D^2*inner(grad(P), grad(Q)) + P*Q - c1*U*Q)*dx",
     "(c0*V + X*Q)*dx",
     HELD,
     NULL,
     0},
    {{"H1"}, "(" GRAD " - 50*c1*U*V)*dx", NULL, HELD, "c2*U*V*dx", 0},
    {{"Hcurl"}, "c1*" CURL "*dx", NULL, HELD, "(1 + bump)*inner(U, V)*dx", 0},
};

static const char *expand(const char *text, const char *first_test, const char *second_test) {
  static const char letters[] = "UPVQXYZ";
  const char *const meanings[] = {"(u/s0)", "(p/s1)", first_test, second_test,
                                  "(x/D)",  "(y/D)",  "(z/D)"};
  Text expanded = text_create(pool);
  for (; *text; text++) {
    const char *letter = strchr(letters, *text);
    if (letter) text_printf(&expanded, "%s", meanings[letter - letters]);
    else text_printf(&expanded, "%c", *text);
  }
  return expanded.bytes;
}

static const char *as_form(const char *text) { return expand(text, "(e0*v)", "(e1*q)"); }
static const char *on_solution(const char *text) { return expand(text, "(u/s0)", "(p/s1)"); }

static void pose_kind(const Kind *kind) {
  pose("{'degree': 2, 'fields': {'u': {'space': '%s', 'test': 'v'}}, 'dirichlet': %s, 'mesh': "
       "{'box': "
       "{'cells': [3, 3, 3], 'map': 'D*[x + 0.1*x*(1 - x)*y, y, conditional(z < 0.5, z, z - "
       "%.17g)]'}}}",
       kind->spaces[0], kind->dirichlet, kind->thickness > 0 ? (1 - kind->thickness) / 3 : 0);
  set("coefficients", "{'c0': %g, 'c1': %g, 'c2': %g, 'big': 1e%d, 'bump': '%s', 's1': 1, 'e1': 1}",
      1 + random_uniform() / 2, 1 + random_uniform() / 2, 1 + random_uniform() / 2,
      3 + random_below(5),
      as_form("max(abs(X - 0.5 - 0.022*Y), max(abs(Y - 0.5), abs(Z - 0.5))) < 1/6"));
  set("bilinear", "%s", as_form(kind->bilinear));
  if (kind->mass) {
    set("eigenproblem", "{'mass': '%s', 'count': 2}", as_form(kind->mass));
    set("degree", "3");
    return;
  }
  set("linear", "%s", as_form(kind->linear));
  set("functionals", "{'a': '%s', 'L': '%s', 'u': '%s'}", on_solution(kind->bilinear),
      on_solution(kind->linear), on_solution("inner(U, U)*dx"));
  if (!kind->spaces[1]) return;
  set("fields.p", "{'space': '%s', 'test': 'q'}", kind->spaces[1]);
  set("functionals.p", "%s", on_solution("inner(P, P)*dx"));
}

typedef struct {
  double values[2];
  int iterations;
} Answer;

// The units are those of length, of the two fields and of the two equations.
static Answer solve_in_units(const Kind *kind, const double *units) {
  static const char *const names[] = {"D", "s0", "s1", "e0", "e1"};
  for (int i = 0; i < LENGTH(names); i++)
    set(string_format(pool, "coefficients.%s", names[i]), "%g", units[i]);
  const int iterations = solve_by_multigrid();
  if (kind->mass) return (Answer){{result("eigenvalues.0"), result("eigenvalues.1")}, iterations};
  assert_close(result("functionals.a"), result("functionals.L"), 1e-7);
  const double volume = pow(units[0], 3);
  return (Answer){
      {result("functionals.u") / volume, kind->spaces[1] ? result("functionals.p") / volume : 0},
      iterations};
}

TEST(no_unit_matters) {
  for (const Kind *kind = kinds; kind < kinds + LENGTH(kinds); kind++) {
    pose_kind(kind);
    const Answer expected = solve_in_units(kind, (double[]){1, 1, 1, 1, 1});
    for (int trial = 0; trial < 3; trial++) {
      double units[5];
      for (int i = 0; i < LENGTH(units); i++)
        units[i] =
            (i > 2 && !kind->mass && random_below(2) ? -1 : 1) * pow(10, random_below(31) - 15);
      const Answer answer = solve_in_units(kind, units);
      assert_close(answer.values[0], expected.values[0], 1e-6);
      assert_close(answer.values[1], expected.values[1], 1e-6);
      assert_near(answer.iterations, expected.iterations, 3);
    }
  }
}

RUN(CASE(no_unit_matters))
