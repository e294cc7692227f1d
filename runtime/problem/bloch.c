#include "runtime/problem/bloch.h"

#include "runtime/mesh/building/surface.h"

#include <math.h>
#include <string.h>

// A phase is a multiple of pi if it is within the first share of its own size from one, or within
// the second number. A small k is thus kept, but not the rounding of a zero such as sin(pi).
#define PHASE_PRECISION 1e-9
#define PHASE_ROUNDING 1e-12

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static bool is_along(const double *vector, const double *axis) {
  return dot(vector, vector) - pow(dot(vector, axis), 2) <=
         pow(PERIOD_TOLERANCE, 2) * dot(vector, vector);
}

// The factors along two paths to one image agree if k lies along every axis, and m has one axis.
static void require_one_axis(Bloch bloch, Periods periods) {
  const Period *first = NULL;
  for (const Period *p = periods.by_link; p < periods.by_link + periods.count; p++) {
    if (p->angle == 0) continue;
    if (!first) first = p;
    if (!is_along(bloch.k, p->axis))
      fail_input("%s: some sides are rotated about the direction (%.4g, %.4g, %.4g), so k must lie "
                 "along it; a number m gives rotated sides a phase",
                 bloch.k_place, p->axis[0], p->axis[1], p->axis[2]);
    if (bloch.m != 0 && !is_along(first->axis, p->axis))
      fail_input("%s: the sides are rotated about axes that are not parallel, so no one m serves",
                 bloch.m_place);
  }
}

static void require_suitable_joins(Bloch bloch, Periods periods, const BaseMesh *base) {
  const char *place = bloch.k_place ? bloch.k_place : bloch.m_place;
  if (place && !periods.count)
    fail_input("%s: %s has no joined sides to take the factor; join them with mesh.periodic, or "
               "with mesh.box.periodic. The sides of a periodic MFEM mesh cannot take one",
               place, base->name);
  bool turns = false, moves = false;
  for (const Period *p = periods.by_link; p < periods.by_link + periods.count; p++) {
    turns |= p->angle != 0;
    moves |= dot(p->shift, p->shift) > pow(PERIOD_TOLERANCE * base->diameter, 2) ||
             (p->angle == 0 && !base->has_turned_seam);
  }
  if (bloch.m != 0 && !turns)
    fail_input("%s: a number is for rotated sides, but those of %s are translated; give a vector k",
               bloch.m_place, base->name);
  if (dot(bloch.k, bloch.k) > 0 && turns && !moves)
    fail_input("%s: a vector is for translated sides, but those of %s are rotated; give a number m",
               bloch.k_place, base->name);
  require_one_axis(bloch, periods);
}

static bool is_real_factor(double phase) { return phase == M_PI * round(phase / M_PI); }

static Bloch in_axes_of(const BaseMesh *base, Bloch given) {
  Bloch bloch = given;
  for (int c = 0; c < MAX_DIM && given.is_in_whole_mesh && base->surface; c++)
    bloch.k[c] = c < base->map.dim ? dot(given.k, base->surface->axes[c]) : 0;
  return bloch;
}

BlochFactors bloch_factors(Pool *pool, Model *model, const BaseMesh *base) {
  const Bloch bloch = in_axes_of(base, check_bloch(model));
  BlochFactors factors = {.periods = mesh_periods(pool, base)};
  require_suitable_joins(bloch, factors.periods, base);
  factors.phases = NEW_ARRAY(pool, double, factors.periods.count);
  for (int i = 0; i < factors.periods.count; i++) {
    const Period *period = &factors.periods.by_link[i];
    const double phase = dot(bloch.k, period->shift) + bloch.m * period->angle,
                 nearest = M_PI * round(phase / M_PI),
                 size = sqrt(dot(bloch.k, bloch.k) * dot(period->shift, period->shift)) +
                        fabs(bloch.m * period->angle);
    factors.phases[i] =
        fabs(phase - nearest) <= PHASE_PRECISION * size + PHASE_ROUNDING ? nearest : phase;
    factors.is_complex |= !is_real_factor(factors.phases[i]);
  }
  return factors;
}

// The set of the components of an unknown that some rotation changes.
static int turning_components(const Unknown *unknown, Periods periods, const Form *form) {
  const int count = unknown->space.family == FAMILY_H1 ? unknown->space.components : 0;
  int set = 0;
  for (const Period *p = periods.by_link; p < periods.by_link + periods.count && count > 1; p++)
    for (int c = 0; c < MAX_DIM; c++) set |= (p->angle != 0 && fabs(p->axis[c]) != 1) << c;
  if (set >> count)
    fail_input("%s: the periodic sides are rotated against each other, and the %d components of "
               "\"%s\" cannot turn with them, as the axis is not z",
               form->name, count, unknown->name);
  return set;
}

static unsigned group_of_part(const Form *form, const BlochFactors *factors, int field) {
  const FieldPart *own = &form->fields[field];
  const int turning = turning_components(&form->unknowns[own->unknown], factors->periods, form),
            components =
                turning && has_axis(turning, own->component) ? turning : 1 << own->component;
  unsigned group = 0;
  for (int f = 0; f < form->field_count; f++)
    if (form->fields[f].unknown == own->unknown && components >> form->fields[f].component & 1 &&
        (factors->is_complex || form->fields[f].is_imaginary == own->is_imaginary))
      group |= 1U << f;
  return group;
}

