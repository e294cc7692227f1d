#include "runtime/preconditioners/coupled/field_cycles.h"

#include "runtime/preconditioners/coupled/degree_transfer.h"
#include "runtime/strategy/plan.h"

typedef struct {
  double ratio; // 0 for a field that follows none of the set
  int leader;
  DegreeTransfer *transfer; // NULL if the two have one space
} Follower;

typedef struct {
  Layout layout;
  Mat cycles[MAX_FIELDS]; // NULL outside the set
  Phases phases;
  Follower followers[MAX_FIELDS];
  Vec r[MAX_FIELDS], x[MAX_FIELDS];
} FieldCycles;

// x_w += ratio x_u, which leaves the residual of w's equation as it is.
static void move_followers(const FieldCycles *c, Vec x) {
  for (int f = 0; f < layout_field_count(&c->layout); f++) {
    const Follower *w = &c->followers[f];
    if (w->ratio == 0) continue;
    field_extract(&c->layout, w->leader, x, c->r[w->leader]);
    if (w->transfer) degree_prolong(w->transfer, c->r[w->leader], c->r[f]);
    field_add(&c->layout, f, w->ratio, c->r[w->transfer ? f : w->leader], x);
  }
}

static void apply_cycles(void *context, Vec r, Vec x) {
  const FieldCycles *c = context;
  for (int f = 0; f < layout_field_count(&c->layout); f++) {
    if (!c->cycles[f]) continue;
    field_extract(&c->layout, f, r, c->r[f]);
    PETSC(MatMult(c->cycles[f], c->r[f], c->x[f]));
  }
  PETSC(VecSet(x, 0));
  phases_add(&c->phases, &c->layout, c->x, x);
  move_followers(c, x);
}

static Follower follower_of(Pool *pool, const FieldCycles *c, const Discretisation *discretisation,
                            int field) {
  Follower w = {.ratio = discretisation->plan->equations.leader_ratios[field],
                .leader = discretisation->model->blocks[field].elimination.leader};
  if (w.ratio == 0 || !c->cycles[w.leader]) return (Follower){0};
  const Space *own = field_space(&c->layout, field), *leaders = field_space(&c->layout, w.leader);
  if (!own || mesh_copies(own->mesh) != mesh_copies(leaders->mesh)) return (Follower){0};
  if (own == leaders) return w;
  if (own->constraints.is_inside) return (Follower){0}; // its idle interiors must stay zero
  const Layout from = layout_create(&leaders, 1), to = layout_create(&own, 1);
  w.transfer = degree_transfer_between(pool, &from, &to);
  return w;
}

typedef struct {
  const FieldCycles *cycles;
  Mat matrix;
  Vec moved;
} ReducedOperator;

static void multiply_with_followers(void *context, Vec x, Vec y) {
  const ReducedOperator *o = context;
  PETSC(VecCopy(x, o->moved));
  move_followers(o->cycles, o->moved);
  PETSC(MatMult(o->matrix, o->moved, y));
}

// A random vector is of high frequency, so it probes the terms that the cycles are right for.
static Phases probe_phases(Pool *pool, const FieldCycles *c, BlockedOperator problem) {
  const Team *team = problem.discretisation->mesh->team;
  Pool *scratch = pool_create(pool);
  Vec probes[MAX_FIELDS] = {0};
  for (int f = 0; f < layout_field_count(&c->layout); f++)
    if (c->cycles[f])
      vector_fill_random(field_space(&c->layout, f), SPAN_WHOLE, 5, probes[f] = c->x[f]);
  ReducedOperator reduced = {c, problem.matrix, vector_create(scratch, team, c->layout.size)};
  Mat matrix = vector_operator(scratch, team, c->layout.size, multiply_with_followers, &reduced);
  const Phases phases =
      estimate_phases(scratch, &c->layout, matrix, problem.blocks->matrices, probes,
                      !problem.discretisation->model->form->preconditioner);
  pool_destroy(scratch);
  return phases;
}

Mat field_cycles_create(Pool *pool, BlockedOperator problem, unsigned fields, Phases *phases) {
  const Team *team = problem.discretisation->mesh->team;
  const int count = layout_field_count(problem.layout);
  FieldCycles *c = NEW(pool, FieldCycles);
  c->layout = *problem.layout;
  for (int f = 0; f < count; f++) {
    if (!field_space(&c->layout, f)) continue;
    c->cycles[f] = fields >> f & 1 ? problem.blocks->cycles[f] : NULL;
    c->r[f] = vector_create(pool, team, space_size(field_space(&c->layout, f), SPAN_WHOLE));
    c->x[f] = c->cycles[f] ? vector_like(pool, c->r[f]) : NULL;
  }
  for (int f = 0; f < count; f++) c->followers[f] = follower_of(pool, c, problem.discretisation, f);
  *phases = c->phases = probe_phases(pool, c, problem);
  return vector_operator(pool, team, c->layout.size, apply_cycles, c);
}
