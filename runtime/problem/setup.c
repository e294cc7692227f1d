#include "runtime/problem/setup.h"

#include "compiler/model/fingerprint.h"
#include "runtime/direct/factor.h"
#include "runtime/nullspaces/null_search.h"
#include "runtime/operators/dirichlet.h"
#include "runtime/operators/known.h"
#include "runtime/spaces/images.h"

#include <string.h>

// Parts with equal keys have one space.
static Digest space_key(const Job *job, int field) {
  const FieldPart *part = &job->form->fields[field];
  const Constraints *constraints = &job->constraints[field];
  Digest key = digest_start();
  digest_add(&key, (int[]){(int)part->family, part->degree, constraints->on_exterior},
             3 * sizeof(int));
  digest_add(&key, constraints->by_facet_groups, (size_t)job->base->mesh->set_count * sizeof(int));
  if (constraints->twists) {
    const GroupLinks *links = &constraints->twists->links;
    digest_add(&key, (int[]){links->size, links->is_complex}, 2 * sizeof(int));
    digest_add(&key, links->by_link, (size_t)links->link_count * sizeof(Twist));
  }
  if (constraints->pins)
    digest_add(&key, constraints->pins->by_entity,
               (size_t)constraints->pins->entity_count * sizeof(int));
  for (const Region *volume = part->in; volume < part->in + part->in_count; volume++) {
    digest_add_string(&key, volume->name);
    digest_add_number(&key, volume->is_tag);
  }
  return key;
}

static Digest spaces_key(const Job *job) {
  // Cached spaces keep their mesh alive, so its address stands for it.
  Digest key = digest_start();
  digest_add(&key, (uintptr_t[]){(uintptr_t)job->discretisation.mesh}, sizeof(uintptr_t));
  digest_add_number(&key, job->discretisation.module->simd->lanes);
  digest_add_number(&key, job->form->global_count);
  for (int f = 0; f < job->form->field_count; f++)
    digest_add(&key, (Digest[]){space_key(job, f)}, sizeof(Digest));
  digest_add(&key, job->groups, sizeof job->groups);
  return team_digest(job->discretisation.mesh->team, key);
}

static Layout create_layout(Pool *pool, const Job *job) {
  const Space *spaces[MAX_FIELDS];
  for (int f = 0; f < job->form->field_count; f++) {
    int first = 0;
    while (space_key(job, first).state != space_key(job, f).state) first++;
    spaces[f] = first < f ? spaces[first]
                          : (job->constraints[f].twists ? twisted_space_create : space_create)(
                                pool, job->discretisation.mesh, job->discretisation.module->simd,
                                field_form_degree(job->model, f), job->form->fields[f].degree,
                                job->constraints[f]);
  }
  Layout layout = layout_create(spaces, job->form->field_count);
  memcpy(layout.groups, job->groups, sizeof layout.groups);
  return layout;
}

const Spaces *job_spaces(Context *context, Pool *holder, const Job *job) {
  const Digest key = spaces_key(job);
  Spaces *spaces = recent_find(context->layouts, key, holder);
  if (spaces) return spaces;
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, job->pool);
  spaces = NEW(pool, Spaces);
  const Layout fields = create_layout(pool, job);
  *spaces = (Spaces){pool, key, layout_with_globals(&fields, job->form->global_count), fields,
                     NEW(pool, BoundaryValues)};
  spaces->boundary->state = state_create(pool, &spaces->layout);
  recent_add(context->layouts, key, pool, spaces, 8 * job->budget.dofs);
  return spaces;
}

static void digest_roots(Digest *key, const Job *job, const Expr *roots, int count,
                         ConstantIdentity identity) {
  for (int i = 0; i < count; i++) {
    digest_expression(key, job->model, roots[i], identity);
    if (identity == CONSTANTS_BY_VALUE)
      digest_known_data(key, job->discretisation.constants, roots[i]);
  }
}

static void digest_integrand(Digest *key, const Job *job, Integrand integrand,
                             ConstantIdentity identity) {
  digest_roots(key, job, (Expr[]){integrand.cell, integrand.facet}, 2, identity);
}

static Digest digest_setup(const Job *job, const Spaces *spaces, ConstantIdentity identity) {
  const Form *form = job->form;
  const Rule rule = model_rule(job->model, job->program.geometry_degree);
  Digest key = spaces->key;
  digest_add(&key,
             (int[]){(int)rule.kind, rule.count, (int)form->solver.relaxation,
                     (int)form->solver.vertex_factor, (int)form->solver.coarse,
                     form->eigen_mass != NULL, form->preconditioner != NULL, job->model->abi},
             8 * sizeof(int));
  digest_integrand(&key, job, job->model->bilinear, identity);
  if (form->eigen_mass) {
    digest_add_number(&key, job->discretisation.plan->eigen.pole);
    digest_integrand(&key, job, job->model->pencil.mass, identity);
  }
  for (int f = 0; f < form->field_count; f++)
    digest_integrand(&key, job, job->model->blocks[f].whole, identity);
  return team_digest(job->discretisation.mesh->team, key);
}

Digest job_setup_key(const Job *job, const Spaces *spaces) {
  return digest_setup(job, spaces, CONSTANTS_BY_VALUE);
}

Digest job_setup_kind(const Job *job, const Spaces *spaces) {
  return digest_setup(job, spaces, CONSTANTS_BY_PLACE);
}

