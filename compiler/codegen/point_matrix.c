#include "compiler/codegen/point_matrix.h"

#include "compiler/language/calculus.h"
#include "compiler/language/identity.h"
#include "compiler/model/pullback.h"

// Each output is the sum, over its own stretch of the lists, of an entry times an operand.
typedef struct {
  Pool *pool;
  const Model *model;
  Couplings couplings;
  Expr *entries, *operands;
  int count;
} Products;

static void add_product(Products *p, Expr entry, Expr operand) {
  if (is_zero(entry)) return;
  p->entries[p->count] = entry;
  p->operands[p->count++] = operand;
}

static Expr input(const Products *p, int field, int component, int derivative) {
  return make_leaf(p->model->graph, OP_TRIAL, (Leaf){field, component, derivative, 1});
}

// s, if the target's slot and the like slot of `field` are coupled by s times the identity, and s
// is constant in each cell and not plainly zero. Else NULL.
static Expr uniform_coupling(const Products *p, Leaf target, int field) {
  const Couplings *c = &p->couplings;
  const int row = c->start[value_slot(target.index) + target.derivative],
            column = c->start[value_slot(field) + target.derivative],
            size = field_components(p->model, field, target.derivative);
  const Expr *block = c->entries + row * c->size + column, s = block[0];
  for (int i = 0; i < size; i++)
    for (int j = 0; j < size; j++)
      if (i == j ? block[i * c->size + j] != s : !is_zero(block[i * c->size + j])) return NULL;
  return is_zero(s) || s->uses & USES_POINT ? NULL : s;
}

// The target's row of the matrix that a coefficient of 1 gives.
static Expr metric_row(const Model *model, Leaf target) {
  const Tensor u = field_tensor(model, OP_TRIAL, target.index, target.derivative),
               v = field_tensor(model, OP_TEST, target.index, target.derivative);
  const Expr product = tensor_inner(model->graph, &u, &v, NULL).entry[0];
  return reference_flux(model, product, false, target.index, target.derivative)
      .entry[target.component];
}

// A complex number s would store the metric G twice, as Re(s) G and Im(s) G. G (s u) stores it
// once, and takes fewer products. Returns the set of the parts that this has dealt with.
static unsigned add_complex_multiple(Products *p, Leaf target) {
  const Model *model = p->model;
  Graph *g = model->graph;
  if (!model->form->is_complex) return 0;
  const int d = target.derivative,
            real = target.index - model->form->fields[target.index].is_imaginary;
  const Expr on_real = uniform_coupling(p, target, real),
             on_imaginary = uniform_coupling(p, target, real + 1);
  if (!on_real || !on_imaginary) return 0;
  const Expr row = metric_row(model, target);
  for (int c = 0; c < field_components(model, real, d); c++)
    add_product(p, differentiate(g, row, input(p, target.index, c, d)),
                add(g, multiply(g, on_real, input(p, real, c, d)),
                    multiply(g, on_imaginary, input(p, real + 1, c, d))));
  return 3U << real;
}

static void add_row(Products *p, Output output) {
  const Model *model = p->model;
  const unsigned done = add_complex_multiple(p, output.target);
  Differentiator *row = differentiator_create(p->pool, model->graph, output.value);
  for (int field = 0; field < model->form->field_count; field++)
    for (int d = 0; d < 2; d++) {
      if (d == output.target.derivative && done >> field & 1) continue;
      for (int c = 0; c < field_components(model, field, d); c++)
        add_product(p, differentiator_run(row, input(p, field, c, d)), input(p, field, c, d));
    }
}

// What stands for entry i: the first entry that equals it up to sign, so that a symmetric matrix
// is stored once. A uniform entry is not stored at all.
static Expr stored_entry(Graph *graph, const Expr *entries, const uint64_t *residues, int i) {
  if (!(entries[i]->uses & USES_POINT)) return entries[i];
  if (residues[i] == 0) return make_number(graph, 0);
  int first = 0;
  while (residues[first] != residues[i] && residues[first] != negated_residue(residues[i])) first++;
  const Expr original = entries[first];
  const Expr load = original->uses & USES_POINT
                        ? make_leaf(graph, OP_STORED, (Leaf){.index = original->id})
                        : original;
  return residues[first] == residues[i] ? load : apply(graph, OP_NEG, load);
}

void store_point_matrix(const Model *model, Kernel *kernel) {
  Graph *g = model->graph;
  Products p = {.pool = pool_create(model->pool), .model = model};
  const int most = kernel->output_count * model->form->field_count * 2 * MAX_COMPONENTS;
  p.entries = NEW_ARRAY(p.pool, Expr, most);
  p.operands = NEW_ARRAY(p.pool, Expr, most);
  if (model->form->is_complex) p.couplings = couplings_of(p.pool, model, kernel->integrand);
  kernel->unstored =
      pool_copy(model->pool, kernel->outputs, (size_t)kernel->output_count, sizeof(Output));
  int *starts = NEW_ARRAY(p.pool, int, kernel->output_count + 1);
  for (int i = 0; i < kernel->output_count; i++) {
    add_row(&p, kernel->outputs[i]);
    starts[i + 1] = p.count;
  }
  const uint64_t *residues = expression_residues(p.pool, g, p.entries, p.count);
  for (int i = 0; i < kernel->output_count; i++) {
    Expr sum = make_number(g, 0);
    for (int j = starts[i]; j < starts[i + 1]; j++)
      sum = add(g, sum, multiply(g, stored_entry(g, p.entries, residues, j), p.operands[j]));
    kernel->outputs[i].value = sum;
  }
  pool_destroy(p.pool);
}
