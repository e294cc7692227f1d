#include "runtime/operators/diagonals.h"

#include "compiler/element/interval.h"
#include "compiler/support/digest.h"
#include "compiler/support/keymap.h"
#include "runtime/operators/batches.h"
#include "runtime/parallel/events.h"

#include <math.h>
#include <string.h>

// A term on the tangential components alone, or on the normal one, leaks at most this share of its
// weight onto the other components by rounding.
#define ROUNDED_SHARE 1e-13

// The mass of a cell where the field does not live, as a share of the least weight elsewhere.
#define IDLE_SHARE 1e-14

typedef struct {
  Pool *pool;
  Diagonals result;
  Reorientations *frames[2];
  double *cells[2];
  double total; // of all the weights, to tell whether they are finite
} Assembly;

_Noreturn void fail_block_not_finite(Pool *pool, const Discretisation *discretisation, int field) {
  const Form *form = discretisation->model->form;
  const char *place = (form->preconditioner ? form->preconditioner : form->bilinear)->place;
  blame_integrand(pool, discretisation->constants, discretisation->model->blocks[field].whole,
                  WALK_VALUES, place);
  fail_input("%s: a coefficient is not finite (NaN or infinite) at a quadrature point, or a cell "
             "is flat there",
             place);
}

double component_mean(const Element *element, const double *weights, int component) {
  const int first = element->offset[component], end = element->offset[component + 1];
  double sum = 0;
  for (int i = first; i < end; i++) sum += weights[i];
  return sum / (end - first);
}

// Copies one lane of a kernel's output.
static void read_lane(Assembly *a, const Batches *b, int d, int lane, double *weights) {
  double sum = 0;
  for (int i = 0; i < a->result.size[d]; i++) sum += weights[i] = b->out[d][i * b->lanes + lane];
  a->total += sum;
}

static void assemble_cells(Assembly *a, Batches *b) {
  for (int batch = 0; batch < b->batch_count; batch++) {
    batches_run(b, batch);
    for (int lane = 0; lane < batches_width(b, batch); lane++)
      for (int d = 0; d < 2; d++)
        read_lane(a, b, d, lane,
                  a->cells[d] + (long)b->cells[batch * b->lanes + lane].cell * a->result.size[d]);
  }
}

static bool has_trace(const Element *element, int component) {
  return !has_axis(element->r_axes[component], element->dim - 1);
}

static void list_trace_positions(Assembly *a, int d) {
  const Element *element = &a->frames[d]->element;
  int *positions = NEW_ARRAY(a->pool, int, element->size);
  for (int position = 0; position < element->size; position++) {
    const Dof dof = element_dof(element, position);
    if (has_trace(element, dof.component) && dof.index[element->dim - 1] == 0)
      positions[a->result.trace_size[d]++] = position;
  }
  a->result.trace_position[d] = positions;
}

// A component with no trace, such as the normal derivative, reaches all the cell's DOFs, so its
// weights join the cell's. They are compared with those of the trace in the cell's own metric.
static void add_untraced(const Assembly *a, int d, CellFacet facet, const double *weights) {
  const Element *element = &a->frames[d]->element;
  const Signed *own = reorientation(a->frames[d], facet.frame);
  double *cell = a->cells[d] + (long)facet.cell * element->size;
  double relative[MAX_COMPONENTS], rounding = 0;
  for (int c = 0; c < element->components; c++) {
    const int first = element->offset[c];
    relative[c] = weights[first] / cell[signed_index(own[first])];
    if (has_trace(element, c) && isfinite(relative[c]))
      rounding = fmax(rounding, ROUNDED_SHARE * relative[c]);
  }
  for (int c = 0; c < element->components; c++) {
    if (has_trace(element, c) || !(relative[c] > rounding)) continue;
    for (int i = element->offset[c]; i < element->offset[c + 1]; i++)
      cell[signed_index(own[i])] += fmax(weights[i], 0);
  }
}

// The kernel weighs the cell's broken basis, in which both end functions are nonzero on the facet.
// Dividing by the square of the nearer one's value there leaves the weights of the facet's basis.
static void assemble_facets(Assembly *a, Batches *b, Pool *scratch) {
  Diagonals *result = &a->result;
  const Interval *interval = interval_create(scratch, a->frames[0]->element.degree);
  const double end_value =
      interval_table(scratch, interval, BASIS_BROKEN, &(double){-1}, 1).entry[0];
  CellFacet *facets = NEW_ARRAY(a->pool, CellFacet, b->cell_count);
  double *traces[2], *weights = NEW_ARRAY(scratch, double, result->size[0] + result->size[1]);
  for (int d = 0; d < 2; d++) {
    list_trace_positions(a, d);
    traces[d] = NEW_ARRAY(a->pool, double, (long)b->cell_count * result->trace_size[d]);
    result->traces[d] = traces[d];
  }
  for (int f = 0; f < b->cell_count; f++) {
    if (f % b->lanes == 0) batches_run(b, f / b->lanes);
    facets[f] = (CellFacet){b->cells[f].cell, b->cells[f].frame};
    for (int d = 0; d < 2; d++) {
      read_lane(a, b, d, f % b->lanes, weights);
      add_untraced(a, d, facets[f], weights);
      for (int i = 0; i < result->trace_size[d]; i++)
        *traces[d]++ = weights[result->trace_position[d][i]] / (end_value * end_value);
    }
  }
  result->facets = facets;
  result->facet_count = b->cell_count;
}

