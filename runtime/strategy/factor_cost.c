#include "runtime/strategy/factor_cost.h"

#include "runtime/parallel/machine.h"
#include "runtime/simd/simd.h"
#include "runtime/strategy/dissection.h"
#include "runtime/strategy/plan.h"

// The mesh is dissected once refined to about this many cells. Each of those is then a box of finer
// cells, whose inner cuts are known without a search.
enum { CELLS_TO_DISSECT = 4000 };

// Measured rates: of dense elimination, of forming one entry of a cell's matrix, of handing one
// entry to the sparse solver, and of reading one nonzero in a solve.
#define FLOP_SECONDS 5e-11
#define CELL_ENTRY_SECONDS 2e-8
#define SPARSE_ENTRY_SECONDS 1e-7
#define NONZERO_SECONDS 4e-9

// The sparse solver's nonzeros over those predicted, and its work space in largest fronts.
#define PADDING 1.2
#define FRONTS_AT_ONCE 1.5

// The spaces, as the factor sees them: a complex unknown counts once.
typedef struct {
  const Model *model;
  int width;    // parts in a number
  int lowering; // of each field's degree
} Spaces;

int highest_degree(const Form *form) {
  int highest = 1;
  for (int f = 0; f < form->field_count; f++) highest = PetscMax(highest, form->fields[f].degree);
  return highest;
}

// The DOFs of a field in a box of `dim` axes with so many cells along each: those inside it for
// `ends` = -1, and those on its surface too for 1.
static double box_dofs(Spaces s, int field, int dim, const double cells[MAX_DIM], int ends) {
  const int k = field_form_degree(s.model, field),
            p = PetscMax(1, s.model->form->fields[field].degree - s.lowering);
  double sum = 0;
  for (int r_axes = 0; r_axes < 1 << dim; r_axes++) {
    double product = count_axes(r_axes) == k;
    for (int a = 0; a < PetscMin(dim, MAX_DIM); a++)
      product *= cells[a] * p + (has_axis(r_axes, a) ? 0 : ends);
    sum += product;
  }
  return sum;
}

static double all_box_dofs(Spaces s, const double *cells, int ends) {
  double sum = 0;
  for (int f = 0; f < s.model->form->field_count; f += s.width)
    sum += box_dofs(s, f, s.model->dim, cells, ends);
  return sum;
}

static const Dissection *find_dissection(Pool *holder, const PlanInput *input) {
  const BaseMesh *base = input->constants->base;
  int levels = 0;
  while (levels < input->constants->model->form->mesh.refine &&
         ldexp(base->cell_count, base->map.dim * (levels + 1)) <= CELLS_TO_DISSECT)
    levels++;
  Digest key = input->factor_costs->mesh_key;
  digest_add_number(&key, levels);
  const Dissection *d = recent_find(input->factor_costs->dissections, key, holder);
  if (d) return d;
  Pool *pool = pool_create_shared(holder);
  d = dissection_create(pool, base, levels);
  recent_add(input->factor_costs->dissections, key, pool, (void *)d, 8.0 * d->entity_count);
  return d;
}

static void hold_facets(const Dissection *d, const BaseMesh *base, const Constraints *constraints,
                        int cell, bool *is_held) {
  const int per_cell = entities_per_cell(d->dim), ancestor = cell >> d->dim * d->refinements;
  for (int facet = 0; facet < 2 * d->dim; facet++) {
    if (!is_on_ancestor_facet(d->dim, cell, d->refinements, facet) ||
        facet_condition(constraints, base->facets[2L * d->dim * ancestor + facet]) == FREE)
      continue;
    for (int e = 0; e < per_cell; e++)
      if (!has_axis(entity_axes(e), facet / 2) &&
          has_axis(entity_first_corner(e), facet / 2) == facet % 2)
        is_held[d->entities[(long)cell * per_cell + e]] = true;
  }
}

