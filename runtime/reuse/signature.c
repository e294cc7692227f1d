#include "runtime/reuse/signature.h"

#include "runtime/strategy/mass_support.h"

#include <float.h>

static void add_size(Pool *pool, Signature *l, double size) {
  digest_add_number(&l->kind, (size > 0) - (size < 0));
  if (size != 0) *APPEND(pool, l->sizes, l->size_count) = fabs(size);
}

// The survey's ranges miss a region whose value lies between those of two others.
static void add_constants(Pool *pool, Signature *l, const Model *model) {
  const NodeList list =
      graph_closure(pool, model->graph, (Expr[]){model->bilinear.cell, model->bilinear.facet}, 2);
  for (int n = 0; n < list.count; n++) {
    if (list.nodes[n]->op != OP_CONSTANT) continue;
    const Constant *constant = &model->constants[list.nodes[n]->leaf.index];
    add_size(pool, l, constant->number);
    for (int i = 0; i < constant->row_count; i++) {
      digest_add_string(&l->kind, constant->rows[i].region.name);
      add_size(pool, l, constant->rows[i].value);
    }
  }
}

static void add_ranges(Pool *pool, Signature *l, const CouplingSurvey *survey, int slot_count) {
  for (int a = 0; a < slot_count; a++)
    for (int b = 0; b < slot_count; b++) {
      const Range range = survey->ranges.size[a][b];
      add_size(pool, l, range_size(range));
      add_size(pool, l, isfinite(range.least_magnitude) ? range.least_magnitude : 0);
    }
}

static void add_mass_support(Pool *pool, Signature *l, const Discretisation *d, int field) {
  const int k = field_form_degree(d->model, field);
  if (k == 0 || k == d->model->dim || !value_may_go_unread(d->model->form, d->plan, field)) return;
  const MassSupport mass_support = find_mass_support(pool, d, field, true);
  digest_add(&l->kind, mass_support.by_cell,
             (size_t)d->mesh->base->cell_count << d->mesh->dim * mass_support.refinements);
}

static void add_properties(Pool *pool, Signature *l, const Discretisation *d) {
  const SolverPlan *plan = d->plan;
  const int count = d->model->form->field_count;
  digest_add(&l->kind, (bool[]){plan->is_self_adjoint, plan->is_positive}, 2 * sizeof(bool));
  add_ranges(pool, l, plan->cells, 2 * count);
  add_ranges(pool, l, plan->facets, 2 * count);
  for (int f = 0; f < count; f++) {
    const MassLevels mass = plan->mass[f];
    digest_add(&l->kind, (bool[]){mass.floor > 0, mass.level_count > 0}, 2 * sizeof(bool));
    add_size(pool, l, plan->row_scales[f]);
    add_mass_support(pool, l, d, f);
  }
}

Signature signature_of(Pool *pool, const Job *job, const Spaces *spaces) {
  Signature l = {job_setup_key(job, spaces), .kind = job_setup_kind(job, spaces)};
  add_constants(pool, &l, job->model);
  add_properties(pool, &l, &job->discretisation);
  l.kind = team_digest(job->discretisation.mesh->team, l.kind);
  return l;
}

double signature_distance(const Signature *a, const Signature *b) {
  if (a->exact.state == b->exact.state) return 1;
  if (a->kind.state != b->kind.state) return INFINITY;
  double distance = 1 + DBL_EPSILON;
  for (int i = 0; i < a->size_count; i++)
    distance = fmax(distance, fmax(a->sizes[i] / b->sizes[i], b->sizes[i] / a->sizes[i]));
  return distance;
}

// Gradients, constants, harmonic forms and rigid motions do. A mode that joins two unknowns, or
// that of a flow, has the coefficients in its shape, and a faint mass is part of the solve.
bool nullspace_outlasts_changes(const Job *job, const Nullspace *n) {
  if (!n) return true;
  const Form *form = job->form;
  const bool is_flow = !job->discretisation.plan->is_self_adjoint && !form->is_complex;
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++) {
    const int unknown = form->fields[__builtin_ctz(mode->fields)].unknown;
    for (int f = 0; f < form->field_count; f++)
      if (mode->fields >> f & 1 && (is_flow || form->fields[f].unknown != unknown)) return false;
  }
  return !n->faint;
}