// Gives a tiny mass to each cell where the field does not live. Its idle interior must be
// invertible, and must not stiffen the DOFs on its boundary.
static void weigh_idle_cells(const Assembly *a, const Discretisation *discretisation, int field) {
  const Mesh *mesh = discretisation->mesh;
  double least = INFINITY;
  for (int d = 0; d < 2; d++)
    for (long i = 0; i < (long)mesh->owned_cells * a->result.size[d]; i++)
      if (a->cells[d][i] > 0) least = fmin(least, a->cells[d][i]);
  team_checkpoint(mesh->team);
  least = team_min(mesh->team, least);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const Site site = {discretisation->constants,
                       .location = cell_location(cell_groups(mesh, cell))};
    if (lives_at(&site, field)) continue;
    for (long i = 0; i < a->result.size[0]; i++)
      a->cells[0][(long)cell * a->result.size[0] + i] = IDLE_SHARE * least;
  }
}

// Hashes the weights rounded to 32 binary digits.
static uint64_t hash_weights(uint64_t hash, const double *weights, int count) {
  enum { DROPPED_BITS = 20 };
  for (int i = 0; i < count; i++) {
    uint64_t bits;
    memcpy(&bits, &weights[i], sizeof bits);
    hash = (hash << 23 | hash >> 41) +
           ((bits + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) * 0x9e3779b97f4a7c15U;
  }
  return hash_mix(hash, 0);
}

static void classify_cells(Pool *pool, Pool *scratch, Diagonals *result, int cell_count) {
  uint64_t *keys = NEW_ARRAY(scratch, uint64_t, cell_count);
  for (long f = 0; f < result->facet_count; f++)
    for (int d = 0; d < 2; d++) {
      uint64_t *key = &keys[result->facets[f].cell];
      *key = hash_weights(hash_mix(*key, (uint64_t)frame_code(result->facets[f].frame)),
                          result->traces[d] + f * result->trace_size[d], result->trace_size[d]);
    }
  KeyMap *classes = keymap_create(scratch, sizeof(uint64_t));
  int *cell_class = NEW_ARRAY(pool, int, cell_count),
      *class_cell = NEW_ARRAY(pool, int, cell_count);
  for (int cell = 0; cell < cell_count; cell++) {
    for (int d = 0; d < 2; d++)
      keys[cell] = hash_weights(keys[cell], result->cells[d] + (long)cell * result->size[d],
                                result->size[d]);
    cell_class[cell] = keymap_intern(classes, &keys[cell]);
    if (cell_class[cell] == result->class_count) class_cell[result->class_count++] = cell;
  }
  result->cell_class = cell_class;
  result->class_cell = class_cell;
}

Diagonals assemble_diagonals(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                             int field) {
  const Model *model = discretisation->model;
  const long cell_count = discretisation->mesh->cell_count;
  event_begin(EVENT_DIAGONALS);
  Assembly a = {.pool = pool};
  Pool *scratch = pool_create(pool);
  for (int d = 0; d < 2; d++) {
    const int k = field_form_degree(model, field) + d;
    a.frames[d] = reorientations_create(
        scratch, element_create(model->dim, k, model_field(model, field)->degree));
    a.result.size[d] = a.frames[d]->element.size;
    a.result.cells[d] = a.cells[d] = NEW_ARRAY(pool, double, cell_count *a.result.size[d]);
  }
  const KernelId id = {form_kind, KERNEL_DIAGONALS, field};
  Batches *cells = batches_create(scratch, discretisation, id, false, true),
          *facets = batches_create(scratch, discretisation, id, true, true);
  if (cells) assemble_cells(&a, cells);
  if (facets) assemble_facets(&a, facets, scratch);
  if (model_field(model, field)->in_count) weigh_idle_cells(&a, discretisation, field);
  classify_cells(pool, scratch, &a.result, (int)cell_count);
  event_end(EVENT_DIAGONALS, batches_flops(cells) + batches_flops(facets),
            (double)sizeof(double) * (double)cell_count * (a.result.size[0] + a.result.size[1]));
  pool_destroy(scratch);
  if (!isfinite(a.total)) fail_block_not_finite(pool, discretisation, field);
  team_checkpoint(discretisation->mesh->team);
  return a.result;
}

Diagonals potential_diagonals(Diagonals diagonals) {
  Diagonals seen = diagonals;
  for (int d = 0; d < 2; d++) {
    seen.cells[d] = d ? diagonals.cells[0] : NULL;
    seen.size[d] = d ? diagonals.size[0] : 0;
    seen.traces[d] = d ? diagonals.traces[0] : NULL;
    seen.trace_position[d] = d ? diagonals.trace_position[0] : NULL;
    seen.trace_size[d] = d ? diagonals.trace_size[0] : 0;
  }
  return seen;
}
