// This folder reads the form file. A Form is that file, validated and with its expressions parsed.
// Nothing here depends on the mesh.
#pragma once

#include "compiler/element/cube.h"
#include "compiler/form/document.h"
#include "compiler/language/syntax.h"
#include "compiler/support/keymap.h"

enum { MAX_UNKNOWNS = 8, MAX_FIELDS = 16, MAX_GIVEN = 24, MAX_NAMED = 4096, MAX_REFINE = 10 };
// The unknowns in R have limits of their own. Their parts are called globals, and are numbered from
// FIRST_GLOBAL wherever they stand beside the parts of fields.
enum { MAX_GLOBAL_UNKNOWNS = 64, MAX_GLOBALS = 128, FIRST_GLOBAL = 64 };
enum { MAX_ALL_UNKNOWNS = MAX_UNKNOWNS + MAX_GLOBAL_UNKNOWNS };
enum { MAX_ROWS_OF_STUDY = 1000000, MAX_LINE_POINTS = 1000000 };

typedef enum { FAMILY_H1, FAMILY_HCURL, FAMILY_HDIV, FAMILY_L2 } Family;
typedef enum { STRATEGY_AUTO, STRATEGY_MULTIGRID, STRATEGY_DIRECT } Strategy;
typedef enum { RELAX_AUTO, RELAX_SC_PH, RELAX_PH, RELAX_SC_PAFW, RELAX_PAFW } Relaxation;
typedef enum { VERTEX_ICC, VERTEX_CHOLESKY } VertexFactor;
typedef enum {
  COARSE_AUTO,
  COARSE_CHOLESKY,
  COARSE_GMG,
  COARSE_AMG,
  COARSE_TETRAHEDRA
} CoarseMethod;

extern const char *const family_names[4];
extern const char *const strategy_names[3];
extern const char *const relaxation_names[5];
extern const char *const vertex_factor_names[2];
extern const char *const coarse_names[5];
extern const char *const rule_names[2];

// A physical group, by name or by tag.
typedef struct {
  const char *name;
  bool is_tag; // written as a number, so never a name
  const char *place;
} Region;

// An entry of "mesh.periodic": two surfaces that are to be one.
typedef struct {
  Region from, to;
  const char *place;
} Join;

enum { MAX_LAYERS = 16 };

// An entry of "mesh.grade.toward": a surface, or a volume for its boundary.
typedef struct {
  Region region;
  int layers;
} Skin;

typedef struct {
  bool is_asked;
  bool wraps_weak_edges; // with as many layers as the singular ones
  int layers, skin_layers;
  Skin *toward;
  int toward_count;
  const char *place;
} GradeSpec;

typedef struct {
  const char *file;        // NULL for a box
  const char *group_array; // the cell array of a VTK file that holds the tags; may be NULL
  int refine;
  double scale; // multiplies the coordinates: a file's, or a box's after its map
  int dim, cells[MAX_DIM], degree;
  double lower[MAX_DIM], upper[MAX_DIM];
  bool periodic[MAX_DIM]; // whether the box's two ends of the axis are one
  const Syntax *map;
  bool ignores_periodicity; // that the file or the box states
  Join *joins;
  int join_count;
  const Region *surfaces; // the form is solved in 2D on their union; none for the mesh itself
  int surface_count;
  GradeSpec grade;
} MeshSpec;

// The space of a function as its user sees it. It is made of parts: real functions in one of the
// four families. They go component by component, the real part before the imaginary.
typedef struct {
  Family family;
  int degree;     // p, in the sense of the key "degree"; 0 in H1 is one value a cell
  int components; // of a vector in H1 or L2, or 9 or 4 for a matrix by cell; else 0
  bool is_complex;
  bool is_global;   // in R, which counts as H1 of degree 0
  const Region *in; // the volumes outside which it is zero; none for the whole mesh
  int in_count;
  const Region *on; // of a given field from a form on these surfaces; see model/surface_fields.h
  int on_count;
} SpaceSpec;

static inline int space_part_count(const SpaceSpec *space) {
  return (space->components ? space->components : 1) * (space->is_complex ? 2 : 1);
}

// An entry of "fields".
typedef struct {
  const char *name, *test;
  SpaceSpec space;
  int first_field; // its parts are consecutive
  const Syntax *exact, *initial, *initial_rate;
} Unknown;

// One part of an unknown. Everything below the studies works on these.
typedef struct {
  const char *name, *test; // the unknown's, with an ending such as "0_im" if it has several parts
  Family family;
  int degree;
  int unknown, component;
  bool is_imaginary;
  const Region *in;
  int in_count;
  const Syntax *exact; // of the whole unknown
} FieldPart;

// One part of a function of this name, with the members that its space decides.
FieldPart space_part(Pool *pool, const char *name, const SpaceSpec *space, int part);

typedef enum { GIVEN_FORM, GIVEN_STATE, GIVEN_CELLS } GivenSource;

