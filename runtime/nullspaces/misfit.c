#include "runtime/nullspaces/misfit.h"

#include "runtime/nullspaces/load_share.h"

// The shares that are worth a warning, and that are an error. The share by cells is the rougher.
#define NOTABLE_SHARE 1e-3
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

bool misfit_is_slight(Pool *pool, const Discretisation *discretisation, const Nullspace *n,
                      Vec source, Vec part) {
  const unsigned all_fields = (1U << discretisation->model->form->field_count) - 1;
  return is_slight(measure_share(pool, discretisation, n, all_fields, source, part));
}

static const char *give_verdict(Pool *pool, const Model *model, MisfitKind kind, unsigned fields,
                                Share share) {
  const bool is_tolerated = kind == MISFIT_MODES && is_hodge_laplacian(model, fields);
  const char *name = model->form->name, *along = describe(model, kind, fields);
  if (fmax(share.in_l2, share.by_cells) > LARGEST_SHARE && !is_tolerated)
    fail_input("%s: linear: the source does not fit the kernel of the singular operator, so there "
               "is no solution. About %.0f%% of it lies along %s",
               name, 100 * (share.in_l2 > LARGEST_SHARE ? share.in_l2 : share.by_cells), along);
  if (is_slight(share)) return NULL;
  return string_format(pool,
                       "%s: the operator is singular, and the solution is orthogonal to its "
                       "kernel. About %.3g%% of the source was dropped, as it lies along %s",
                       name, 100 * (share.in_l2 > NOTABLE_SHARE ? share.in_l2 : share.by_cells),
                       along);
}

const char *judge_misfit(Pool *results, const Discretisation *discretisation, const Nullspace *n,
                         MisfitKind kind, Vec source, Vec part) {
  const char *warning = NULL;
  for (int f = 0; f < discretisation->model->form->field_count; f++) {
    const unsigned fields = joined_fields(n, kind, f);
    if (!fields || first_field(fields) != f) continue;
    const Share share = measure_share(results, discretisation, n, fields, source, part);
    const char *own = give_verdict(results, discretisation->model, kind, fields, share);
    if (own) warning = own;
  }
  return warning;
}
