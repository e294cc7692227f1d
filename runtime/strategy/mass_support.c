#include "runtime/strategy/mass_support.h"

// A facet's coefficient is the rounding of one that cancels, as 1 - n[2]^2 does, when it is this
// far below both its own greatest value and the stiffness.
#define CANCELLATION 1e-13

// A mass pairs two values in one family, as it does the parts of a complex field.
static bool is_mass(const Form *form, int test_slot, int field) {
  return slot_order(test_slot) == 0 &&
         form->fields[slot_field(test_slot)].family == form->fields[field].family;
}

bool value_is_coupled(const Form *form, const SolverPlan *plan, int field) {
  for (int a = 0; a < 2 * form->field_count; a++)
    if (!is_mass(form, a, field) && greatest_size(plan->cells, a, value_slot(field)) > 0)
      return true;
  return false;
}

static bool is_own_mass(const Form *form, int test_slot, int field) {
  return slot_order(test_slot) == 0 &&
         form->fields[slot_field(test_slot)].unknown == form->fields[field].unknown;
}

static double cell_threshold(const Form *form, const SolverPlan *plan, int test_slot, int field) {
  return is_own_mass(form, test_slot, field) ? plan->mass[field].faint : 0;
}

static double facet_threshold(const Form *form, const SolverPlan *plan, int test_slot, int field) {
  if (!is_own_mass(form, test_slot, field)) return 0;
  const double alpha = plan->cells->ranges.mean[derivative_slot(field)].least_magnitude;
  return CANCELLATION *
         fmin(greatest_size(plan->facets, test_slot, value_slot(field)), alpha / plan->length);
}

bool value_may_go_unread(const Form *form, const SolverPlan *plan, int field) {
  for (int a = 0; a < 2 * form->field_count; a++)
    if (plan->cells->ranges.size[a][value_slot(field)].least_magnitude >
        cell_threshold(form, plan, a, field))
      return false;
  return true;
}

typedef struct {
  int slot_count;
  Expr sizes[MAX_SLOTS];
  double thresholds[MAX_SLOTS];
  unsigned char *by_cell;
  int refinements, dim;
  int missing_levels; // between the walk's cells and those of `by_cell`
} Search;

static void visit_point(void *context, const Visit *visit) {
  const Search *s = context;
  bool is_read = false;
  for (int a = 0; a < s->slot_count; a++) is_read |= visit->values[a] > s->thresholds[a];
  const int shift = s->dim * s->missing_levels;
  for (int cell = visit->cell << shift; is_read && cell < (visit->cell + 1) << shift; cell++) {
    if (visit->facet < 0) s->by_cell[cell] |= CELL_HAS_MASS;
    else if (lies_on_facet(cell, s->dim, s->missing_levels, visit->facet))
      s->by_cell[cell] |= (unsigned char)(1 << visit->facet);
  }
}

static Search create_search(Pool *pool, const Discretisation *discretisation, int field,
                            bool on_facets) {
  const Model *model = discretisation->model;
  const Couplings c =
      couplings_of(pool, model, on_facets ? model->bilinear.facet : model->bilinear.cell);
  Search s = {.slot_count = c.slot_count, .dim = model->dim};
  for (int a = 0; a < c.slot_count; a++) {
    s.sizes[a] = coupling_size(model->graph, &c, a, value_slot(field));
    s.thresholds[a] =
        (on_facets ? facet_threshold : cell_threshold)(model->form, discretisation->plan, a, field);
  }
  s.refinements = walk_refinements(discretisation->constants, s.sizes, s.slot_count);
  return s;
}

// The same flags one level up, if the children of every cell agree.
static bool coarsen(Pool *pool, int dim, int base_cells, MassSupport *mass_support) {
  const int parents = base_cells << dim * (mass_support->refinements - 1);
  unsigned char *coarse = NEW_ARRAY(pool, unsigned char, parents);
  for (int cell = 0; cell < parents << dim; cell++)
    coarse[cell >> dim] |= mass_support->by_cell[cell];
  for (int cell = 0; cell < parents << dim; cell++) {
    int inherited = CELL_HAS_MASS;
    for (int f = 0; f < 2 * dim; f++) inherited |= lies_on_facet(cell, dim, 1, f) << f;
    if (mass_support->by_cell[cell] != (coarse[cell >> dim] & inherited)) return false;
  }
  *mass_support = (MassSupport){coarse, mass_support->refinements - 1};
  return true;
}

MassSupport find_mass_support(Pool *pool, const Discretisation *discretisation, int field,
                              bool with_cells) {
  const Mesh *mesh = discretisation->mesh;
  Search searches[] = {create_search(pool, discretisation, field, false),
                       create_search(pool, discretisation, field, true)};
  const int refinements =
                searches[0].refinements ? searches[0].refinements : searches[1].refinements,
            cells = mesh->base->cell_count << mesh->dim * refinements;
  unsigned char *by_cell = NEW_ARRAY(pool, unsigned char, cells);
  for (int on_facets = !with_cells; on_facets < 2; on_facets++) {
    Search *s = &searches[on_facets];
    s->by_cell = by_cell;
    s->missing_levels = refinements - s->refinements;
    bool is_ever_read = false;
    for (int a = 0; a < s->slot_count; a++) is_ever_read |= !is_zero(s->sizes[a]);
    if (is_ever_read)
      walk_points(pool, discretisation->constants, mesh->team,
                  (Walk){s->sizes, s->slot_count, on_facets, WALK_CELLS, visit_point, s});
  }
  MPI_Allreduce(MPI_IN_PLACE, by_cell, cells, MPI_UNSIGNED_CHAR, MPI_BOR, mesh->team->comm);
  MassSupport mass_support = {by_cell, refinements};
  while (mass_support.refinements &&
         coarsen(pool, mesh->dim, mesh->base->cell_count, &mass_support))
    continue;
  return mass_support;
}
