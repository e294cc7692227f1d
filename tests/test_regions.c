// Interior surfaces, and forms with a value or a term for each of very many regions.
// ranks: 1 2 3
#include "tests/support.h"

// A bar of 6 x 2 x 1 mm, whose cells are turned at random. Volumes are slices across x.
static const double bar_size[] = {6e-3, 2e-3, 1e-3};

// SIDES lie across y, LIDS across z, and the others across x, with CUTS + i after i slices. The
// sheet's normal is +x, and it is in TURNED_SHEET as well, with the normal -x.
enum { LEFT = 1, RIGHT, SHEET, TURNED_SHEET, SIDES, LIDS, CUTS = LIDS };
enum { WHOLE_BAR = 5000 };

typedef struct {
  int dim, slices, rows;
  int sheet;                // the slices before it
  int (*volume)(int slice); // each cell is in WHOLE_BAR too
  int *cells, *cell_tags, *facets, *facet_tags;
  int cell_count, facet_count;
} Bar;

static int bar_node(const Bar *bar, int slice, int row, int corner) {
  return slice + has_axis(corner, 0) +
         (bar->slices + 1) * (row + has_axis(corner, 1) + (bar->rows + 1) * has_axis(corner, 2));
}

static void add_cell(Bar *bar, int slice, int row) {
  const Frame turn = rotation(random_below(24));
  const int mirror = random_below(4), corners = 1 << bar->dim;
  for (int copy = 0; copy < 2; copy++) {
    for (int c = 0; c < corners; c++)
      bar->cells[bar->cell_count * corners + c] =
          bar_node(bar, slice, row, bar->dim == 3 ? rotated_corner(turn, c) : c ^ mirror);
    bar->cell_tags[bar->cell_count++] = copy ? WHOLE_BAR : bar->volume(slice);
  }
}

static void add_facet(Bar *bar, int slice, int row, const int *corners, int tag) {
  const int count = 1 << (bar->dim - 1);
  for (int c = 0; c < count; c++)
    bar->facets[bar->facet_count * count + c] = bar_node(bar, slice, row, corners[c]);
  bar->facet_tags[bar->facet_count++] = tag;
}

static void add_facets(Bar *bar) {
  const int facing_x[] = {0, 2, 6, 4}, against_x[] = {2, 0, 4, 6}, across_y[] = {0, 1, 5, 4},
            across_z[][4] = {{0, 1, 3, 2}, {4, 5, 7, 6}};
  for (int row = 0; row < bar->rows; row++) {
    add_facet(bar, 0, row, facing_x, LEFT);
    add_facet(bar, bar->slices, row, facing_x, RIGHT);
    add_facet(bar, bar->sheet, row, facing_x, SHEET);
    add_facet(bar, bar->sheet, row, against_x, TURNED_SHEET);
  }
  for (int slice = 0; slice < bar->slices; slice++) {
    add_facet(bar, slice, 0, across_y, SIDES);
    add_facet(bar, slice, bar->rows, across_y, SIDES);
    add_facet(bar, slice + 1, 0, facing_x, CUTS + 1 + slice);
  }
  for (int i = 0; bar->dim == 3 && i < 2 * bar->slices * bar->rows; i++)
    add_facet(bar, i / 2 / bar->rows, i / 2 % bar->rows, across_z[i % 2], LIDS);
}

static void set_bar(Bar bar) {
  const int room = 8 * (bar.slices + 1) * (bar.rows + 1), counts[] = {bar.slices, bar.rows, 1};
  const int node_count = (bar.slices + 1) * (bar.rows + 1) * (bar.dim - 1);
  double *coordinates = NEW_ARRAY(pool, double, node_count *bar.dim);
  for (int node = 0; node < node_count; node++)
    for (int a = 0, rest = node; a < bar.dim && a < 3; rest /= counts[a++] + 1)
      coordinates[node * bar.dim + a] = bar_size[a] * (rest % (counts[a] + 1)) / counts[a];
  bar.cells = NEW_ARRAY(pool, int, 2 * room);
  bar.facets = NEW_ARRAY(pool, int, 2 * room);
  bar.cell_tags = NEW_ARRAY(pool, int, room);
  bar.facet_tags = NEW_ARRAY(pool, int, room);
  for (int cell = 0; cell < bar.slices * bar.rows; cell++)
    add_cell(&bar, cell / bar.rows, cell % bar.rows);
  add_facets(&bar);
  assert_ok(riesz_set_mesh(problem, &(riesz_mesh){.dim = bar.dim,
                                                  .degree = 1,
                                                  .node_count = node_count,
                                                  .cell_count = bar.cell_count,
                                                  .facet_count = bar.facet_count,
                                                  .coordinates = coordinates,
                                                  .cells = bar.cells,
                                                  .cell_tags = bar.cell_tags,
                                                  .facets = bar.facets,
                                                  .facet_tags = bar.facet_tags}));
}

