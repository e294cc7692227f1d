#include "runtime/eigen/pencil.h"

typedef struct {
  const Layout *layout;
  Mat mass; // of the real part, which serves the imaginary part too
  Vec part, image;
} PartwiseMass;

static void multiply_partwise(void *context, Vec x, Vec y) {
  const PartwiseMass *m = context;
  PETSC(VecSet(y, 0));
  for (int f = 0; f < layout_field_count(m->layout); f++) {
    field_extract(m->layout, f, x, m->part);
    PETSC(MatMult(m->mass, m->part, m->image));
    field_add(m->layout, f, 1, m->image, y);
  }
}

static Mat mass_without_phase(Pool *pool, LinearSystem system) {
  const Team *team = system.discretisation->mesh->team;
  const Layout own = layout_of_field(system.layout->spaces[0], 0);
  PartwiseMass *m = NEW(pool, PartwiseMass);
  *m = (PartwiseMass){
      system.layout,
      action_matrix(pool, action_create(pool, system.discretisation,
                                        (KernelId){FORM_MASS, KERNEL_ACTION, 0}, &own)),
      vector_create(pool, team, own.size), vector_create(pool, team, own.size)};
  return vector_operator(pool, team, system.layout->size, multiply_partwise, m);
}

static FormKind mass_kind(const Form *form) {
  return form->field_count > 1 ? FORM_EIGEN_MASS : FORM_MASS;
}

const Pencil *pencil_create(Pool *pool, LinearSystem system) {
  const Form *form = system.discretisation->model->form;
  Pencil *p = NEW(pool, Pencil);
  *p = (Pencil){.form = form,
                .team = system.discretisation->mesh->team,
                .system = system,
                .mass = form_sum_matrix(pool, system.discretisation,
                                        (FormSum){{mass_kind(form)}, {1}, 1}, system.layout),
                .vectors = complex_vectors_create(pool, system.layout, form->is_complex, 1)};
  p->weight = form->is_complex ? mass_without_phase(pool, system) : p->mass;
  p->x = vector_like(pool, p->vectors.work);
  p->image = vector_like(pool, p->x);
  return p;
}

FormSum pencil_shifted(const Pencil *p, double pole) {
  return (FormSum){{FORM_BILINEAR, mass_kind(p->form)}, {1, -pole}, 2};
}

Dense pencil_columns(Pool *pool, const Pencil *p, int count) {
  return columns_create(pool, p->system.layout, p->form->is_complex, count);
}

void pencil_multiply(const Pencil *p, Mat matrix, Dense block, Dense images) {
  for (int j = 0; j < block.columns; j++) {
    column_get(p->system.layout, block, j, p->x);
    PETSC(MatMult(matrix, p->x, p->image));
    column_put(p->system.layout, images, j, p->image);
  }
}

double pencil_norm(const Pencil *p, Vec x) {
  PETSC(MatMult(p->weight, x, p->image));
  return sqrt(fabs(vector_dot(x, p->image)));
}

double pencil_gross_energy(const Pencil *p, Vec x) {
  fields_scramble(p->system.layout, 298, x, p->x);
  PETSC(MatMult(p->system.matrix, p->x, p->image));
  return cabs(complex_dot(&p->vectors, p->x, p->image));
}

double pencil_typical_value(const Pencil *p, Vec work) {
  fields_fill_random(p->system.layout, 299, work);
  return pencil_gross_energy(p, work) / pow(pencil_norm(p, work), 2);
}
