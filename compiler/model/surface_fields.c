#include "compiler/model/surface_fields.h"

#include "compiler/model/piecewise.h"
#include "compiler/model/sides.h"

SpaceSpec surface_space(SpaceSpec flat, const Region *surfaces, int count) {
  return (SpaceSpec){.family = flat.family,
                     .degree = flat.degree,
                     .components = flat.components > 1 ? MAX_DIM : flat.components,
                     .is_complex = flat.is_complex,
                     .on = surfaces,
                     .on_count = count};
}

FieldPart given_part(Pool *pool, const Given *given, int part) {
  FieldPart field = space_part(pool, given->name, &given->space, part);
  if (given->space.on_count) field.family = (Family)family_form_degree(field.family, 2);
  return field;
}

static Tensor along_normal(Graph *g, const Tensor *w, const Tensor *n) {
  return tensor_scale(g, tensor_inner(g, w, n, NULL).entry[0], n);
}

static Tensor on_surface(Graph *g, Family family, int derivative, Tensor w) {
  if (family == FAMILY_H1 && !derivative) return w;
  // The first two rows of the table are even in n, so any normal serves them.
  const Leaf normal = {.index = family >= FAMILY_HDIV ? NORMAL_OF_CELL : NORMAL_OF_TERM};
  const Tensor n = tensor_of_leaves(g, OP_NORMAL, normal, MAX_DIM);
  if (family == FAMILY_HDIV && !derivative) return tensor_cross(g, &w, &n, NULL);
  if (family >= FAMILY_HDIV) return tensor_inner(g, &w, &n, NULL);
  const Tensor across = along_normal(g, &w, &n);
  if (family == FAMILY_HCURL && derivative) return across;
  for (int i = 0; i < MAX_DIM; i++) w.entry[i] = subtract(g, w.entry[i], across.entry[i]);
  return w;
}

Tensor part_tensor(Model *model, Op role, int index, int derivative) {
  const Form *form = model->form;
  const Tensor w = field_tensor(model, role, index, derivative);
  const KnownFunction *known =
      index >= form->field_count ? &model->knowns[index - form->field_count] : NULL;
  if (!known || known->role != KNOWN_GIVEN || !form->given[known->source].space.on_count) return w;
  Graph *g = model->graph;
  const SpaceSpec *space = &form->given[known->source].space;
  const Support surface = {
      .on_facets = true, .regions = space->on, .count = space->on_count, .includes_boundary = true};
  const Expr is_on = indicator(model, &surface),
             missing =
                 make_leaf(g, OP_MISSING, (Leaf){.index = form->coefficient_count + known->source});
  Tensor value = on_surface(g, space->family, derivative, w);
  for (int i = 0; i < value.rows; i++)
    value.entry[i] = make(g, OP_SELECT, is_on, value.entry[i], missing);
  return value;
}

const Given *missing_given(const Model *model, Expr leaf) {
  const int given = leaf->leaf.index - model->form->coefficient_count;
  return given >= 0 ? &model->form->given[given] : NULL;
}

void refuse_surface_fields(const Model *model, const Expr *roots, int count, const Syntax *at) {
  const Form *form = model->form;
  for (int g = 0; g < form->given_count; g++) {
    const Given *given = &form->given[g];
    if (given->space.on_count && fields_read(model, roots, count) >> (form->unknown_count + g) & 1)
      syntax_fail(at,
                  "\"%s\" comes from a form on the surface \"%s\", so it exists only under ds and "
                  "in Dirichlet values on that surface",
                  given->name, given->space.on->name);
  }
}