static double cross_section(int dim) { return bar_size[1] * (dim == 3 ? bar_size[2] : 1); }

// Interior surfaces

// The sheet parts volume 1, of length `near`, from volume 2, of length `far`.
static const double near = 2e-3, far = 4e-3;

static int side_of_sheet(int slice) { return slice == 0 ? 1 : 2; }

static void load_two_materials(Family family, int dim) {
  load_riesz_map(family);
  set("mesh", "{'refine': %d}", dim == 2);
  set("degree", "2");
  set("solver.rtol", "1e-12");
  set_bar((Bar){.dim = dim, .slices = 3, .rows = 2, .sheet = 1, .volume = side_of_sheet});
}

TEST(a_cut_takes_its_normal_and_its_values_from_one_side) {
  for (int dim = 2; dim <= 3; dim++) {
    load_two_materials(FAMILY_H1, dim);
    set("mesh.refine", "1");
    set("coefficients", "{'sigma': {'1': 5.8e7, '2': 1e6}}");
    set("bilinear", "sigma*inner(grad(u), grad(v))*dx");
    set("linear", "0");
    set("dirichlet", "[{'on': 1, 'value': 1e-3}, {'on': 2}]");
    const double area = cross_section(dim), current = 1e-3 * area / (near / 5.8e7 + far / 1e6);
    const double exterior = 2 * area + (dim == 3 ? 36e-6 : 12e-3);
    const struct {
      const char *integral;
      double value;
    } cases[] = {
        {"-sigma*dot(grad(u), n)*ds(3)", current},
        {"-sigma*dot(grad(u), n)*ds(4)", -current},
        {"-sigma*dot(grad(u), n)*ds(4, from=1)", current},
        {"-sigma*dot(grad(u), n)*ds(3, from=2)", -current},
        {"sigma*ds(3)", 5.8e7 * area},
        {"sigma*ds(4)", 1e6 * area},
        {"n[0]*ds(4, 3)", -area},
        {"n[0]*ds(1)", -area},
        {"1*ds(1, 2, 3)", 3 * area},
        {"1*ds(5, from=1)", 2 * near * area / bar_size[1]},
        {"1*ds", exterior},
        {"1*ds + 10*ds(3)", exterior + 10 * area},
    };
    for (int i = 0; i < LENGTH(cases); i++)
      set(string_format(pool, "functionals.f%d", i), "%s", cases[i].integral);
    set("functionals.work", "null");
    solve();
    for (int i = 0; i < LENGTH(cases); i++)
      assert_close(result(string_format(pool, "functionals.f%d", i)), cases[i].value, 1e-8);
  }
}

// A heated foil between copper and epoxy, which also loses heat in proportion to its temperature.
TEST(a_sheet_has_a_source_and_a_sink_in_h1) {
  for (int dim = 2; dim <= 3; dim++) {
    load_two_materials(FAMILY_H1, dim);
    set("coefficients", "{'k': {'1': 400, '2': 0.3}, 'h': 1e5, 'q': 2e6}");
    set("bilinear", "k*inner(grad(u), grad(v))*dx + h*u*v*ds(3) + n[0]^2*u*v*ds");
    set("linear", "q*v*ds(3, from=2)");
    set("dirichlet", "[{'on': [1, 2]}]");
    set("functionals", "{'sum': 'u*ds(3)'}");
    const double expected = cross_section(dim) * 2e6 / (1e5 + 400 / near + 0.3 / far);
    assert_between(solve(), 1, 25);
    assert_close(result("functionals.sum"), expected, 1e-9);
    set("preconditioner", "k*inner(grad(u), grad(v))*dx + h*u*v*ds(4)");
    assert_between(solve(), 1, 25);
    assert_close(result("functionals.sum"), expected, 1e-9);
    // With insulated walls, the sheet alone fixes the temperature.
    set("dirichlet", "null");
    set("bilinear", "k*inner(grad(u), grad(v))*dx + h*u*v*ds(3)");
    solve();
    assert_close(result("functionals.sum"), cross_section(dim) * 2e6 / 1e5, 1e-9);
  }
}

