#include "runtime/operators/local_terms.h"

#include "compiler/model/sides.h"
#include "runtime/mesh/landmarks.h"

enum { WHOLE_MESH = -1, NO_VOLUME = -1 };

// The examination of one term.
typedef struct {
  Pool *pool;
  const Model *model;
  const BaseMesh *base;
  const RegionTables *tables;
  const LocalTerm *term;
  int from;      // the group of the volume that n leaves
  bool is_met;   // its factors all live at some place where it applies
  long unpaired; // facets that pass the term to the cell across, less those that take it over
} Examination;

// `"a"`, `"a" and "b"`, and so on.
static const char *list_fields(const Examination *e, unsigned fields) {
  Text text = text_create(e->pool);
  for (int field = 0; fields >> field; field++) {
    if (!(fields >> field & 1)) continue;
    const char *joint = !text.length ? "" : fields >> field > 1 ? ", " : " and ";
    text_printf(&text, "%s\"%s\"", joint, named_field_name(e->model->form, field));
  }
  return text.bytes;
}

static _Noreturn void fail_on_both_sides(const Examination *e, unsigned left, unsigned entered) {
  const unsigned inner = e->term->support.reading.beyond_trace;
  const char *across = list_fields(e, inner & entered & ~left);
  if (inner & left & ~entered)
    syntax_fail(e->term->at,
                "this reads %s on one side of the surface and %s on the other, each for more than "
                "its trace, such as a normal derivative. One expression can do so on one side "
                "only; write a separate integral for each side",
                list_fields(e, inner & left & ~entered), across);
  syntax_fail(e->term->at,
              "this reads more than the trace of %s, which lives across the surface from \"%s\", "
              "and also something that differs between the two sides; let from= name the volume "
              "of %s",
              across, e->term->support.from.name, across);
}

static void examine_integral(Examination *e, int surface, Location at) {
  const Reading reading = e->term->support.reading;
  const unsigned here = fields_living_in(e->tables, at.cell),
                 across = fields_living_in(e->tables, at.neighbour);
  const bool has_from = e->from != NO_VOLUME;
  if (surface != WHOLE_MESH && !normal_leaves_cell(e->base, surface, e->from, at)) {
    if (normal_enters_cell(e->base, surface, e->from, at))
      e->unpaired -= choose_side(reading, has_from, across, here) == SIDE_ENTERED;
    return;
  }
  const Side side = choose_side(reading, has_from, here, across);
  e->unpaired += side == SIDE_ENTERED;
  if (e->term->factors & ~(here | across)) return;
  e->is_met = true;
  if (side != SIDE_LEFT && !has_current_derivation(e->model))
    syntax_fail(e->term->at,
                "%s lives across this surface, where kernels made by an earlier riesz read it as "
                "zero; run `riesz compile` again",
                list_fields(e, reading.fields & across & ~here));
  if (side == SIDE_NEITHER) fail_on_both_sides(e, here, across);
}

// A Dirichlet value is taken from a cell of the field that it holds, as if from= named that cell.
static void examine_condition(Examination *e, Location at) {
  const unsigned here = fields_living_in(e->tables, at.cell),
                 across = fields_living_in(e->tables, at.neighbour);
  if (!(here >> e->model->form->dirichlet[e->term->condition].unknown & 1)) return;
  e->is_met |= !(e->term->factors & ~(here | across));
  if (choose_side(e->term->support.reading, true, here, across) == SIDE_NEITHER)
    syntax_fail(e->term->at,
                "this value reads more than the traces of %s, which do not live on the same side "
                "of the surface",
                list_fields(e, e->term->support.reading.beyond_trace & (here | across)));
}

static void examine_cell(Examination *e, int group, long cell) {
  const BaseMesh *base = e->base;
  const int groups = base->cell_groups[cell], facet_count = 2 * base->map.dim;
  if (!e->term->support.on_facets) {
    e->is_met |= !(e->term->factors & ~fields_living_in(e->tables, groups));
    return;
  }
  for (int f = 0; f < facet_count; f++) {
    const Facet facet = base->facets[cell * facet_count + f];
    if (group == WHOLE_MESH ? !facet.is_exterior : !set_contains(base, facet.groups, group))
      continue;
    if (e->term->condition < 0) examine_integral(e, group, facet_location(groups, facet));
    else examine_condition(e, facet_location(groups, facet));
  }
}

// A Dirichlet condition may list "boundary", unless the mesh has a group of that name.
static int group_of_region(const Examination *e, const Region *region) {
  if (e->term->condition >= 0 && string_equal(region->name, "boundary") &&
      group_named(e->base, "boundary", false) < 0)
    return WHOLE_MESH;
  return find_group(e->pool, e->base, region, !e->term->support.on_facets);
}

static void examine_group(Examination *e, int group) {
  if (group == WHOLE_MESH) {
    for (int cell = 0; cell < e->base->cell_count; cell++) examine_cell(e, group, cell);
    return;
  }
  const BaseCells members = group_cells(e->tables, group);
  for (int i = 0; i < members.count; i++) examine_cell(e, group, members.cells[i]);
  // The image of a periodic side is not in the surface's group, so it takes nothing over.
  if (e->unpaired)
    syntax_fail(e->term->at,
                "the surface %s lies on a periodic side, and this term needs the cells across it; "
                "name the opposite side",
                describe_group(e->pool, &e->base->groups[group]));
}

static const char *void_term_warning(Pool *pool, const Examination *e) {
  const LocalTerm *term = e->term;
  const Support *support = &term->support;
  const bool is_one_field = !(term->factors & (term->factors - 1));
  const char *region = !support->count ? support->on_facets ? "the exterior boundary" : "the mesh"
                                       : string_format(e->pool, "\"%s\"%s", support->regions->name,
                                                       support->count > 1 ? " and the rest" : "");
  const char *subject =
      term->condition < 0
          ? string_format(e->pool, "%s: an integral over %s is zero", term->at->place, region)
          : string_format(e->pool, "%s: dirichlet[%d] sets no value on %s", e->model->form->name,
                          term->condition, region);
  return string_format(pool, "%s, because %s %s", subject, list_fields(e, term->factors),
                       is_one_field ? "does not live there" : "do not meet there");
}

const char **check_local_terms(Pool *pool, const Model *model, const BaseMesh *base,
                               const RegionTables *tables, int *warning_count) {
  const char **warnings = NULL;
  *warning_count = 0;
  for (int t = 0; t < model->local_term_count; t++) {
    const LocalTerm *term = &model->local_terms[t];
    const Support *support = &term->support;
    Examination e = {pool_create(pool), model, base, tables, term, .from = NO_VOLUME};
    if (support->from.name) e.from = find_group(e.pool, base, &support->from, true);
    if (!support->count) examine_group(&e, WHOLE_MESH);
    for (int i = 0; i < support->count; i++)
      if (term->condition >= 0 && find_landmark(base, &support->regions[i])) e.is_met = true;
      else examine_group(&e, group_of_region(&e, &support->regions[i]));
    if (term->factors && !e.is_met)
      *APPEND(pool, warnings, *warning_count) = void_term_warning(pool, &e);
    pool_destroy(e.pool);
  }
  return warnings;
}
