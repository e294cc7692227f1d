// The volumes where a field lives, as a mesh of their own in which points can be located. Their
// boundary is that mesh's wall, so a point on a curved interface is found although the mesh only
// approximates the interface.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  BaseMesh mesh;    // with only the members that locate_in_base() reads
  const int *cells; // by cell of `mesh`: its number in the whole mesh
} Subdomain;

typedef struct Subdomains Subdomains;

Subdomains *subdomains_create(Pool *pool, const Form *form, const BaseMesh *base);

// That of a named field with the key "in"; see compiler/model/sides.h. The first call builds it.
const Subdomain *subdomain_of(Subdomains *subdomains, int field);
