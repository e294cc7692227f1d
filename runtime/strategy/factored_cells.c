#include "runtime/strategy/factored_cells.h"

#include "runtime/strategy/wave_survey.h"

// Phases are told apart in sectors of 30 degrees. A tensor has one phase if all its values lie
// within one sector of its trace's. A conductor's mass is three sectors from a dielectric's, which
// the potentials' local phases make up for; from one sector more, a coefficient is opposed.
enum { SECTORS = 12, OPPOSED_SECTORS = SECTORS / 4 + 1 };

// Past this aspect, a coarse solve of degree 3 leaves a solid some 80 iterations.
#define SLENDER_ASPECT 7

// A direction in which a tensor is under this share of its trace has no phase.
#define NO_PHASE 1e-9

typedef double complex Coefficients[MAX_DIM][MAX_DIM];

typedef struct {
  Pool *pool;
  const PlanInput *input;
  unsigned char *troubles;
  int refinements;
  int missing_levels; // between the current walk's cells and those of `troubles`
} CellSearch;

static long cell_count(const BaseMesh *base, int refinements) {
  return (long)base->cell_count << base->map.dim * refinements;
}

static void mark(const CellSearch *s, long cell, CellTrouble trouble) {
  const int shift = s->input->constants->model->dim * s->missing_levels;
  for (long part = cell << shift; part < (cell + 1) << shift; part++)
    s->troubles[part] |= (unsigned char)trouble;
}

static void walk_cells(CellSearch *s, Walk walk) {
  s->missing_levels =
      s->refinements - walk_refinements(s->input->constants, walk.roots, walk.count);
  walk.coverage = WALK_CELLS;
  walk_points(s->pool, s->input->constants, s->input->team, walk);
}

// Whether Re(turn C), made symmetric, is positive definite once `shift` is added to its diagonal.
static bool is_positive_when_turned(int n, Coefficients c, double complex turn, double shift) {
  double a[MAX_DIM][MAX_DIM] = {{0}};
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) a[i][j] = creal(turn * (c[i][j] + c[j][i])) / 2 + (i == j) * shift;
  for (int k = 0; k < n; k++) {
    if (!(a[k][k] > 0)) return false;
    for (int i = k + 1; i < n; i++)
      for (int j = k + 1; j < n; j++) a[i][j] -= a[i][k] / a[k][k] * a[k][j];
  }
  return true;
}

// A sector is where two half planes meet.
static bool has_one_phase(int n, Coefficients c, double complex trace) {
  const double size = cabs(trace), angle = M_PI / 2 - 2 * M_PI / SECTORS;
  const double complex back = conj(trace) / size, edge = CMPLX(cos(angle), sin(angle));
  return size > 0 && is_positive_when_turned(n, c, back * edge, NO_PHASE * size) &&
         is_positive_when_turned(n, c, back * conj(edge), NO_PHASE * size);
}

typedef struct {
  CellSearch *search;
  int size;                // of the tensor
  unsigned short *sectors; // by the walk's cell: the set of those that its coefficient is in
  double counts[SECTORS];  // of the points in each
} PhaseSearch;

// The values are the real and imaginary parts of the tensor's entries.
static void visit_phases(void *context, const Visit *visit) {
  PhaseSearch *s = context;
  const double *v = visit->values;
  Coefficients c = {{0}};
  double complex trace = 0;
  bool is_zero = true;
  for (int i = 0; i < s->size; i++) {
    for (int j = 0; j < s->size; j++, v += 2) is_zero &= (c[i][j] = CMPLX(v[0], v[1])) == 0;
    trace += c[i][i];
  }
  if (is_zero) return;
  if (!has_one_phase(s->size, c, trace)) {
    mark(s->search, visit->cell, CELL_MIXES_PHASES);
    return;
  }
  const long sector = (lround(carg(trace) * SECTORS / (2 * M_PI)) + SECTORS) % SECTORS;
  s->sectors[visit->cell] |= (unsigned short)(1 << sector);
  s->counts[sector]++;
}

static unsigned opposed_sectors(const Team *team, double *counts) {
  MPI_Allreduce(MPI_IN_PLACE, counts, SECTORS, MPI_DOUBLE, MPI_SUM, team->comm);
  int usual = 0;
  for (int i = 0; i < SECTORS; i++)
    if (counts[i] > counts[usual]) usual = i;
  unsigned opposed = 0;
  for (int i = OPPOSED_SECTORS; i <= SECTORS - OPPOSED_SECTORS; i++)
    opposed |= 1U << (usual + i) % SECTORS;
  return opposed;
}

