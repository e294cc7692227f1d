#include "runtime/operators/subdomains.h"

#include "compiler/model/sides.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/operators/region_tables.h"

#include <string.h>

struct Subdomains {
  Pool *pool;
  const Form *form;
  const BaseMesh *base;
  const Subdomain *by_field[MAX_UNKNOWNS + MAX_GIVEN];
};

Subdomains *subdomains_create(Pool *pool, const Form *form, const BaseMesh *base) {
  Subdomains *subdomains = NEW(pool, Subdomains);
  *subdomains = (Subdomains){.pool = pool, .form = form, .base = base};
  return subdomains;
}

// From an array with `bytes` for each cell of the whole mesh, the entries of the subdomain's cells.
static void *select_cells(Pool *pool, const Subdomain *part, const void *whole, size_t bytes) {
  char *selected = pool_allocate(pool, (size_t)part->mesh.cell_count, bytes);
  for (size_t i = 0; i < (size_t)part->mesh.cell_count; i++)
    memcpy(selected + i * bytes, (const char *)whole + (size_t)part->cells[i] * bytes, bytes);
  return selected;
}

static const Subdomain *build_subdomain(Pool *pool, const BaseMesh *base, const bool *is_inside) {
  Subdomain *part = NEW(pool, Subdomain);
  BaseMesh *mesh = &part->mesh;
  *mesh = (BaseMesh){.name = base->name, .map = base->map, .locator = locator_create(pool)};
  int *cells = NULL;
  for (int cell = 0; cell < base->cell_count; cell++)
    if (is_inside[base->cell_groups[cell]]) *APPEND(pool, cells, mesh->cell_count) = cell;
  part->cells = cells;
  const size_t dim = (size_t)base->map.dim;
  mesh->vertices = select_cells(pool, part, base->vertices, sizeof(int) << dim);
  mesh->maps = select_cells(pool, part, base->maps, sizeof(double) * (size_t)map_size(base->map));
  mesh->labels = select_cells(pool, part, base->labels, sizeof(long));
  mesh->facets = select_cells(pool, part, base->facets, 2 * dim * sizeof(Facet));
  for (size_t f = 0; f < 2 * dim * (size_t)mesh->cell_count; f++)
    mesh->facets[f].is_exterior |= !is_inside[mesh->facets[f].neighbour_groups];
  return part;
}

const Subdomain *subdomain_of(Subdomains *s, int field) {
  if (!s->by_field[field])
    s->by_field[field] = build_subdomain(
        s->pool, s->base, sets_in_volumes(s->pool, s->base, named_field_space(s->form, field)));
  return s->by_field[field];
}
