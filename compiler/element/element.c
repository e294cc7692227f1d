#include "compiler/element/element.h"

Element element_create(int dim, int k, int degree) {
  Element element = {.dim = dim, .k = k, .degree = degree};
  // Two-forms in 3D are ordered by their missing axis, like the vectors they stand for.
  for (int n = 0; n < 1 << dim; n++) {
    const int axes = k == 2 ? (1 << dim) - 1 - n : n;
    if (count_axes(axes) != k) continue;
    const int c = element.components++;
    int size = 1;
    for (int a = 0; a < MAX_DIM; a++) {
      element.extent[c][a] = a >= dim ? 1 : degree + !has_axis(axes, a);
      size *= element.extent[c][a];
    }
    element.r_axes[c] = axes;
    element.size += size;
    element.offset[c + 1] = element.size;
  }
  return element;
}

int element_component(const Element *element, int r_axes) {
  for (int c = 0; c < element->components; c++)
    if (element->r_axes[c] == r_axes) return c;
  return -1;
}

Dof element_dof(const Element *element, int position) {
  int c = 0;
  while (position >= element->offset[c + 1]) c++;
  const int *extent = element->extent[c], n = position - element->offset[c];
  return (Dof){c, {n % extent[0], n / extent[0] % extent[1], n / (extent[0] * extent[1])}};
}

int element_position(const Element *element, Dof dof) {
  const int *extent = element->extent[dof.component];
  return element->offset[dof.component] + dof.index[0] +
         extent[0] * (dof.index[1] + extent[1] * dof.index[2]);
}

int element_entity(const Element *element, Dof dof) {
  int along = element->r_axes[dof.component], corner = 0;
  for (int a = 0; a < element->dim; a++) {
    along |= (dof.index[a] >= 2) << a;
    corner |= (dof.index[a] == 1) << a;
  }
  return entity_through(corner, along);
}

int element_entity_size(const Element *element, int entity_dim) {
  const int k = element->k, p = element->degree;
  int size = 0;
  for (int c = 0; c < element->components; c++)
    if (element->r_axes[c] < 1 << entity_dim)
      size += integer_power(p, k) * integer_power(p - 1, entity_dim - k);
  return size;
}

const int *element_entity_positions(Pool *pool, const Element *element, int entity_dim) {
  const int entity = entity_through(0, (1 << entity_dim) - 1);
  int *positions = NEW_ARRAY(pool, int, element_entity_size(element, entity_dim)), count = 0;
  for (int position = 0; position < element->size; position++)
    if (element_entity(element, element_dof(element, position)) == entity)
      positions[count++] = position;
  return positions;
}

// Reversing an axis swaps the two end functions and multiplies the others by their parity. It also
// negates that axis's differential, and so does each exchange of two differentials.
static Signed reorient(const Element *element, Frame frame, Dof seen) {
  const int seen_axes = element->r_axes[seen.component];
  Dof own = {0};
  int own_axes = 0, sign_changes = 0;
  for (int a = 0; a < element->dim; a++) {
    const int axis = frame.axis[a], is_r = has_axis(seen_axes, a);
    int index = seen.index[a];
    if (has_axis(frame.flips, a)) {
      if (!is_r && index < 2) index = 1 - index;
      else sign_changes += index + is_r;
    }
    if (is_r) sign_changes += count_axes(own_axes >> axis);
    own_axes |= is_r << axis;
    own.index[axis] = index;
  }
  own.component = element_component(element, own_axes);
  return (Signed)element_position(element, own) | (sign_changes % 2 ? SIGN_BIT : 0);
}

Reorientations *reorientations_create(Pool *pool, Element element) {
  Reorientations *tables = NEW(pool, Reorientations);
  tables->pool = pool;
  tables->element = element;
  return tables;
}

const Signed *tabulate_reorientation(Reorientations *tables, Frame frame) {
  const Element *element = &tables->element;
  Signed *table = NEW_ARRAY(tables->pool, Signed, element->size);
  for (int position = 0; position < element->size; position++)
    table[position] = reorient(element, frame, element_dof(element, position));
  return tables->by_frame[frame_code(frame)] = table;
}
