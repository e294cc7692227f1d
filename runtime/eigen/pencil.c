#include "runtime/eigen/pencil.h"

// A matrix that acts on each part by itself. It is made when it is first applied.
typedef struct {
  Pool *pool;
  LinearSystem system;
  FormKind form;
  Mat matrices[MAX_FIELDS];
  Vec parts[MAX_FIELDS], images[MAX_FIELDS];
} Partwise;

// The parts of an unknown have one form, and so in one space they have one matrix.
static void create_part(Partwise *m, int field) {
  const Discretisation *discretisation = m->system.discretisation;
  const FieldPart *fields = discretisation->model->form->fields;
  const Space *space = field_space(m->system.layout, field);
  if (field && fields[field].unknown == fields[field - 1].unknown &&
      space == field_space(m->system.layout, field - 1)) {
    m->matrices[field] = m->matrices[field - 1];
    m->parts[field] = m->parts[field - 1];
    m->images[field] = m->images[field - 1];
    return;
  }
  const Layout own = layout_of_field(space, field);
  m->matrices[field] =
      action_matrix(m->pool, action_create(m->pool, discretisation,
                                           (KernelId){m->form, KERNEL_ACTION, field}, &own));
  m->parts[field] = vector_create(m->pool, discretisation->mesh->team, own.size);
  m->images[field] = vector_like(m->pool, m->parts[field]);
}

static void multiply_partwise(void *context, Vec x, Vec y) {
  Partwise *m = context;
  const Layout *layout = m->system.layout;
  const double *row_scales = m->system.discretisation->plan->row_scales;
  PETSC(VecSet(y, 0));
  for (int f = 0; f < layout_field_count(layout); f++) {
    if (!field_space(layout, f)) continue;
    if (!m->matrices[f]) create_part(m, f);
    field_extract(layout, f, x, m->parts[f]);
    PETSC(MatMult(m->matrices[f], m->parts[f], m->images[f]));
    field_add(layout, f, m->form == FORM_BLOCK ? fabs(row_scales[f]) : 1, m->images[f], y);
  }
}

static Mat partwise_matrix(Pool *pool, LinearSystem system, FormKind form) {
  Partwise *m = NEW(pool, Partwise);
  *m = (Partwise){.pool = pool, .system = system, .form = form};
  return vector_operator(pool, system.discretisation->mesh->team, system.layout->size,
                         multiply_partwise, m);
}

static FormKind stiffness_kind(const Model *model) {
  return model->eigen_mass ? FORM_BILINEAR : FORM_EIGEN_STIFFNESS;
}

static FormKind mass_kind(const Model *model) {
  return model->eigen_mass && !model->form->is_complex ? FORM_MASS : FORM_EIGEN_MASS;
}

static Mat form_matrix(Pool *pool, LinearSystem system, FormKind form) {
  return form_sum_matrix(pool, system.discretisation, (FormSum){{form}, {1}, 1}, system.layout);
}

const Pencil *pencil_create(Pool *pool, LinearSystem system) {
  const Model *model = system.discretisation->model;
  const Form *form = model->form;
  system.matrix = form_matrix(pool, system, stiffness_kind(model));
  Pencil *p = NEW(pool, Pencil);
  *p = (Pencil){.form = form,
                .plan = &system.discretisation->plan->eigen,
                .team = system.discretisation->mesh->team,
                .system = system,
                .mass = form_matrix(pool, system, mass_kind(model)),
                .damping =
                    form->eigen_damping ? form_matrix(pool, system, FORM_EIGEN_DAMPING) : NULL,
                .blocks = partwise_matrix(pool, system, FORM_BLOCK),
                .vectors = complex_vectors_create(pool, system.layout, form->is_complex, 1)};
  p->weight =
      form->is_complex && p->plan->is_plain ? partwise_matrix(pool, system, FORM_MASS) : p->mass;
  p->x = vector_like(pool, p->vectors.work);
  p->image = vector_like(pool, p->x);
  return p;
}

void fill_start_vector(const Layout *layout, int seed, Vec x) {
  double factors[MAX_FIELDS];
  for (int f = 0; f < MAX_FIELDS; f++)
    factors[f] = f ? hash_uniform(hash_mix((uint64_t)seed, (uint64_t)(MAX_GLOBALS + f))) : 1;
  fields_fill_random(layout, seed, x);
  fields_scale(layout, factors, x);
}

FormSum pencil_shifted(const Pencil *p, double pole) {
  const Model *model = p->system.discretisation->model;
  return (FormSum){{stiffness_kind(model), mass_kind(model), FORM_EIGEN_DAMPING},
                   {1, p->damping ? -pole * pole : -pole, pole},
                   p->damping ? 3 : 2};
}

double complex pencil_product(const Pencil *p, Mat matrix, Vec a, Vec b) {
  PETSC(MatMult(matrix, b, p->image));
  return complex_dot(&p->vectors, a, p->image);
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
  return cabs(pencil_product(p, p->system.matrix, p->x, p->x));
}

static double value_of_rough(const Pencil *p, Vec x) {
  return pencil_gross_energy(p, x) / cabs(pencil_product(p, p->mass, x, x));
}

// A system's unknowns have different units, and some have a stiffness only through the others. So
// each is tried alone, on its block of the preconditioner.
static double typical_value_of_system(const Pencil *p, Vec work) {
  const Layout *layout = p->system.layout;
  double greatest = 0;
  for (const Unknown *u = p->form->unknowns; u < p->form->unknowns + p->form->unknown_count; u++) {
    fields_fill_random(layout, 299, p->x);
    PETSC(VecSet(work, 0));
    fields_copy(layout, p->x, work);
    fields_keep(layout, ((1U << space_part_count(&u->space)) - 1) << u->first_field, work);
    const double value = cabs(pencil_product(p, p->blocks, work, work)) /
                         fabs(p->system.discretisation->plan->row_scales[u->first_field]) /
                         cabs(pencil_product(p, p->mass, work, work));
    if (isfinite(value)) greatest = fmax(greatest, value);
  }
  return greatest > 0 ? greatest : p->plan->scale;
}

double pencil_typical_value(const Pencil *p, Vec work) {
  if (p->form->all_unknown_count > 1) return typical_value_of_system(p, work);
  fields_fill_random(p->system.layout, 299, work);
  return value_of_rough(p, work);
}

double pencil_greatest_value(const Pencil *p, Vec work) {
  const double typical = pencil_typical_value(p, work);
  if (p->form->all_unknown_count > 1) return typical;
  PETSC(MatMult(p->system.matrix, work, p->x));
  PETSC(VecNormalize(p->x, NULL));
  PETSC(VecCopy(p->x, work));
  const double stiffest = value_of_rough(p, work);
  return isfinite(stiffest) ? fmax(typical, stiffest) : typical;
}
