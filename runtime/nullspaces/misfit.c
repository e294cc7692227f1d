#include "runtime/nullspaces/misfit.h"

#include "compiler/model/gauge.h"
#include "runtime/nullspaces/load_share.h"
#include "runtime/nullspaces/source_terms.h"
#include "runtime/operators/fields.h"

#include <float.h>

// Shares of the source. Up to the first, a misfit is the error of the solves that made the source
// or the modes. The others are worth a warning, and are an error. The share by cells is the
// rougher.
#define TRIFLING_SHARE 1e-7
#define NOTABLE_SHARE_BY_CELLS 1e-2
#define LARGEST_SHARE 5e-2

static int first_field(unsigned fields) { return __builtin_ctz(fields); }

static bool is_hodge_laplacian(const Model *model, unsigned fields) {
  const int k = field_form_degree(model, first_field(fields));
  return model->form->unknown_count > 1 && k > 0 && k < model->dim;
}

static const char *describe(const Model *model, MisfitKind kind, unsigned fields) {
  const int field = first_field(fields), k = field_form_degree(model, field);
  if (kind == MISFIT_GRADIENTS)
    return model->form->fields[field].family == FAMILY_HCURL
               ? "gradients; where there is no mass term, a source must be divergence-free"
               : "curls; where there is no mass term, a source must be a gradient";
  if (k > 0 && k < model->dim)
    return "the harmonic forms that the domain's holes and floating conductors admit";
  return __builtin_popcount(fields) == 1 + model->form->is_complex
             ? "the constants; sources and boundary fluxes must balance"
             : "the motions that cost no energy; both forces and torques must balance";
}

// The fields that modes join to this one, or none if it has no part in the null space.
static unsigned joined_fields(const Nullspace *n, MisfitKind kind, int field) {
  const unsigned parts = n->vectors.is_complex ? 3U << (field & ~1) : 1U << field;
  if (kind == MISFIT_GRADIENTS) return n->gradients[field] ? parts : 0;
  unsigned fields = 0;
  for (int pass = 0; pass < MAX_FIELDS; pass++)
    for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
      if (mode->fields & (fields | parts)) fields |= mode->fields | parts;
  return fields;
}

static bool is_slight(Share share) {
  return !(share.in_l2 > NOTABLE_SHARE || share.by_cells > NOTABLE_SHARE_BY_CELLS);
}

bool load_is_slight(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                    Vec source, Vec load, double *share) {
  const unsigned all_fields = (1U << discretisation->model->form->field_count) - 1;
  Vec part = load_as_function(pool, discretisation, n, load);
  const Share measured =
      measure_share(pool, discretisation, n, all_fields, source, part, TRIFLING_SHARE);
  *share = measured.in_l2;
  return is_slight(measured);
}

typedef struct {
  Pool *pool;
  LinearSystem system;
  const Nullspace *nullspace;
  Misfit misfit;
  unsigned fields;
} Judgement;

static Vec part_of(const Judgement *j, Vec load) {
  Vec part = vector_like(j->pool, load);
  (j->misfit.kind == MISFIT_MODES ? nullspace_mode_part : nullspace_gradient_part)(j->nullspace,
                                                                                   load, part);
  return part;
}

static double norm_of(const Judgement *j, Vec part) {
  const Nullspace *n = j->nullspace;
  double squares[MAX_FIELDS], sum = 0;
  PETSC(MatMult(n->mass, part, n->weighted));
  fields_dot(&n->layout, part, n->weighted, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    if (j->fields >> f & 1) sum += pow(n->row_scales[f], 2) * squares[f];
  return sqrt(sum);
}

static Share share_of(const Judgement *j, Vec source, Vec part, double least) {
  return measure_share(j->pool, j->system.discretisation, j->nullspace, j->fields, source, part,
                       least);
}

// A term in the test function's derivative, such as a thermal strain or a magnetisation, balances
// itself. It must not hide the misfit of the other terms, so those are measured alone too.
static Share measure(const Judgement *j) {
  const Misfit *m = &j->misfit;
  if (!load_has_derivative_terms(j->system.discretisation->model))
    return share_of(j, m->source, m->part, TRIFLING_SHARE);
  const Share whole = share_of(j, m->source, m->part, ROUNDINGS * DBL_EPSILON);
  if (whole.in_l2 == 0) return whole;
  Vec values = source_values(j->pool, j->system, m->source), own = part_of(j, values);
  const Share alone =
      share_of(j, values, norm_of(j, own) < norm_of(j, m->part) ? own : m->part, TRIFLING_SHARE);
  if (alone.by_cells > whole.by_cells) return alone;
  return whole.in_l2 > TRIFLING_SHARE ? whole : (Share){0};
}

// A finer rule removes most of the error of quadrature, and none of a net force.
static bool is_quadrature_error(const Judgement *j) {
  Vec error = source_quadrature_error(j->pool, j->system);
  return !error || norm_of(j, part_of(j, error)) > norm_of(j, j->misfit.part) / 3;
}

static const char *give_verdict(Pool *results, const Judgement *j) {
  const Model *model = j->system.discretisation->model;
  const MisfitKind kind = j->misfit.kind;
  const Share share = measure(j);
  const bool is_tolerated = kind == MISFIT_MODES && is_hodge_laplacian(model, j->fields);
  const char *name = model->form->name, *along = describe(model, kind, j->fields);
  if (fmax(share.in_l2, share.by_cells) > LARGEST_SHARE && !is_tolerated)
    fail_input("%s: linear: the source does not fit the kernel of the singular operator, so there "
               "is no solution. About %.0f%% of it lies along %s",
               name, 100 * (share.in_l2 > LARGEST_SHARE ? share.in_l2 : share.by_cells), along);
  const bool is_net_load =
      j->misfit.is_exact && kind == MISFIT_MODES && !has_potentials(model, first_field(j->fields));
  if (share.in_l2 == 0 || (is_slight(share) && (!is_net_load || is_quadrature_error(j))))
    return NULL;
  return string_format(results,
                       "%s: the operator is singular, and the solution is orthogonal to its "
                       "kernel. About %.3g%% of the source was dropped, as it lies along %s",
                       name, 100 * (share.in_l2 > NOTABLE_SHARE ? share.in_l2 : share.by_cells),
                       along);
}

const char *judge_misfit(Pool *results, LinearSystem system, const Nullspace *n, Misfit misfit) {
  const char *warning = NULL;
  for (int f = 0; f < layout_field_count(system.layout); f++) {
    const unsigned fields = joined_fields(n, misfit.kind, f);
    if (!fields || first_field(fields) != f) continue;
    const Judgement judgement = {pool_create(results), system, n, misfit, fields};
    const char *own = give_verdict(results, &judgement);
    pool_destroy(judgement.pool);
    if (own) warning = own;
  }
  return warning;
}
