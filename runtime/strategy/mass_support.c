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

Expr own_mass_size(const Model *model, const Couplings *couplings, int field) {
  Expr size = make_number(model->graph, 0);
  for (int a = 0; a < couplings->slot_count; a++) {
    if (!is_own_mass(model->form, a, field)) continue;
    const Expr own = coupling_size(model->graph, couplings, a, value_slot(field));
    if (!is_zero(own)) size = is_zero(size) ? own : make(model->graph, OP_MAX, size, own, NULL);
  }
  return size;
}

double least_facet_mass(const Form *form, const SolverPlan *plan, int field) {
  double greatest = 0;
  for (int a = 0; a < 2 * form->field_count; a++)
    if (is_own_mass(form, a, field))
      greatest = fmax(greatest, greatest_size(plan->facets, a, value_slot(field)));
  const double alpha = plan->cells->ranges.mean[derivative_slot(field)].least_magnitude;
  return CANCELLATION * fmin(greatest, alpha / plan->length);
}

bool value_may_go_unread(const Form *form, const SolverPlan *plan, int field) {
  for (int a = 0; a < 2 * form->field_count; a++)
    if (plan->cells->ranges.size[a][value_slot(field)].least_magnitude > 0) return false;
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
  if (!is_read) return;
  for (int cell = visit->cell << shift; cell < (visit->cell + 1) << shift; cell++) {
    if (visit->facet < 0) s->by_cell[cell] |= CELL_HAS_MASS;
    else if (lies_on_facet(cell, s->dim, s->missing_levels, visit->facet))
      s->by_cell[cell] |= (unsigned char)(1 << visit->facet);
  }
}

static Search create_search(Pool *pool, const Discretisation *discretisation, int field,
                            bool on_facets, double faint) {
  const Model *model = discretisation->model;
  const SolverPlan *plan = discretisation->plan;
  const Couplings c =
      couplings_of(pool, model, on_facets ? model->bilinear.facet : model->bilinear.cell);
  const double diameter = discretisation->mesh->base->diameter;
  Search s = {.slot_count = c.slot_count, .dim = model->dim};
  for (int a = 0; a < c.slot_count; a++) {
    s.sizes[a] = coupling_size(model->graph, &c, a, value_slot(field));
    // An equation that reads the field, but never acts back on it, holds none of its potentials.
    if (faint > 0 && !(plan->influences[field] >> slot_field(a) & 1)) s.thresholds[a] = INFINITY;
    if (!is_own_mass(model->form, a, field)) continue;
    s.thresholds[a] =
        on_facets ? fmax(faint * diameter, least_facet_mass(model->form, plan, field)) : faint;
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

static MassSupport find_support(Pool *pool, const Discretisation *discretisation, int field,
                                bool with_cells, double faint) {
  const Mesh *mesh = discretisation->mesh;
  Search searches[] = {create_search(pool, discretisation, field, false, faint),
                       create_search(pool, discretisation, field, true, faint)};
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

MassSupport find_mass_support(Pool *pool, const Discretisation *discretisation, int field,
                              bool with_cells) {
  return find_support(pool, discretisation, field, with_cells, 0);
}

MassSupport find_stronger_support(Pool *pool, const Discretisation *discretisation, int field,
                                  double faint) {
  return find_support(pool, discretisation, field, true, faint);
}