// A sheet of current K along y between air and iron, alone and then shunted like a lumped port.
TEST(a_sheet_of_current_makes_the_field_jump) {
  const double air = 1 / (4e-7 * M_PI), iron = air / 1000, shunts[] = {0, 3e8};
  for (int i = 0; i < 4; i++) {
    const int dim = 2 + i / 2;
    load_two_materials(FAMILY_HCURL, dim);
    set("coefficients", "{'nu': {'1': %.17g, '2': %.17g}, 'g': %g, 'K': 1e3}", air, iron,
        shunts[i % 2]);
    set("bilinear", "nu*inner(curl(u), curl(v))*dx + g*inner(cross(n, u), cross(n, v))*ds(3)");
    set("linear", "K*v[1]*ds(3)");
    set("dirichlet", "[{'on': [1, 2, 5]}]");
    set("coefficients.ez", dim == 3 ? "[0, 0, 1]" : "1");
    set("functionals", "{'air': 'nu*inner(curl(u), ez)*ds(3, from=1)',"
                       " 'iron': 'nu*inner(curl(u), ez)*ds(3, from=2)'}");
    set("solver.rtol", "1e-10");
    assert_between(solve(), 1, 50);
    const double potential = 1e3 / (shunts[i % 2] + air / near + iron / far);
    assert_close(result("functionals.air"), cross_section(dim) * air * potential / near, 1e-7);
    assert_close(result("functionals.iron"), -cross_section(dim) * iron * potential / far, 1e-6);
  }
}

// Heat flows from 80 K above the far end, through aluminium, a contact resistance and steel.
TEST(a_thin_layer_resists_a_flux_in_hdiv) {
  for (int dim = 2; dim <= 3; dim++) {
    load_two_materials(FAMILY_HDIV, dim);
    set("fields", "{'q': {'space': 'Hdiv', 'test': 'w'}, 'T': {'space': 'L2', 'test': 's'}}");
    set("coefficients", "{'k': {'1': 237, '2': 15}, 'R': 2e-4}");
    set("bilinear", "(inner(q, w)/k - T*div(w) - div(q)*s)*dx + R*dot(q, n)*dot(w, n)*ds(3)");
    set("linear", "-80*dot(w, n)*ds(1)");
    set("dirichlet", "[{'field': 'q', 'on': %s}]", dim == 3 ? "[5, 6]" : "5");
    set("functionals", "{'flow': 'dot(q, n)*ds(3)', 'drop': 'T*ds(3, from=1) - T*ds(3, from=2)'}");
    solve();
    const double flow = cross_section(dim) * 80 / (near / 237 + 2e-4 + far / 15);
    assert_close(result("functionals.flow"), flow, 1e-8);
    assert_close(result("functionals.drop"), 2e-4 * flow, 1e-8);
  }
}

// A source on the seam of a ring of length 1 gives cosh(x - 1/2) / (2 sinh(1/2)).
TEST(a_periodic_seam_is_an_interior_surface) {
  load_riesz_map(FAMILY_H1);
  set("mesh", "{'box': {'cells': [3, 2], 'periodic': ['x']}}");
  set("degree", "5");
  set("dirichlet", "null");
  set("solver.rtol", "1e-12");
  set("bilinear", "(inner(grad(u), grad(v)) + u*v)*dx");
  set("linear", "v*ds(xmin)");
  set("functionals", "{'seam': 'u*n[0]*ds(xmax)', 'exterior': '1*ds'}");
  solve();
  assert_close(result("functionals.seam"), 0.5 / tanh(0.5), 1e-10);
  assert_close(result("functionals.exterior"), 2, 1e-14);
}

