#include "compiler/codegen/kernel.h"

#include "compiler/codegen/point_matrix.h"
#include "compiler/language/calculus.h"
#include "compiler/model/gauge.h"
#include "compiler/model/globals.h"
#include "compiler/model/pullback.h"

typedef struct {
  const Model *model;
  int geometry_degree;
  Kernel *kernels;
  int count;
} List;

// p + 1 Gauss points are exact on parallelepipeds and keep the order on other straight cells.
static Rule default_rule(RuleKind kind, int degree, int geometry_degree) {
  return (Rule){kind, degree + 1 + geometry_degree / 2 + (kind == RULE_LOBATTO)};
}

static int highest_degree(const Form *form, unsigned parts) {
  int degree = 1;
  for (int f = 0; f < form->field_count; f++)
    if (parts >> f & 1 && form->fields[f].degree > degree) degree = form->fields[f].degree;
  return degree;
}

Rule model_rule(const Model *model, int geometry_degree) {
  const Rule given = model->form->quadrature;
  return given.count ? given
                     : default_rule(given.kind, highest_degree(model->form, ~0U), geometry_degree);
}

Element kernel_element(const Model *model, const Kernel *kernel, int argument, int derivative) {
  const bool is_coarse =
      kernel->id.kind == KERNEL_COARSE_ACTION && argument < model->form->field_count;
  return element_create(model->dim, field_form_degree(model, argument) + derivative,
                        is_coarse ? 1 : model_field(model, argument)->degree);
}

static Rule kernel_rule(const List *list, KernelId id) {
  const Form *form = list->model->form;
  if (id.kind == KERNEL_COARSE_ACTION && highest_degree(form, ~0U) > 1)
    return default_rule(RULE_GAUSS, 1, list->geometry_degree);
  Rule rule = model_rule(list->model, list->geometry_degree);
  // The error is unusually small at the operator's own points.
  if (id.form == FORM_ERROR && !form->quadrature.count) rule.count += 2;
  if (id.form == FORM_LINEAR_FINELY && rule.count + 2 <= MAX_POINTS) rule.count += 2;
  return rule;
}

static void add_output(const Model *model, Kernel *kernel, Leaf target, Expr value) {
  if (kernel->id.kind == KERNEL_DIAGONALS)
    value = differentiate(model->graph, value, make_leaf(model->graph, OP_TRIAL, target));
  // The user's forms vanish where a part does not live. Those that are derived here must too.
  if (kernel->id.kind != KERNEL_SUM && kernel->id.form != FORM_BILINEAR)
    value = make(model->graph, OP_SELECT, model->presence[target.index], value,
                 make_number(model->graph, 0));
  if (is_zero(value)) return;
  *APPEND(model->pool, kernel->outputs, kernel->output_count) = (Output){target, value};
  if (kernel->id.kind != KERNEL_SUM) kernel->writes |= 1U << target.index;
}

static void list_arguments(const Model *model, Kernel *kernel) {
  Pool *scratch = pool_create(model->pool);
  Expr *roots = NEW_ARRAY(scratch, Expr, kernel->output_count);
  for (int i = 0; i < kernel->output_count; i++) roots[i] = kernel->outputs[i].value;
  const NodeList list = graph_closure(scratch, model->graph, roots, kernel->output_count);
  bool is_read[MAX_ARGUMENTS] = {0};
  for (int i = 0; i < list.count; i++)
    if (is_leaf(list.nodes[i]) && list.nodes[i]->uses & USES_FIELD)
      is_read[list.nodes[i]->leaf.index] = true;
  for (int argument = 0; argument < MAX_ARGUMENTS; argument++) {
    if (!is_read[argument]) continue;
    if (argument < model->form->field_count) kernel->reads |= 1U << argument;
    else *APPEND(model->pool, kernel->knowns, kernel->known_count) = argument;
  }
  pool_destroy(scratch);
}

static void add_outputs(const Model *model, Kernel *kernel) {
  if (kernel->id.kind == KERNEL_SUM) {
    const Expr density = measure_density(model, kernel->on_facets);
    add_output(model, kernel, (Leaf){0},
               multiply(model->graph, density, pull_back(model, kernel->integrand)));
    return;
  }
  for (int field = 0; field < model->form->field_count; field++)
    for (int derivative = 0; derivative < 2 && field_components(model, field, derivative);
         derivative++) {
      const Tensor flux =
          reference_flux(model, kernel->integrand, kernel->on_facets, field, derivative);
      for (int c = 0; c < flux.rows; c++)
        add_output(model, kernel, (Leaf){field, c, derivative, 1}, flux.entry[c]);
    }
}

static void add_kernel(List *list, KernelId id, const char *name, Expr integrand, bool on_facets) {
  static const char *const endings[] = {"_action", "_coarse_action", "_diagonals", ""};
  const Model *model = list->model;
  const bool is_iterated = id.form == FORM_BILINEAR || id.form == FORM_EIGEN_MASS ||
                           id.form == FORM_EIGEN_STIFFNESS || id.form == FORM_EIGEN_DAMPING ||
                           (id.form == FORM_BLOCK && model->form->field_count > 1) ||
                           (id.form == FORM_MASS && model->eigen_mass);
  Kernel kernel = {
      .id = id,
      .on_facets = on_facets,
      .name = string_format(model->pool, "%s%s%s", name, endings[id.kind],
                            on_facets ? "_on_facets" : ""),
      .integrand = integrand,
      .rule = kernel_rule(list, id),
      .is_hot = is_iterated && id.kind == KERNEL_ACTION && !on_facets,
  };
  if (!is_zero(integrand)) add_outputs(model, &kernel);
  if (!kernel.output_count) return;
  list_arguments(model, &kernel);
  kernel.degree = id.kind == KERNEL_COARSE_ACTION ? 1 : highest_degree(model->form, kernel.writes);
  if (kernel.is_hot) store_point_matrix(model, &kernel);
  *APPEND(model->pool, list->kernels, list->count) = kernel;
}

