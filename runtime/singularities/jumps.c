#include "runtime/singularities/jumps.h"

#include "compiler/model/couplings.h"

#include <math.h>

// Values are compared this far, in the reference cube, from the place where they may jump. They
// differ if the difference is well above what a smooth function changes by over that distance.
#define NEARBY 1e-7
#define LEAST_JUMP 1e-4

// Expressions that are compared together.
typedef struct {
  Expr *roots;
  int count;
  Uses uses;
  Evaluator *evaluator;
  double *values; // [4][root]
} Terms;

struct Jumps {
  Pool *pool;
  Constants constants;
  Terms by_kind[JUMP_KINDS];
  Terms surface_load, surface_operator;
  const double *tests; // by part: the values of the test functions; NULL for arbitrary ones
  Terms *held;         // [condition][field], each made when it is first needed
};

// A point of a cell or of one of its facets.
typedef struct {
  int side;
  bool is_on_facet;
  double xi[MAX_DIM];
} Spot;

static void add_term(Pool *pool, Terms *terms, Expr root) {
  if (is_zero(root)) return;
  *APPEND(pool, terms->roots, terms->count) = root;
  terms->uses |= root->uses;
}

static void finish_terms(Pool *pool, const Model *model, Terms *terms) {
  if (terms->count)
    terms->evaluator = evaluator_create(pool, model->graph, terms->roots, terms->count);
  terms->values = NEW_ARRAY(pool, double, 4 * terms->count + 1);
}

// The mass of a field in H(curl) or H(div) governs the part of it whose derivative vanishes.
static bool governs_derivatives(const Form *form, int slot) {
  const Family family = form->fields[slot_field(slot)].family;
  return slot_order(slot) == 1 || family == FAMILY_HCURL || family == FAMILY_HDIV;
}

// Each entry is compared on its own, as they may differ by many orders of magnitude.
static void add_couplings(Jumps *jumps, Expr integrand, JumpKind leading, JumpKind lower) {
  const Model *model = jumps->constants.model;
  const Couplings c = couplings_of(jumps->pool, model, integrand);
  for (int pair = 0; pair < c.slot_count * c.slot_count; pair++) {
    const int test = pair / c.slot_count, trial = pair % c.slot_count;
    const bool leads =
        governs_derivatives(model->form, test) || governs_derivatives(model->form, trial);
    for (int i = c.start[test]; i < c.start[test + 1]; i++)
      for (int j = c.start[trial]; j < c.start[trial + 1]; j++)
        add_term(jumps->pool, &jumps->by_kind[leads ? leading : lower], c.entries[i * c.size + j]);
  }
}

Jumps *jumps_create(Pool *pool, const Constants *constants) {
  const Model *model = constants->model;
  const Form *form = model->form;
  Jumps *jumps = NEW(pool, Jumps);
  jumps->pool = pool;
  jumps->constants = *constants;
  // Data often start from zero, and are then the same everywhere.
  jumps->constants.time += M_SQRT1_2 * (form->time.end - form->time.start);
  jumps->held = NEW_ARRAY(pool, Terms, (form->dirichlet_count * form->field_count));
  add_couplings(jumps, model->bilinear.cell, JUMP_MATERIAL, JUMP_SOURCE);
  if (model->eigen_mass) add_couplings(jumps, model->eigen_mass, JUMP_MATERIAL, JUMP_SOURCE);
  if (form->eigen_mass && !model->eigen_mass) // `bilinear` lacks the mass if the pole is at zero
    add_couplings(jumps, model->pencil.mass.cell, JUMP_MATERIAL, JUMP_SOURCE);
  add_couplings(jumps, model->bilinear.facet, JUMP_SHEET, JUMP_SHEET);
  add_term(pool, &jumps->by_kind[JUMP_SHEET], model->linear.facet);
  add_term(pool, &jumps->surface_load, model->linear.facet);
  add_term(pool, &jumps->surface_operator, model->bilinear.facet);
  finish_terms(pool, model, &jumps->surface_load);
  finish_terms(pool, model, &jumps->surface_operator);
  add_term(pool, &jumps->by_kind[JUMP_SOURCE], model->linear.cell);
  for (int kind = 0; kind < JUMP_KINDS; kind++) finish_terms(pool, model, &jumps->by_kind[kind]);
  return jumps;
}

