// A form file, validated and with its expressions parsed. Nothing here depends on the mesh.
#pragma once

#include "compiler/element/cube.h"
#include "compiler/form/document.h"
#include "compiler/language/syntax.h"
#include "compiler/support/keymap.h"

enum { MAX_FIELDS = 8, MAX_NAMED = 4096, MAX_REFINE = 10 };

typedef enum { FAMILY_H1, FAMILY_HCURL, FAMILY_HDIV, FAMILY_L2 } Family;
typedef enum { RELAX_AUTO, RELAX_SC_PH, RELAX_PH, RELAX_SC_PAFW, RELAX_PAFW } Relaxation;
typedef enum { VERTEX_ICC, VERTEX_CHOLESKY } VertexFactor;
typedef enum { COARSE_AUTO, COARSE_CHOLESKY, COARSE_GMG, COARSE_AMG } CoarseMethod;

extern const char *const family_names[4], *const relaxation_names[5], *const vertex_factor_names[2],
                                                                          *const coarse_names[4],
                                                                              *const rule_names[2];

// A physical group, by name or by tag.
typedef struct {
  const char *name;
  bool is_tag; // written as a number, so never a name
  const char *place;
} Region;

typedef struct {
  const char *file; // NULL for a box
  int refine;
  double scale; // multiplies the coordinates: a file's, or a box's after its map
  int dim, cells[MAX_DIM], degree;
  double lower[MAX_DIM], upper[MAX_DIM];
  bool periodic[MAX_DIM]; // whether the box's two ends of the axis are one
  const Syntax *map;
} MeshSpec;

typedef struct {
  const char *name, *test;
  Family family;
  const Syntax *exact;
} Field;

typedef struct {
  Region region;
  const Syntax *value;
  const json_t *json;
} Piece;

typedef struct {
  const char *name, *place;
  Piece *pieces;
  int piece_count;
  const Syntax *elsewhere; // may be NULL when there are pieces
} Coefficient;

typedef struct {
  int field;
  bool whole_boundary;
  Region *on;
  int on_count;
  const Syntax *value; // NULL for zero
} Dirichlet;

typedef struct {
  const char *name;
  const Syntax *value;
} Named;

typedef struct {
  const char *name, *place;
  const Syntax *value;
  double at[MAX_DIM];
  int dim;
} Probe;

typedef struct {
  Relaxation relaxation;
  VertexFactor vertex_factor;
  CoarseMethod coarse;
  double rtol;
  int max_iterations;
} SolverSpec;

typedef struct {
  const char *name;
  const json_t *document;
  bool has_mesh;
  MeshSpec mesh;
  int degree;
  Rule quadrature; // a count of 0 asks for the default
  SolverSpec solver;

  Field fields[MAX_FIELDS];
  Coefficient *coefficients;
  KeyMap *coefficient_names; // digests, in the order of the coefficients
  Dirichlet *dirichlet;
  Named *functionals, *outputs;
  Probe *probes;
  int field_count, coefficient_count, dirichlet_count, functional_count, output_count, probe_count;

  const Syntax *bilinear, *linear, *preconditioner, *eigen_mass;
  bool random_load;
  int seed, eigen_count;
  const char *output_file;

  const char **warnings;
  int warning_count;
} Form;

// `name` is for messages, and relative paths start at `folder`. The form borrows from `document`.
const Form *form_read(Pool *pool, json_t *document, const char *name, const char *folder);

// The position of the coefficient with this name, or -1.
int form_coefficient(const Form *form, const char *name);

// The form degree of the family's element. In 2D, H(div) is H(curl) turned by a right angle.
static inline int family_form_degree(Family family, int dim) {
  return dim == 2 && family >= FAMILY_HDIV ? (int)family - 1 : (int)family;
}