// Adds a field's free DOFs on the entities between the dissection's cells, whose sides are `side`
// cells of the refined mesh long.
static void add_unknowns(Pool *pool, const PlanInput *input, const Dissection *d, Spaces s,
                         int field, double side, double *unknowns) {
  const BaseMesh *base = input->constants->base;
  const Constraints *constraints = &input->factor_costs->constraints[field];
  const int per_cell = entities_per_cell(d->dim);
  bool *is_counted = NEW_ARRAY(pool, bool, d->entity_count);
  double sizes[MAX_DIM + 1] = {0};
  for (int m = 0; m < d->dim; m++)
    sizes[m] = box_dofs(s, field, m, (double[]){side, side, side}, -1);
  for (int cell = 0; cell < d->cell_count; cell++)
    hold_facets(d, base, constraints, cell, is_counted);
  for (int cell = 0; cell < d->cell_count; cell++) {
    const int groups = base->cell_groups[cell >> d->dim * d->refinements];
    if (constraints->is_inside && !constraints->is_inside[groups]) continue;
    for (int e = 0; e < per_cell; e++) {
      const int entity = d->entities[(long)cell * per_cell + e];
      if (!is_counted[entity]) unknowns[entity] += sizes[count_axes(entity_axes(e))];
      is_counted[entity] = true;
    }
  }
}

// Halves the boxes axis by axis, down to single cells.
static void add_inner_cuts(Spaces s, double boxes, double side, Fill *fill) {
  double cells[MAX_DIM] = {side, side, side};
  for (int axis = 0; cells[axis] > 1; axis = (axis + 1) % s.model->dim) {
    const double inside = all_box_dofs(s, cells, -1), surface = all_box_dofs(s, cells, 1) - inside;
    cells[axis] /= 2;
    const double cut = inside - 2 * all_box_dofs(s, cells, -1);
    fill_add_front(fill, boxes, cut, cut + surface);
    boxes *= 2;
  }
}

static Fill predict_fill(const PlanInput *input, Spaces s) {
  Pool *scratch = pool_create(s.model->pool);
  const Dissection *d = find_dissection(scratch, input);
  const double side = ldexp(1, s.model->form->mesh.refine - d->refinements);
  double *unknowns = NEW_ARRAY(scratch, double, d->entity_count);
  for (int f = 0; f < s.model->form->field_count; f += s.width)
    add_unknowns(scratch, input, d, s, f, side, unknowns);
  Fill fill = dissection_fill(scratch, d, unknowns);
  add_inner_cuts(s, d->cell_count, side, &fill);
  pool_destroy(scratch);
  return fill;
}

FactorCost predict_factor_cost(const PlanInput *input, const SolverPlan *plan, int degree) {
  if (!input->factor_costs) return (FactorCost){INFINITY, INFINITY, INFINITY, 0};
  const Model *model = input->constants->model;
  const Form *form = model->form;
  const Spaces s = {model, form->is_complex && !form->residual ? 2 : 1,
                    highest_degree(form) - degree};
  const Fill fill = predict_fill(input, s);
  const double one_cell[] = {1, 1, 1}, size = all_box_dofs(s, one_cell, 1),
               inner = all_box_dofs(s, one_cell, -1), outer = size - inner,
               cells = ldexp(input->constants->base->cell_count, model->dim * form->mesh.refine),
               halves = plan->is_self_adjoint ? 1 : 2, entries = halves * cells * outer * outer / 2,
               nonzeros =
                   PADDING * halves * fill.nonzeros + cells * inner * (inner + halves * outer),
               flops = halves * fill.flops + cells * 2 * inner * (pow(inner, 2) / 3 + size * outer),
               number = (double)sizeof(double) * s.width;
  const double probing = number * size * size * fmin(cells, (MAX_LANES + 2.0) * input->team->size),
               factoring = entries * (2 * number + 3 * sizeof(int)) +
                           number * FRONTS_AT_ONCE * pow(fill.largest_front, 2);
  Pool *scratch = pool_create(model->pool);
  team_checkpoint(input->team);
  const FactorCost cost = {.seconds = s.width * (s.width * FLOP_SECONDS * flops +
                                                 CELL_ENTRY_SECONDS * cells * size * size +
                                                 SPARSE_ENTRY_SECONDS * entries),
                           .bytes = number * nonzeros + fmax(probing, factoring),
                           .solve_seconds = s.width * NONZERO_SECONDS * nonzeros,
                           .bytes_at_hand = memory_within_reach(scratch, input->team)};
  pool_destroy(scratch);
  return cost;
}