// The rotation of the components times exp(-i phase), as a real matrix on the group's parts.
static Twist link_twist(const Form *form, PartGroup group, const BlochFactors *factors, int link) {
  const double phase = factors->phases[link], cosine = cos(phase),
               sine = is_real_factor(phase) ? 0 : sin(phase);
  const bool is_vector = group.size > 1 + factors->is_complex;
  Twist twist = {{{0}}};
  for (int i = 0; i < group.size; i++)
    for (int j = 0; j < group.size; j++) {
      const FieldPart *row = &form->fields[group.parts[i]], *column = &form->fields[group.parts[j]];
      const double factor =
          row->is_imaginary == column->is_imaginary ? cosine : (row->is_imaginary ? -sine : sine);
      twist.entry[i][j] =
          is_vector
              ? factor * factors->periods.by_link[link].rotation[row->component][column->component]
              : factor;
    }
  return twist;
}

// NULL if the group passes every link unchanged.
static const Twists *twists_of_group(Pool *pool, const Model *model, const BaseMesh *base,
                                     const BlochFactors *factors, PartGroup group,
                                     const Constraints *constraints) {
  Twist *by_link = NEW_ARRAY(pool, Twist, factors->periods.count);
  GroupLinks links = {.size = group.size,
                      .is_complex = factors->is_complex,
                      .is_vector = group.size > 1 + factors->is_complex,
                      .by_link = by_link,
                      .link_count = factors->periods.count,
                      .is_inside = constraints->is_inside};
  bool is_twisted = group.size > 1;
  for (int i = 0; i < links.link_count; i++) {
    by_link[i] = link_twist(model->form, group, factors, i);
    is_twisted |= by_link[i].entry[0][0] != 1;
    links.strength =
        fmax(links.strength, fabs(factors->phases[i]) +
                                 (links.is_vector ? fabs(factors->periods.by_link[i].angle) : 0));
  }
  return is_twisted ? twists_create(pool, base, links) : NULL;
}

static bool are_held_alike(const BaseMesh *base, const Constraints *a, const Constraints *b) {
  bool are_alike = (a->on_exterior == FREE) == (b->on_exterior == FREE);
  for (int set = 0; set < base->set_count; set++)
    are_alike &= (a->by_facet_groups[set] == FREE) == (b->by_facet_groups[set] == FREE);
  if (!a->pins || !b->pins) return are_alike && a->pins == b->pins;
  for (int e = 0; e < a->pins->entity_count; e++)
    are_alike &= (a->pins->by_entity[e] == FREE) == (b->pins->by_entity[e] == FREE);
  return are_alike;
}

// Links that have the same motion are named once.
static void record_factors(Pool *pool, const BlochFactors *factors, int dim, Choices *choices) {
  Text list = text_create(pool);
  for (int i = 0; i < factors->periods.count; i++) {
    const Period *period = &factors->periods.by_link[i];
    const double phase = factors->phases[i];
    Text entry = text_create(pool);
    if (is_real_factor(phase)) text_printf(&entry, "%.0f", cos(phase));
    else text_printf(&entry, "exp(%.6gi)", -phase);
    if (period->angle != 0) text_printf(&entry, " across %.6g degrees", period->angle * 180 / M_PI);
    for (int c = 0; c < dim && period->angle == 0; c++)
      text_printf(&entry, "%s%.6g%s", c ? ", " : " across (",
                  fabs(period->shift[c]) >
                          PERIOD_TOLERANCE * sqrt(dot(period->shift, period->shift))
                      ? period->shift[c]
                      : 0,
                  c == dim - 1 ? ")" : "");
    if (!list.length || !strstr(list.bytes, entry.bytes))
      text_printf(&list, "%s%s", list.length ? "; " : "", entry.bytes);
  }
  choices_add(choices, "Bloch factors", list.bytes, "%s phase is a multiple of pi, to within %g",
              factors->is_complex ? "they are complex, as not every" : "they are real, as every",
              PHASE_PRECISION);
}

void twist_fields(Model *model, const BaseMesh *base, Constraints *constraints, unsigned *groups,
                  Choices *choices) {
  Pool *pool = model->pool;
  const Form *form = model->form;
  if (!form->bloch.k && !form->bloch.m && !base->has_turned_seam) return;
  const BlochFactors factors = bloch_factors(pool, model, base);
  if (factors.is_complex && !form->is_complex)
    fail_input("%s: bloch: its factors are complex on this mesh; add \"complex\": true",
               form->name);
  if (form->bloch.k || form->bloch.m) record_factors(pool, &factors, model->dim, choices);
  for (int f = 0; f < form->field_count; f++) {
    if (form->fields[f].family == FAMILY_L2) continue;
    groups[f] = group_of_part(form, &factors, f);
    const PartGroup group = group_of(groups, f);
    const Constraints *first = &constraints[group.parts[0]];
    constraints[f].twists = group.parts[0] < f
                                ? first->twists
                                : twists_of_group(pool, model, base, &factors, group, first);
    if (!are_held_alike(base, first, &constraints[f]))
      fail_input("%s: dirichlet: the rotated sides turn components %d and %d of \"%s\" into each "
                 "other, so a condition cannot hold one of them alone",
                 form->name, form->fields[group.parts[0]].component, form->fields[f].component,
                 form->unknowns[form->fields[f].unknown].name);
  }
}