// With a spring of stiffness 2e3 at the sheet, -u'' = k^2 u has k (cot(k near) + cot(k far)) =
// -2e3.
TEST(a_sheet_shifts_an_eigenvalue) {
  load_two_materials(FAMILY_H1, 2);
  set("degree", "6");
  set("solver.rtol", "1e-9");
  set("linear", "null");
  set("eigenproblem", "{'mass': 'u*v*dx'}");
  set("bilinear", "inner(grad(u), grad(v))*dx + 2e3*u*v*ds(3)");
  set("dirichlet", "[{'on': [1, 2]}]");
  solve();
  const double k = sqrt(result("eigenvalues.0"));
  assert_close(k / tan(k * near) + k / tan(k * far), -2e3, 1e-8);
}

TEST(a_side_that_is_no_side_is_refused) {
  const char *const cases[][2] = {
      {"1*ds(1, from=2)", "the volume \"2\" does not touch the surface \"1\""},
      {"1*ds(3, from=5000)", "the volume \"5000\" lies on both sides of the surface \"3\""},
      {"1*ds(3, from=7)", "has no volume \"7\""},
      {"1*ds(from=1)", "name the surface first"},
      {"1*dx(1, from=1)", "only ds takes from="},
      {"1*ds(3, from=1, from=2)", "given twice"},
      {"1*ds(3, side=1)", "ds takes from=VOLUME"},
      {"k*ds(4)", "coefficients.k: no value for"},
  };
  load_two_materials(FAMILY_H1, 2);
  set("coefficients", "{'alpha': 1, 'beta': 1, 'f': 1, 'k': {'1': 2}}");
  for (int i = 0; i < LENGTH(cases); i++) {
    set("functionals.f", "%s", cases[i][0]);
    assert_refused(riesz_check(problem), cases[i][1]);
  }
  set("functionals.f", "k*ds(3)");
  assert_ok(riesz_check(problem));
}

// Many regions

static int own_volume(int slice) { return slice + 1; }
static double conductivity(int tag) { return 1 + tag % 7 + 1e-3 * tag; }

typedef const char *(*Item)(int tag);

static void set_joined(const char *path, const char *around, const char *between, Item item,
                       int count) {
  Text text = text_create(pool);
  text_append(&text, around, 1);
  for (int tag = 1; tag <= count; tag++)
    text_printf(&text, "%s%s", tag > 1 ? between : "", item(tag));
  text_append(&text, around + 1, 1);
  assert_ok(riesz_set(problem, path, text.bytes));
}

static const char *number_piece(int tag) {
  return string_format(pool, "\"%d\": %.17g", tag, conductivity(tag));
}
static const char *expression_piece(int tag) {
  return string_format(pool, "\"%d\": \"%.17g*exp(log(%d.5 + y))/(y + %d.5)\"", tag,
                       conductivity(tag), tag, tag);
}
static const char *own_coefficient(int tag) {
  return string_format(pool, "\"r%d\": %.17g", tag, 1 / conductivity(tag));
}
static const char *literal_term(int tag) {
  return string_format(pool, "%.17g*inner(grad(u), grad(v))*dx(%d)", conductivity(tag), tag);
}
static const char *named_term(int tag) {
  return string_format(pool, "inner(grad(u)/r%d, grad(v))*dx(%d)", tag, tag);
}
static const char *own_functional(int tag) {
  return string_format(pool, "\"f%d\": \"-%d*grad(u)[0]*dx(%d)\"", tag, tag, tag);
}

static void load_slices(int count) {
  load_riesz_map(FAMILY_H1);
  set("mesh", "null");
  set("degree", "1");
  set("solver.rtol", "1e-12");
  set("linear", "v*ds(1)");
  set("dirichlet", "[{'on': 2}]");
  set("functionals", "{'resistance': 'u*ds(1)'}");
  set_bar((Bar){.dim = 2, .slices = count, .rows = 1, .sheet = 1, .volume = own_volume});
}

// Four ways to say the same.
static void set_conductivities(int way, int count) {
  if (way < 2) {
    set_joined("coefficients.k", "{}", ",", way ? expression_piece : number_piece, count);
    set("bilinear", "k*inner(grad(u), grad(v))*dx");
  } else {
    set_joined("coefficients", "{}", ",", own_coefficient, count);
    set_joined("bilinear", "()", "+", way == 2 ? literal_term : named_term, count);
  }
}

static int kernel_operations(void) {
  const Program *program = &problem->solution->job->program;
  int count = 0;
  for (const Kernel *k = program->kernels; k < program->kernels + program->kernel_count; k++)
    count += graph_closure(pool, program->model->graph, &k->integrand, 1).count;
  return count;
}

