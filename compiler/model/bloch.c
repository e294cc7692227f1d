#include "compiler/model/bloch.h"

#include "compiler/language/complex.h"
#include "compiler/model/lower.h"

#include <math.h>

static const double *real_numbers(Model *model, const Tensor *value, const Syntax *at) {
  Tensor imaginary;
  const Tensor real = tensor_split(model->graph, value, &imaginary);
  if (!tensor_is_zero(&imaginary))
    syntax_fail(at, "this value is complex, but a Bloch factor must have a modulus of 1");
  const NodeList list = graph_closure(model->pool, model->graph, real.entry, real.rows);
  for (int i = 0; i < list.count; i++)
    if (is_leaf(list.nodes[i]) && !is_plain_number(model, list.nodes[i]))
      syntax_fail(at, "this value must be one for the whole mesh, so it may not use x, y, z, t, a "
                      "given field or a coefficient that is given by region");
  const double *numbers = evaluate_numbers(model->pool, model, real.entry, real.rows);
  for (int i = 0; i < real.rows; i++)
    if (!isfinite(numbers[i])) syntax_fail(at, "this value is not finite (NaN or infinite)");
  return numbers;
}

static void take_value(Model *model, const Syntax *syntax, Bloch *bloch) {
  const BlochSpec spec = model->form->bloch;
  const Tensor value = lower_value(model, SCOPE_DATA, syntax);
  const bool fits = value.rows == model->dim ||
                    (value.rows == MAX_DIM && model->form->mesh.surface_count),
             is_k = syntax == spec.k && value.rank == 1 && fits,
             is_m = syntax == spec.m && value.rank == 0;
  if (!is_k && !is_m)
    syntax_fail(syntax,
                "expected a vector k of %d for translated sides, or a number m for rotated ones, "
                "not %s",
                model->dim, shape_name(model->graph, &value));
  const double *numbers = real_numbers(model, &value, syntax);
  for (int i = 0; i < value.rows; i++) *(is_k ? &bloch->k[i] : &bloch->m) = numbers[i];
  bloch->is_in_whole_mesh |= value.rows > model->dim;
  *(is_k ? &bloch->k_place : &bloch->m_place) = syntax->place;
}

Bloch check_bloch(Model *model) {
  const BlochSpec spec = model->form->bloch;
  Bloch bloch = {0};
  if (spec.k) take_value(model, spec.k, &bloch);
  if (spec.m && spec.m != spec.k) take_value(model, spec.m, &bloch);
  return bloch;
}
