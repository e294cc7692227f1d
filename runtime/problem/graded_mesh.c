#include "runtime/problem/graded_mesh.h"

#include "compiler/model/check.h"
#include "compiler/support/file.h"
#include "runtime/data/given.h"
#include "runtime/data/state_file.h"
#include "runtime/mesh/building/sharing.h"
#include "runtime/mesh/grading/grade.h"
#include "runtime/strategy/layer_plan.h"

#include <math.h>
#include <string.h>

// What the forms and the states that a form is given say about the mesh that they all share.
typedef struct {
  Pool *pool;
  const Model *reader;
  Singularities *found;
  const Given *given;      // the entry at hand
  const int *saved_layers; // those of a state, or NULL
  const char *state_path;
} Chain;

static void survey_given(Chain *chain, const Form *form);

static void survey_given_form(void *context) {
  Chain *chain = context;
  Pool *pool = chain->pool;
  const Given *given = chain->given;
  const Text text = file_read(pool, given->path, "form file", MAX_DOCUMENT_BYTES);
  const Form *form = form_read_with_given(pool, given_document(pool, given, text), given->path,
                                          path_folder(pool, given->path), read_given_space, NULL);
  if (form->mesh.surface_count && !chain->reader->form->mesh.surface_count) return;
  singularities_add(pool, chain->found,
                    check_form(pool, form, chain->reader->dim, chain->reader->abi));
  survey_given(chain, form);
}

// A given form that is faulty, or on another mesh, is refused later, with its own message.
static void survey_given(Chain *chain, const Form *form) {
  const Topology *topology = &chain->found->mesh->topology;
  for (const Given *given = form->given; given < form->given + form->given_count; given++) {
    if (given->result || given->space.is_global) continue;
    chain->given = given;
    Failure failure;
    if (given->source == GIVEN_FORM && !attempt(survey_given_form, chain, &failure) &&
        failure.kind != FAILURE_INPUT)
      fail_with(&failure);
    if (given->source != GIVEN_STATE || chain->saved_layers) continue;
    chain->saved_layers = state_file_layers(chain->pool, given, &chain->reader->form->mesh.grade,
                                            topology->start[topology->dim]);
    chain->state_path = given->path;
  }
}

// A state is of use only on its own mesh, so its layers come before those that the forms need.
static LayerPlan *plan_for_chain(Pool *pool, Singularities *found, const Model *model) {
  Chain chain = {.pool = pool_create(pool), .reader = model, .found = found};
  singularities_add(pool, found, model);
  survey_given(&chain, model->form);
  LayerPlan *plan = layer_plan_create(pool, &model->form->mesh.grade, found);
  const Topology *topology = &found->mesh->topology;
  const size_t size = (size_t)topology->start[topology->dim] * sizeof(int);
  if (chain.saved_layers && memcmp(plan->layers, chain.saved_layers, size) != 0) {
    memcpy(plan->layers, chain.saved_layers, size);
    plan->choices.count = 0;
    choices_add(&plan->choices, "grading", "that of the state",
                "%s was saved with as many layers, but at other edges", chain.state_path);
  }
  pool_destroy(chain.pool);
  return plan;
}

typedef struct {
  const BaseMesh *base;
  const int *layers;
} Layering;

static const BaseMesh *cut_layers(Pool *pool, void *layering) {
  const Layering *from = layering;
  return mesh_with_layers(pool, from->base, from->layers);
}

static const SharedBase *base_with_layers(Context *context, Pool *holder, const SharedBase *base,
                                          const int *layers) {
  const int count = base->mesh->topology.start[base->mesh->map.dim];
  bool has_layers = false;
  for (int e = 0; e < count; e++) has_layers |= layers[e] > 0;
  if (!has_layers) return base;
  Digest key = base->key;
  digest_add(&key, layers, (size_t)count * sizeof(int));
  const SharedBase *graded = recent_find(context->bases, key, holder);
  if (graded) return graded;
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, base->pool);
  Layering layering = {base->mesh, layers};
  return remember_base(context, pool,
                       base->mesh->surface
                           ? cut_layers(pool, &layering)
                           : build_once_a_machine(pool, context->team, cut_layers, &layering),
                       key);
}

// By entity of the ungraded mesh: whether it is a ridge that is strong or has layers, or a
// sector's axis, or a part of either.
static const bool *singular_entities(Pool *pool, const Singularities *found, const int *layers) {
  const Topology *topology = &found->mesh->topology;
  const int dim = topology->dim, per_cell = entities_per_cell(dim);
  bool *is_singular = NEW_ARRAY(pool, bool, topology->start[dim + 1]);
  for (long i = 0; i < (long)found->mesh->cell_count * per_cell; i++) {
    const int cell = (int)(i / per_cell), e = (int)(i % per_cell), entity = topology->entities[i];
    const int m = count_axes(entity_axes(e));
    const bool counts =
        m == dim - 2
            ? layers[entity] || found->by_ridge[entity - topology->start[dim - 2]].exponent < 1
            : m == dim - 1 && found->is_axis && found->is_axis[entity];
    if (!counts) continue;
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
  LayerPlan *plan = plan_for_chain(pool, found, model);
  team_checkpoint(context->team);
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