TEST(the_kernels_do_not_grow_with_the_regions) {
  const int counts[] = {20, problem->context->team->size == 1 ? MAX_NAMED : 50};
  for (int way = 0; way < 4; way++) {
    int operations[2];
    for (int i = 0; i < 2; i++) {
      load_slices(counts[i]);
      set_conductivities(way, counts[i]);
      set_joined("functionals", "{}", ",", own_functional, counts[i]);
      solve();
      operations[i] = kernel_operations();
      for (int tag = 1; tag <= counts[i]; tag++)
        assert_close(result(string_format(pool, "functionals.f%d", tag)),
                     tag * bar_size[0] * bar_size[1] / counts[i] / conductivity(tag), 1e-6);
    }
    assert_int_equal(operations[0], operations[1]);
  }
}

static const char *own_condition(int tag) {
  return string_format(pool, "{\"on\": %d, \"value\": %d}", CUTS + tag, tag * tag);
}

TEST(each_of_many_conditions_holds_on_its_own_surface) {
  enum { COUNT = 100 };
  load_slices(COUNT);
  set("degree", "2");
  set("bilinear", "inner(grad(u), grad(v))*dx");
  set("linear", "0");
  set_joined("dirichlet", "[]", ",", own_condition, COUNT);
  set_joined("functionals", "{}", ",", own_functional, COUNT);
  solve();
  for (int tag = 2; tag <= COUNT; tag++)
    assert_close(result(string_format(pool, "functionals.f%d", tag)),
                 -tag * (2 * tag - 1) * bar_size[1], 1e-9);
}

static const char *matrix_piece(int tag) {
  return string_format(pool, "\"%d\": \"[[%d + x, 0.1*y/%d], [0.1*y/%d, 2]]\"", tag, tag, tag, tag);
}
static const char *matrix_term(int tag) {
  return string_format(pool, "inner([[%d, 0.1], [0.1, 2]]*grad(u), grad(v))*dx(%d)", tag, tag);
}

TEST(tables_keep_a_symmetric_form_symmetric) {
  load_slices(12);
  set("solver.rtol", "1e-8");
  set_joined("coefficients.K", "{}", ",", matrix_piece, 12);
  set("bilinear", "inner(K*grad(u), grad(v))*dx");
  for (int i = 0; i < 2; i++) {
    solve();
    assert_string_equal(problem->solution->method, "cg");
    set_joined("bilinear", "()", "+", matrix_term, 12);
  }
}

static const char *cut_term(int tag) {
  return string_format(pool, "(%d*x - 1/%d)*ds(%d)", tag, tag, CUTS + tag);
}
static const char *overlapping_term(int tag) {
  return string_format(pool, "%d*dx(%d, %d) + dx(%d, %d)", tag, tag, WHOLE_BAR, tag, tag);
}
static const char *singular_term(int tag) {
  return string_format(pool, "%d*exp(log(x - 1e-3))*dx(%d)", tag, tag + 2);
}
static const char *shared_piece(int tag) {
  return string_format(pool, "\"%d\": \"3*x\"", tag == 1 ? WHOLE_BAR : tag);
}

TEST(merged_terms_add_where_their_regions_overlap) {
  enum { COUNT = 12 };
  load_slices(COUNT);
  set_joined("coefficients.k", "{}", ",", shared_piece, COUNT);
  set("functionals.agreeing", "k*dx");
  set_joined("functionals.cuts", "()", "+", cut_term, COUNT);
  set_joined("functionals.overlapping", "()", "+", overlapping_term, COUNT);
  set_joined("functionals.singular", "()", "+", singular_term, COUNT - 2);
  solve();
  const double h = bar_size[0] / COUNT, width = bar_size[1], area = bar_size[0] * width;
  double cuts = 0, singular = 0;
  for (int tag = 1; tag <= COUNT; tag++) cuts += width * (tag * tag * h - 1.0 / tag);
  for (int tag = 1; tag <= COUNT - 2; tag++) singular += tag * (tag - 0.5) * h * h * width;
  assert_close(result("functionals.agreeing"), 1.5 * bar_size[0] * area, 1e-13);
  assert_close(result("functionals.cuts"), cuts, 1e-13);
  assert_close(result("functionals.overlapping"), (COUNT * (COUNT + 1) / 2.0 + 1) * area, 1e-13);
  assert_close(result("functionals.singular"), singular, 1e-13);
  set("coefficients.k.7", "4");
  assert_refused(riesz_check(problem), "share cells but give them different values");
}