static void search_phases(CellSearch *search, const Couplings *c, int slot) {
  const Constants *constants = search->input->constants;
  const Model *model = constants->model;
  const int first = c->start[slot], n = c->start[slot + 1] - first;
  Expr roots[2 * MAX_DIM * MAX_DIM];
  int count = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      roots[count++] = c->entries[(first + i) * c->size + first + j];
      roots[count++] = model->form->is_complex
                           ? c->entries[(c->start[slot + 2] + i) * c->size + first + j]
                           : make_number(model->graph, 0);
    }
  const long cells = cell_count(constants->base, walk_refinements(constants, roots, count));
  PhaseSearch s = {search, n, .sectors = NEW_ARRAY(search->pool, unsigned short, cells)};
  walk_cells(search, (Walk){roots, count, .visit = visit_phases, .context = &s});
  const unsigned opposed = opposed_sectors(search->input->team, s.counts);
  for (long cell = 0; cell < cells; cell++)
    if (s.sectors[cell] & opposed) mark(search, cell, CELL_IS_OPPOSED);
}

// The stiffness governs the short wavelengths, but on the derivatives of potentials the mass does.
// Where that has a floor, the operator may be singular, and has no factor.
static void search_fields(CellSearch *s, const SolverPlan *plan) {
  const Model *model = s->input->constants->model;
  const Couplings c = couplings_of(s->pool, model, model->bilinear.cell);
  for (int f = 0; f < model->form->field_count; f++) {
    const int k = field_form_degree(model, f);
    if (model->form->fields[f].is_imaginary || k == model->dim || (k && plan->mass[f].floor > 0))
      continue;
    search_phases(s, &c, derivative_slot(f));
    if (k == 0) continue;
    if (!model->eigen_mass) search_phases(s, &c, value_slot(f));
    else {
      const Couplings mass = couplings_of(s->pool, model, model->eigen_mass);
      search_phases(s, &mass, value_slot(f));
    }
  }
}

typedef struct {
  CellSearch *search;
  double sum, count;
} AspectSearch;

static void visit_aspect(void *context, const Visit *visit) {
  AspectSearch *s = context;
  const int dim = s->search->input->constants->model->dim;
  Range sides = EMPTY_RANGE;
  for (int a = 0; a < dim; a++) range_add(&sides, axis_length(visit->site->point, dim, a));
  if (sides.greatest > SLENDER_ASPECT * sides.least) mark(s->search, visit->cell, CELL_IS_SLENDER);
  else s->sum += sides.greatest / sides.least;
  s->count++;
}

// Returns the mean aspect, in which the slender cells count for nothing.
static double search_aspects(CellSearch *search) {
  AspectSearch s = {.search = search};
  const Expr zero = make_number(search->input->constants->model->graph, 0);
  walk_cells(search, (Walk){&zero, 1, .visit = visit_aspect, .context = &s});
  const double sum = team_sum(search->input->team, s.sum);
  return sum / team_sum(search->input->team, s.count);
}

void survey_factored_cells(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  const long cells = cell_count(input->constants->base, form->mesh.refine);
  Pool *kept = pool_create(pool);
  CellSearch s = {pool_create(pool), input, NEW_ARRAY(kept, unsigned char, cells),
                  .refinements = form->mesh.refine};
  search_fields(&s, plan);
  if (plan->coupled.may_bend) plan->coupled.aspect = search_aspects(&s);
  pool_destroy(s.pool);
  MPI_Allreduce(MPI_IN_PLACE, s.troubles, (int)cells, MPI_UNSIGNED_CHAR, MPI_BOR,
                input->team->comm);
  long count = 0;
  for (long cell = 0; cell < cells; cell++) count += s.troubles[cell] != 0;
  if (count > 0) plan->coupled.factored = (FactoredCells){s.troubles, count, cells};
  else pool_destroy(kept);
}

const char *describe_troubles(Pool *pool, FactoredCells cells) {
  const char *const troubles[] = {
      string_format(pool, "a coefficient whose phase differs by direction by over %d degrees",
                    360 / SECTORS),
      string_format(pool, "a coefficient whose phase is over %d degrees from the usual one",
                    (2 * OPPOSED_SECTORS - 1) * 180 / SECTORS),
      string_format(pool, "an aspect over %d, in a body that may bend", SLENDER_ASPECT)};
  Text text = text_create(pool);
  const char *separator = "";
  for (int i = 0; i < LENGTH(troubles); i++) {
    long count = 0;
    for (long cell = 0; cell < cells.total; cell++) count += cells.troubles[cell] >> i & 1;
    if (count == 0) continue;
    text_printf(&text, "%s%ld cells have %s", separator, count, troubles[i]);
    separator = "; ";
  }
  return text.bytes;
}
