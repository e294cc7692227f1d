#include "runtime/strategy/joined_masses.h"

#include "compiler/model/gauge.h"
#include "runtime/strategy/plan.h"

static Range mass_between(const SolverPlan *plan, int test, int trial) {
  return plan->cells->ranges.size[value_slot(test)][value_slot(trial)];
}

static double stiffness(const SolverPlan *plan, int field) {
  return greatest_size(plan->cells, derivative_slot(field), derivative_slot(field)) /
         pow(plan->length, 2);
}

// The product of the two ratios does not change with the units of either unknown or equation.
static double joining_ratio(const SolverPlan *plan, int f, int g) {
  return sqrt(mass_between(plan, f, g).least_nonzero / stiffness(plan, f) *
              mass_between(plan, g, f).least_nonzero / stiffness(plan, g));
}

static bool is_held_by_own_mass(const SolverPlan *plan, int field) {
  return mass_between(plan, field, field).least_magnitude > LEAST_FLOOR * stiffness(plan, field);
}

void warn_of_joined_masses(Pool *pool, const Model *model, SolverPlan *plan) {
  const Form *form = model->form;
  for (int f = 0; f < form->field_count; f++)
    for (int g = 0; g < f; g++) {
      const FieldPart *first = &form->fields[g], *second = &form->fields[f];
      if (first->unknown == second->unknown || first->family != second->family ||
          !has_potentials(model, f) || is_held_by_own_mass(plan, f) || is_held_by_own_mass(plan, g))
        continue;
      const double ratio = joining_ratio(plan, f, g);
      if (!(ratio < LEAST_FLOOR)) continue;
      plan->warning = string_format(
          pool,
          "%s: the term that joins \"%s\" and \"%s\" falls to %.1g of their stiffness. Where it "
          "does, their derivatives are right, but rounding decides their values. If they are the "
          "two parts of one complex field, write that field instead",
          form->name, form->unknowns[first->unknown].name, form->unknowns[second->unknown].name,
          ratio);
    }
}