static const char *random_piece(int tag) {
  static const char *const shapes[] = {"#*x*(y + #)", "(x - #)^2 + y*#", "sin(#*x)/(1 + x)^#",
                                       "max(#*x, #*y)"};
  const char *shape = shapes[random_below(LENGTH(shapes))];
  Text text = text_create(pool);
  for (const char *at = shape; *at; at++)
    if (*at == '#') text_printf(&text, "%d", random_below(4));
    else text_append(&text, at, 1);
  set(string_format(pool, "functionals.alone%d", tag), "(%s + (%s).dx(0))*dx(%d)", text.bytes,
      text.bytes, tag);
  set(string_format(pool, "functionals.piece%d", tag), "(k + k.dx(0))*dx(%d)", tag);
  return string_format(pool, "\"%d\": \"%s\"", tag, text.bytes);
}

TEST(unified_pieces_keep_their_values_and_derivatives) {
  enum { COUNT = 60 };
  load_slices(COUNT);
  set_joined("coefficients.k", "{}", ",", random_piece, COUNT);
  solve();
  for (int tag = 1; tag <= COUNT; tag++)
    assert_close(result(string_format(pool, "functionals.piece%d", tag)),
                 result(string_format(pool, "functionals.alone%d", tag)), 1e-12);
}

TEST(numbers_and_expressions_mix_in_one_coefficient) {
  load_slices(4);
  set("coefficients.K",
      "{'1': [[1, 2], [3, 4]], '2': [[5, 'x/x'], [7, 8]], '3': [[0, 9], [0, 0]]}");
  set("functionals.some", "K[0, 1]*dx(1, 2, 3)");
  solve();
  const double area = bar_size[0] * bar_size[1] / 4;
  assert_close(result("functionals.some"), 12 * area, 1e-13);
  set("functionals.all", "K[0, 1]*dx");
  assert_refused(riesz_check(problem), "coefficients.K: no value for");
  for (int i = 0; i < 2; i++) {
    set("coefficients.K.default", i ? "[[0, 100], [0, 0]]" : "100*[[0, 1], [0, 0]]");
    solve();
    assert_close(result("functionals.all"), 112 * area, 1e-13);
  }
  set("coefficients.K.4", "[1, 2]");
  assert_refused(riesz_check(problem), "the shapes do not match");
}

TEST(a_new_number_for_a_region_is_used_and_compiles_nothing) {
  load_slices(2);
  set("coefficients.k", "{'1': 3, 'default': 7}");
  set("bilinear", "k*2*inner(grad(u), grad(v))*dx");
  const char *sources[2];
  for (int i = 0; i < 2; i++) {
    solve();
    assert_close(result("functionals.resistance"), 3e-6 * ((i ? 1 / 2.0 : 1 / 3.0) + 1 / 7.0),
                 1e-9);
    sources[i] = emit_standalone(pool, &problem->solution->job->program);
    set("coefficients.k.1", "2");
  }
  assert_string_equal(sources[0], sources[1]);
}

RUN(CASE(a_cut_takes_its_normal_and_its_values_from_one_side),
    CASE(a_sheet_has_a_source_and_a_sink_in_h1), CASE(a_sheet_of_current_makes_the_field_jump),
    CASE(a_thin_layer_resists_a_flux_in_hdiv), CASE(a_periodic_seam_is_an_interior_surface),
    CASE(a_sheet_shifts_an_eigenvalue), CASE(a_side_that_is_no_side_is_refused),
    CASE(the_kernels_do_not_grow_with_the_regions),
    CASE(each_of_many_conditions_holds_on_its_own_surface),
    CASE(tables_keep_a_symmetric_form_symmetric),
    CASE(merged_terms_add_where_their_regions_overlap),
    CASE(unified_pieces_keep_their_values_and_derivatives),
    CASE(numbers_and_expressions_mix_in_one_coefficient),
    CASE(a_new_number_for_a_region_is_used_and_compiles_nothing))