typedef struct {
  Site site;
  const double *tests;
} TestedSite;

// Fields have arbitrary values between 1 and 2, which are the same at every point.
static double leaf_value(Expr leaf, const void *context) {
  const TestedSite *at = context;
  if (leaf->op == OP_TEST && at->tests)
    return leaf->leaf.derivative ? 0 : at->tests[leaf->leaf.index];
  return leaf->uses & USES_FIELD ? 1 + fmod(leaf->id * M_SQRT1_2, 1)
                                 : site_leaf_value(leaf, &at->site);
}

static MappedPoint point_at(const BaseMesh *base, const Spot *spot) {
  return map_point(base->map, base_cell_map(base, spot->side / (2 * base->map.dim)), spot->xi);
}

// The normal and the cell's size are those at `model_spot`, as they are no data that could jump.
static void evaluate(const Jumps *jumps, const Terms *terms, const Spot *spot,
                     const Spot *model_spot, double *values) {
  const BaseMesh *base = jumps->constants.base;
  const int facets = 2 * base->map.dim, groups = base->cell_groups[spot->side / facets];
  MappedPoint point = point_at(base, model_spot);
  const MappedPoint own = point_at(base, spot);
  for (int c = 0; c < MAX_DIM; c++) point.x[c] = own.x[c];
  Site site = {.constants = &jumps->constants,
               .location = spot->is_on_facet ? facet_location(groups, base->facets[spot->side])
                                             : cell_location(groups),
               .point = &point};
  outward_normal(&point, model_spot->side % facets, site.normal);
  evaluator_run(terms->evaluator, leaf_value, &(TestedSite){site, jumps->tests}, values);
}

// The middle of the spot's cell or facet.
static Spot middle_of(int dim, Spot spot) {
  for (int a = 0; a < MAX_DIM; a++)
    if (!spot.is_on_facet || a != spot.side % (2 * dim) / 2) spot.xi[a] = 0;
  return spot;
}

// The values at the middles give the scale, for a term that vanishes between the spots.
static bool differ(const Jumps *jumps, const Terms *terms[2], const Spot spots[2]) {
  const int count = terms[0]->count;
  if (count == 0) return false;
  double *values = terms[0]->values;
  for (int i = 0; i < 4; i++) {
    const Spot spot = i < 2 ? spots[i] : middle_of(jumps->constants.model->dim, spots[i % 2]);
    evaluate(jumps, terms[i % 2], &spot, &spots[0], values + i * count);
  }
  for (int t = 0; t < count; t++) {
    double scale = 0;
    for (int i = 0; i < 4; i++) scale = fmax(scale, fabs(values[i * count + t]));
    if (fabs(values[t] - values[count + t]) > LEAST_JUMP * scale) return true;
  }
  return false;
}

// Whether a term is there at the spot, and does not merely vanish at it.
static bool is_nonzero(const Jumps *jumps, const Terms *terms, Spot spot) {
  if (terms->count == 0) return false;
  const Spot middle = middle_of(jumps->constants.model->dim, spot);
  double *values = terms->values, *scales = values + terms->count;
  evaluate(jumps, terms, &spot, &spot, values);
  evaluate(jumps, terms, &middle, &spot, scales);
  for (int t = 0; t < terms->count; t++)
    if (fabs(values[t]) > LEAST_JUMP * fabs(scales[t])) return true;
  return false;
}

static Spot spot_at_side(int dim, int side, bool is_on_facet) {
  Spot spot = {side, is_on_facet, {0}};
  spot.xi[side % (2 * dim) / 2] = (side % 2 ? 1 : -1) * (is_on_facet ? 1 : 1 - NEARBY);
  return spot;
}

unsigned jumps_across(Jumps *jumps, int side, int other) {
  const BaseMesh *base = jumps->constants.base;
  const int dim = base->map.dim;
  const bool has_two_volumes =
      base->cell_groups[side / (2 * dim)] != base->cell_groups[other / (2 * dim)];
  const Spot spots[] = {spot_at_side(dim, side, false), spot_at_side(dim, other, false)};
  unsigned found = 0;
  for (int kind = 0; kind < JUMP_KINDS; kind++) {
    const Terms *terms = &jumps->by_kind[kind];
    if (kind != JUMP_SHEET && (has_two_volumes || terms->uses & USES(OP_COORDINATE)))
      found |= (unsigned)differ(jumps, (const Terms *[]){terms, terms}, spots) << kind;
  }
  for (int i = 0; i < 2; i++)
    if (base->facets[spots[i].side].groups &&
        is_nonzero(jumps, &jumps->by_kind[JUMP_SHEET], spot_at_side(dim, spots[i].side, true)))
      found |= 1U << JUMP_SHEET;
  return found;
}

