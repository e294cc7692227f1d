#include "runtime/problem/graded_mesh.h"

#include "runtime/mesh/grading/grade.h"
#include "runtime/strategy/layer_plan.h"

#include <math.h>

static const SharedBase *base_with_layers(Context *context, Pool *holder, const SharedBase *base,
                                          const int *layers) {
  const Topology *topology = &base->mesh->topology;
  Digest key = base->key;
  digest_add(&key, layers, (size_t)topology->start[topology->dim] * sizeof(int));
  const SharedBase *graded = recent_find(context->bases, key, holder);
  if (graded) return graded;
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, base->pool);
  const BaseMesh *mesh = mesh_with_layers(pool, base->mesh, layers);
  return mesh == base->mesh ? base : remember_base(context, pool, mesh, key);
}

// By entity of the ungraded mesh: whether it is a ridge that is strong or has layers, or an end of
// one.
static const bool *singular_entities(Pool *pool, const Singularities *found, const int *layers) {
  const Topology *topology = &found->mesh->topology;
  const int dim = topology->dim, per_cell = entities_per_cell(dim);
  bool *is_singular = NEW_ARRAY(pool, bool, topology->start[dim + 1]);
  for (long i = 0; i < (long)found->mesh->cell_count * per_cell; i++) {
    const int cell = (int)(i / per_cell), e = (int)(i % per_cell), entity = topology->entities[i];
    if (count_axes(entity_axes(e)) != dim - 2 ||
        (!layers[entity] && found->by_ridge[entity - topology->start[dim - 2]].exponent >= 1))
      continue;
    for (int part = 0; part <= e; part++)
      is_singular[topology_entity(topology, cell, part)] |= entity_contains(e, part);
  }
  return is_singular;
}

static const bool *cells_at_singularities(Pool *pool, const Singularities *found, const int *layers,
                                          const BaseMesh *graded) {
  const int dim = graded->map.dim;
  const bool *is_singular = singular_entities(pool, found, layers);
  bool *touches = NEW_ARRAY(pool, bool, graded->cell_count);
  for (int cell = 0; cell < graded->cell_count; cell++)
    for (int corner = 0; corner < 1 << dim; corner++)
      touches[cell] |=
          is_singular[ungraded_entity(found->mesh, graded, cell, entity_through(corner, 0))];
  return touches;
}

static void record_outcome(Choices *choices, const Singularities *found, const BaseMesh *graded) {
  const BaseMesh *base = found->mesh;
  if (graded == base)
    choices_add(choices, "graded mesh", "unchanged", "%s",
                isinf(found->least_exponent) ? "no edge or corner is singular"
                                             : "no edge or corner gets a layer");
  else
    choices_add(choices, "graded mesh",
                string_format(choices->pool, "%d cells", graded->cell_count),
                "cut from %d cells, with each layer about %g times as thick as the last",
                base->cell_count, LAYER_RATIO);
  if (graded->map.degree > base->map.degree)
    choices_add(choices, "degree of the graded geometry",
                string_format(choices->pool, "%d", graded->map.degree),
                "cells of degree %d would not keep the shape of the curved cells that they cut",
                base->map.degree);
}

const SharedBase *base_graded(Context *context, Pool *holder, const SharedBase *base,
                              const Model *model) {
  base = base_before_grading(base);
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, base->pool);
  Singularities *found = singularities_create(pool, base->mesh);
  singularities_add(pool, found, model);
  LayerPlan *plan = layer_plan_create(pool, &model->form->mesh.grade, found);
  const SharedBase *cut = base_with_layers(context, pool, base, plan->layers);
  found->touches = cells_at_singularities(pool, found, plan->layers, cut->mesh);
  record_outcome(&plan->choices, found, cut->mesh);
  SharedBase *graded = NEW(pool, SharedBase);
  *graded = (SharedBase){pool, cut->mesh, cut->key, base, found, plan};
  return graded;
}

const SharedBase *base_graded_like(Pool *holder, const SharedBase *base, const SharedBase *graded) {
  base = base_before_grading(base);
  if (base->key.state != graded->ungraded->key.state) return base;
  pool_share(holder, graded->pool);
  return graded;
}