// An entry of "given".
typedef struct {
  const char *name, *place;
  GivenSource source;
  const char *path;
  const char *field; // its name in that form or state
  SpaceSpec space;
  // These are for another form. A result has the space R.
  const char *result; // NULL if a field is taken
  int mode;           // from 0
  json_t *set;        // may be NULL
  const struct Form *reader;
} Given;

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
  unsigned fields;        // the set of the parts that it holds, all of one unknown
  int unknown, component; // the component is -1 for all
  bool whole_boundary;
  Region *on;
  int on_count;
  double at[MAX_DIM], to[MAX_DIM]; // a point, or the ends of a line, in place of `on`
  int dim;                         // of those; 0 with `on`
  bool is_line;
  const char *place;
  const Syntax *value; // NULL for zero
} Dirichlet;

typedef struct {
  const char *name;
  const Syntax *value;
} Named;

typedef enum { PROBE_POINTS, PROBE_MAX, PROBE_MIN } ProbeKind;

typedef struct {
  const char *name, *place;
  const Syntax *value;
  double at[MAX_DIM], to[MAX_DIM]; // a point, or the ends of a line
  int dim;
  int count; // of the line's evenly spaced points, ends included; 0 for a point
  ProbeKind kind;
  // Where an extreme value is sought. No volume means all cells, and no surface the exterior.
  bool on_surfaces;
  Region *in, *on;
  int in_count, on_count;
} Probe;

typedef struct {
  double start, end, step; // the step is 0 without the key "time"
  double rtol;             // of inner steps; 0 for one step a row
  bool has_start;          // the form gives it
} TimeSpec;

// The key "bloch". Both members are its one value, unless that is an object with a "k" and an "m".
typedef struct {
  const Syntax *k, *m; // may be NULL
} BlochSpec;

// One entry of "sweep". The rows take every combination, the last entry changing fastest.
typedef struct {
  const char *path, *place;
  const json_t *values; // a list, with a range written out
} Sweep;

typedef struct {
  Strategy strategy;
  Relaxation relaxation;
  VertexFactor vertex_factor;
  CoarseMethod coarse;
  double rtol;
  int max_iterations, max_newton_iterations;
} SolverSpec;

// A search starts where each field has this degree, unless the form gives one.
enum { FIRST_SEARCHED_DEGREE = 2 };

typedef struct {
  double rtol; // 0 without the key "accuracy"
  double atol, max_seconds;
  const char **goals; // the names of the results that count, or "eigenvalues"
  int goal_count;
  const char *place;
} AccuracySpec;

typedef struct Form {
  const char *name;
  const json_t *document;
  MeshSpec mesh;
  bool has_mesh, is_complex;
  int degree;
  Rule quadrature; // a count of 0 asks for the default
  SolverSpec solver;
  AccuracySpec accuracy;

  Unknown unknowns[MAX_ALL_UNKNOWNS]; // `unknown_count` fields, and then the unknowns in R
  FieldPart *globals;
  int all_unknown_count, global_count;
  FieldPart fields[MAX_FIELDS];
  Given given[MAX_GIVEN];
  int unknown_count, given_count;
  Coefficient *coefficients;
  KeyMap *coefficient_names; // digests, in the order of the coefficients
  Dirichlet *dirichlet;
  Named *functionals, *results, *outputs;
  int result_count;
  Probe *probes;
  int field_count, coefficient_count, dirichlet_count, functional_count, output_count, probe_count;

  // With a residual, `bilinear` and `linear` point to it too, so that messages name its place.
  const Syntax *bilinear, *linear, *residual, *preconditioner, *eigen_mass, *eigen_damping;
  bool random_load, has_eigen_target;
  int seed, eigen_count, sweep_count;
  double eigen_target;
  BlochSpec bloch;
  TimeSpec time;
  Sweep *sweeps;
  const char *output_file, *output_table, *output_state; // each may be NULL
  const char *indicator_name; // of the output field that is error_indicator, or NULL

  const char **warnings;
  int warning_count;
} Form;

// `name` is for messages, and relative paths start at `folder`. The form borrows from `document`.
const Form *form_read(Pool *pool, json_t *document, const char *name, const char *folder);

// Looks into the source of a given field, whose `space` is not yet set, or fails.
typedef SpaceSpec (*GivenReader)(Pool *pool, const Given *given, void *context);

// form_read(), for a form that may have the key "given".
const Form *form_read_with_given(Pool *pool, json_t *document, const char *name, const char *folder,
                                 GivenReader reader, void *context);

// The values that the sweeps set at a point, by path. The last entry changes fastest.
json_t *sweep_values_at(Pool *pool, const Form *form, int point);
int sweep_point_count(const Form *form);
static inline const char *space_name(const SpaceSpec *space) {
  return space->is_global ? "R" : family_names[space->family];
}

// The position of the coefficient with this name, or -1.
int form_coefficient(const Form *form, const char *name);

// The form degree of the family's element. In 2D, H(div) is H(curl) turned by a right angle.
static inline int family_form_degree(Family family, int dim) {
  return dim == 2 && family >= FAMILY_HDIV ? (int)family - 1 : (int)family;
}