static Spot spot_by_ridge(int dim, WedgeStep at) {
  Spot spot = {at.wedge->sides[at.exit], true, {0}};
  entity_middle(at.wedge->entity, spot.xi);
  spot.xi[at.wedge->sides[!at.exit] % (2 * dim) / 2] *= 1 - NEARBY;
  return spot;
}

bool surface_terms_differ(Jumps *jumps, const WedgeStep ends[2]) {
  const int dim = jumps->constants.model->dim;
  const Terms *terms = &jumps->by_kind[JUMP_SHEET];
  return differ(jumps, (const Terms *[]){terms, terms},
                (Spot[]){spot_by_ridge(dim, ends[0]), spot_by_ridge(dim, ends[1])});
}

static const Terms *held_value(Jumps *jumps, int condition, int field) {
  const Model *model = jumps->constants.model;
  Terms *terms = &jumps->held[condition * model->form->field_count + field];
  if (terms->count) return terms;
  const Tensor *value = dirichlet_value(model, condition, field);
  *APPEND(jumps->pool, terms->roots, terms->count) =
      tensor_size(value) ? value->entry[0] : make_number(model->graph, 0);
  finish_terms(jumps->pool, model, terms);
  return terms;
}

bool held_values_differ(Jumps *jumps, const WedgeStep ends[2], int field, const int conditions[2]) {
  const int dim = jumps->constants.model->dim;
  return differ(jumps,
                (const Terms *[]){held_value(jumps, conditions[0], field),
                                  held_value(jumps, conditions[1], field)},
                (Spot[]){spot_by_ridge(dim, ends[0]), spot_by_ridge(dim, ends[1])});
}

bool loads_held_value(Jumps *jumps, WedgeStep free_end, WedgeStep held_end, int field,
                      int condition) {
  const int dim = jumps->constants.model->dim;
  const Spot spot = spot_by_ridge(dim, free_end);
  const bool has_value =
      is_nonzero(jumps, held_value(jumps, condition, field), spot_by_ridge(dim, held_end));
  double tests[MAX_ARGUMENTS] = {0};
  tests[field] = 1;
  jumps->tests = tests;
  const bool loads = is_nonzero(jumps, &jumps->surface_load, spot) ||
                     (has_value && is_nonzero(jumps, &jumps->surface_operator, spot));
  jumps->tests = NULL;
  return loads;
}

// The stress is symmetric, so the tractions t and the normals n need t_0 . n_1 = t_1 . n_0.
bool tractions_disagree(Jumps *jumps, const WedgeStep ends[2], const Unknown *unknown) {
  const BaseMesh *base = jumps->constants.base;
  const Form *form = jumps->constants.model->form;
  const int dim = base->map.dim;
  if (jumps->surface_load.count == 0) return false;
  const Spot spots[] = {spot_by_ridge(dim, ends[0]), spot_by_ridge(dim, ends[1])};
  double tests[MAX_ARGUMENTS] = {0}, products[2][2], scale = 0; // [traction][normal]
  jumps->tests = tests;
  for (int end = 0; end < 2; end++) {
    const MappedPoint point = point_at(base, &spots[end]);
    double normal[MAX_DIM];
    outward_normal(&point, spots[end].side % (2 * dim), normal);
    for (int part = 0; part < space_part_count(&unknown->space); part++)
      tests[unknown->first_field + part] =
          normal[form->fields[unknown->first_field + part].component];
    for (int loaded = 0; loaded < 2; loaded++) {
      evaluate(jumps, &jumps->surface_load, &spots[loaded], &spots[loaded], &products[loaded][end]);
      scale = fmax(scale, fabs(products[loaded][end]));
    }
  }
  jumps->tests = NULL;
  return fabs(products[0][1] - products[1][0]) > LEAST_JUMP * scale;
}