static FoundNullspace search_nullspace(Pool *holder, const Job *job, const Spaces *spaces,
                                       const Preconditioner *preconditioner) {
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, job->pool);
  pool_share(pool, spaces->pool);
  return (FoundNullspace){
      pool, find_nullspace(pool, &job->discretisation, &spaces->fields, preconditioner)};
}

static const Preconditioner *factor_operator(Pool *pool, const Job *job, const Spaces *spaces) {
  const FactorRequest request = {.sum = {{FORM_BILINEAR}, {1}, 1}, .shift = FACTOR_SHIFT};
  const Factor *factor = factor_create(pool, &job->discretisation, &spaces->fields, request);
  if (!factor)
    fail_input("%s: the operator is singular: its factor has a pivot that is exactly zero",
               job->form->bilinear->place);
  Preconditioner *p = NEW(pool, Preconditioner);
  *p = (Preconditioner){.inverse = factor_scaling(factor),
                        .operator_inverse = factor_inverse(factor),
                        .factor = factor,
                        .view = {.pool = pool, .factor_nonzeros = factor_nonzeros(factor)}};
  p->view.choices.pool = pool;
  solver_view_add(&p->view, NULL, factor_describe(pool, factor));
  return p;
}

static const SolverSetup *setup_create(Context *context, Pool *pool, const Job *job,
                                       const Spaces *spaces, Strategy strategy,
                                       FoundNullspace known) {
  context->setups_made++;
  pool_share(pool, job->pool);
  pool_share(pool, spaces->pool);
  SolverSetup *setup = NEW(pool, SolverSetup);
  Preconditioner *p =
      pool_copy(pool,
                strategy == STRATEGY_DIRECT
                    ? factor_operator(pool, job, spaces)
                    : preconditioner_create(pool, &job->discretisation, &spaces->fields),
                1, sizeof *p);
  const Choices of_setup = p->view.choices;
  p->view.choices = (Choices){.pool = pool};
  choices_add_all(&p->view.choices, &job->discretisation.plan->choices);
  choices_add_all(&p->view.choices, &of_setup);
  setup->preconditioner = p;
  if (known.nullspace) {
    pool_share(pool, (setup->found = known).pool);
    setup->nullspace = nullspace_borrow(pool, known.nullspace, &job->discretisation);
  } else if (!job->form->eigen_mass) {
    setup->found = search_nullspace(pool, job, spaces, setup->preconditioner);
    setup->nullspace = setup->found.nullspace;
  }
  team_checkpoint(context->team);
  return setup;
}

// No later call meets the Jacobian at a Newton iterate again, so its set-up stays out of the cache.
const SolverSetup *job_setup_by(Context *context, Pool *holder, const Job *job,
                                const Spaces *spaces, Strategy strategy, FoundNullspace known) {
  if (job->model->is_nonlinear) return setup_create(context, holder, job, spaces, strategy, known);
  Digest key = job_setup_key(job, spaces);
  digest_add_number(&key, strategy);
  const SolverSetup *setup = recent_find(context->setups, key, holder);
  context->reused_setup = setup && !context->setups_made;
  if (setup) return setup;
  const double bytes = job_setup_bytes(context, job, strategy);
  recent_make_room(context->setups, bytes);
  Pool *pool = pool_create_shared(holder);
  setup = setup_create(context, pool, job, spaces, strategy, known);
  recent_add(context->setups, key, pool, (void *)setup, bytes);
  return setup;
}

const SolverSetup *job_setup(Context *context, Pool *holder, const Job *job, const Spaces *spaces) {
  return job_setup_by(context, holder, job, spaces, STRATEGY_MULTIGRID, (FoundNullspace){0});
}

double job_setup_bytes(Context *context, const Job *job, Strategy strategy) {
  const bool has_turned =
      strategy == STRATEGY_DIRECT && job->discretisation.plan->strategy != strategy;
  return job->budget.bytes + (has_turned ? job_factor_cost(context, job).bytes : 0);
}

static Digest dirichlet_key(const Job *job) {
  Digest key = digest_start();
  for (int d = 0; d < job->form->dirichlet_count; d++)
    for (int f = 0; f < job->form->field_count; f++) {
      const Tensor *value = dirichlet_value(job->model, d, f);
      digest_add_number(&key, value->rows);
      digest_roots(&key, job, value->entry, value->rows, CONSTANTS_BY_VALUE);
    }
  return team_digest(job->discretisation.mesh->team, key);
}

static void copy_boundary_values(const State *from, State *to) {
  for (int f = 0; f < MAX_FIELDS && from->fields[f].space; f++)
    memcpy(to->fields[f].local, from->fields[f].local,
           (size_t)from->fields[f].space->local_size * sizeof(double));
}

State job_boundary_state(Pool *pool, const Job *job, const Spaces *spaces) {
  State state = state_create(pool, &spaces->layout);
  BoundaryValues *last = spaces->boundary;
  const Digest key = dirichlet_key(job);
  if (key.state == last->key.state) {
    copy_boundary_values(&last->state, &state);
    return state;
  }
  impose_dirichlet_values(pool, &job->discretisation, &state);
  copy_boundary_values(&state, &last->state);
  last->key = key;
  return state;
}

Mat job_operator(Pool *pool, const Job *job, const Spaces *spaces) {
  return action_matrix(pool,
                       action_create(pool, &job->discretisation,
                                     (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &spaces->layout));
}