static void add_kernels(List *list, KernelId id, const char *name, Integrand integrand) {
  add_kernel(list, id, name, integrand.cell, false);
  add_kernel(list, id, name, integrand.facet, true);
}

static void add_field_kernels(List *list, int f) {
  const Model *model = list->model;
  const Block *block = &model->blocks[f];
  const char *field = model->form->fields[f].name;
  const Integrand mass = {block->mass, gauge_facet_mass(model, f)};
  for (KernelKind kind = KERNEL_ACTION; kind <= KERNEL_DIAGONALS; kind++) {
    add_kernels(list, (KernelId){FORM_BLOCK, kind, f},
                string_format(model->pool, "preconditioner_%s", field), block->whole);
    // Removing potentials needs the mass's whole cycle, and measuring a source its diagonal.
    const bool needs_mass = has_released_derivation(model)
                                ? has_potentials(model, f) && model->form->field_count == 1
                                : has_potentials(model, f) || kind == KERNEL_DIAGONALS;
    if (kind == KERNEL_ACTION || needs_mass)
      add_kernels(list, (KernelId){FORM_MASS, kind, f},
                  string_format(model->pool, "mass_%s", field), mass);
  }
  if (has_potentials(model, f))
    add_kernels(list, (KernelId){FORM_ZEROTH_ORDER, KERNEL_COARSE_ACTION, f},
                string_format(model->pool, "zeroth_order_%s", field), block->zeroth_order);
  for (int derivative = 0; derivative < 2 && model->squared_error[f][derivative]; derivative++)
    add_kernel(list, (KernelId){FORM_ERROR, KERNEL_SUM, 2 * f + derivative},
               string_format(model->pool, "squared_error_%s%s", derivative ? "d" : "", field),
               model->squared_error[f][derivative], false);
}

bool load_has_derivative_terms(const Model *model) {
  const Integrand values = value_terms(model, model->linear, ~0U);
  return values.cell != model->linear.cell || values.facet != model->linear.facet;
}

static void add_singular_kernels(List *list) {
  const Model *model = list->model;
  unsigned fields = 0;
  for (int f = 0; f < model->form->field_count; f++)
    if (has_potentials(model, f)) fields |= 1U << f;
  if (fields)
    add_kernels(list, (KernelId){FORM_BILINEAR_VALUES, KERNEL_ACTION, 0}, "bilinear_values",
                value_terms(model, model->bilinear, fields));
  if (model->form->random_load) return;
  if (load_has_derivative_terms(model))
    add_kernels(list, (KernelId){FORM_LINEAR_VALUES, KERNEL_ACTION, 0}, "linear_values",
                value_terms(model, model->linear, ~0U));
  add_kernels(list, (KernelId){FORM_LINEAR_FINELY, KERNEL_ACTION, 0}, "linear_finely",
              model->linear);
}

static void add_border_kernels(List *list, BorderKind kind) {
  static const char *const forms[] = {"bilinear", "linear", "stiffness", "mass", "damping"};
  const Border *border = list->model->borders[kind];
  Pool *pool = list->model->pool;
  if (!border) return;
  add_kernels(list, (KernelId){FORM_BORDER_COLUMNS, KERNEL_ACTION, (int)kind},
              string_format(pool, "%s_columns", forms[kind]), border->columns);
  add_kernels(list, (KernelId){FORM_BORDER_ROWS, KERNEL_ACTION, (int)kind},
              string_format(pool, "%s_rows", forms[kind]), border->rows);
  add_kernels(list, (KernelId){FORM_BORDER_EQUATIONS, KERNEL_SUM, (int)kind},
              string_format(pool, "%s_equations", forms[kind]), border->equations);
}

static void add_pencil_kernels(List *list) {
  const Model *model = list->model;
  const PencilForms *pencil = &model->pencil;
  if (!model->eigen_mass || model->form->is_complex)
    add_kernels(list, (KernelId){FORM_EIGEN_MASS, KERNEL_ACTION, 0}, "mass", pencil->mass);
  if (model->eigen_mass) return;
  add_kernels(list, (KernelId){FORM_EIGEN_STIFFNESS, KERNEL_ACTION, 0}, "stiffness",
              pencil->stiffness);
  add_kernels(list, (KernelId){FORM_EIGEN_DAMPING, KERNEL_ACTION, 0}, "damping", pencil->damping);
}

Kernel *list_kernels(const Model *model, int geometry_degree, int *count) {
  const Form *form = model->form;
  List list = {.model = model, .geometry_degree = geometry_degree};
  add_kernels(&list, (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, "bilinear", model->bilinear);
  add_kernels(&list, (KernelId){FORM_LINEAR, KERNEL_ACTION, 0}, "linear", model->linear);
  for (int f = 0; f < form->field_count; f++) add_field_kernels(&list, f);
  for (int i = 0; i < model->functional_count; i++)
    add_kernels(&list, (KernelId){FORM_FUNCTIONAL, KERNEL_SUM, i},
                string_format(model->pool, "functional_%s", model->sums[i].name),
                model->sums[i].integrand);
  if (form->eigen_mass) add_pencil_kernels(&list);
  if (has_current_derivation(model) && !form->eigen_mass) add_singular_kernels(&list);
  for (BorderKind kind = 0; kind < BORDER_COUNT; kind++) add_border_kernels(&list, kind);
  *count = list.count;
  return list.kernels;
}
