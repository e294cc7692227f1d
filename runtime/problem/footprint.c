#include "runtime/problem/footprint.h"

#include "compiler/support/keymap.h"
#include "runtime/eigen/eigen.h"
#include "runtime/krylov/krylov.h"

#include <math.h>

#define BYTES_PER_RANK 46e6      // the libraries
#define MESH_BYTES_PER_CELL 450  // less the maps
#define BYTES_PER_DOF 100        // numberings, and the vectors of CG and of the cycle
#define BYTES_PER_SHARING_DOF 50 // of a part with the numbering and the cycle of another
#define BYTES_PER_ENTRY 20   // of a cell's matrix in the coupled coarse solve, in all its copies
#define BYTES_PER_NONZERO 11 // of a sparse Cholesky factor

// What a field of k-forms takes.
typedef struct {
  double factors_per_dof; // of the patches and the interiors, where no two are equal
  double coarse_per_cell; // the matrices at degree 1, and the transfer
  double amg_per_cell;    // hypre's hierarchy
  double fill;            // the coarse factor's nonzeros, per cell and per cell of thickness
  double exact_vertex;    // an exact factor on a vertex star, over p^4
  double exact_edge;      // the exact factors on a cell's share of the edge or face stars, over p^3
} FieldCosts;

static const FieldCosts costs[MAX_DIM + 1][MAX_DIM + 1] = {
    [2] = {{30, 500, 600, 8, 0, 0}, {15, 900, 1500, 12, 0, 0}, {0, 0, 0, 0, 0, 0}},
    [3] = {{115, 1400, 2200, 8, 360, 0},
           {90, 5000, 3600, 36, 1400, 550},
           {45, 3500, 7000, 12, 300, 130},
           {0, 0, 0, 0, 0, 0}},
};

static const Model *model_of(const ProblemSize *size) { return size->program->model; }
static double cell_count(const ProblemSize *size) { return size->entities[model_of(size)->dim]; }

static double dof_count(const ProblemSize *size) {
  double dofs = 0;
  for (int f = 0; f < model_of(size)->form->field_count; f++) dofs += size->field_dofs[f];
  return dofs;
}

static double exterior_facets(const ProblemSize *size) {
  const int dim = model_of(size)->dim;
  return 2 * size->entities[dim - 1] - 2 * dim * size->entities[dim];
}

// In cells: the side of a cube, and less for a plate or a rod. Nested dissection fills in
// proportion to it, and in the plane only as a logarithm.
static double thickness(const ProblemSize *size) {
  const double cells = cell_count(size);
  if (model_of(size)->dim == 2) return log2(cells + 1) / 3;
  return fmin(cbrt(cells), 6 * cells / fmax(1, exterior_facets(size)));
}

// Cells that are translates of one another have equal keys, unless rounding parts them.
static uint64_t shape_key(MapKind kind, const double *map, bool *is_affine) {
  const int nodes = map_nodes(kind), n = kind.degree + 1;
  double extent = 0;
  for (int i = 0; i < map_coefficients(kind); i++)
    extent = fmax(extent, i % nodes ? fabs(map[i]) : 0);
  uint64_t key = (uint64_t)llround(1e6 * log(extent));
  for (int i = 0; i < map_coefficients(kind); i++) {
    const int node = i % nodes;
    const long long rounded = node ? llround(1e6 * map[i] / extent) : 0;
    key = hash_mix(key, (uint64_t)rounded);
    *is_affine &= !rounded || node == 1 || node == n || node == n * n;
  }
  return key;
}

// The share of the patches that need a factor of their own. Equal cells with equal coefficients
// share theirs, but a patch equals another only if all of its cells do.
static double unshared_fraction(Pool *pool, const ProblemSize *size) {
  const BaseMesh *base = size->base;
  if (!base) return 0;
  if (model_of(size)->bilinear.cell->uses & (USES(OP_COORDINATE) | USES(OP_KNOWN))) return 1;
  KeyMap *shapes = keymap_create(pool, sizeof(uint64_t));
  bool is_affine = true;
  for (int cell = 0; cell < base->cell_count; cell++) {
    const uint64_t shape = shape_key(base->map, base_cell_map(base, cell), &is_affine);
    keymap_intern(shapes, &(uint64_t){hash_mix(shape, (uint64_t)base->cell_groups[cell])});
  }
  return fmin(1, 4.0 * keymap_count(shapes) / (is_affine ? cell_count(size) : base->cell_count));
}

// Stars on the boundary are empty, or have few cells.
static double exact_factor_bytes(const ProblemSize *size, const FieldCosts *cost, int k, double p) {
  const SolverSpec *spec = &model_of(size)->form->solver;
  const double vertices = fmax(0, size->entities[0] - 0.9 * exterior_facets(size));
  if (k > 0 && (spec->relaxation == RELAX_PAFW || spec->relaxation == RELAX_SC_PAFW))
    return vertices * cost->exact_vertex * pow(p, 4);
  const bool has_exact_scalars = k < 2 && spec->vertex_factor == VERTEX_CHOLESKY;
  return (has_exact_scalars ? vertices * costs[model_of(size)->dim][0].exact_vertex * pow(p, 4)
                            : 0) +
         (spec->relaxation != RELAX_AUTO ? cell_count(size) * cost->exact_edge * pow(p, 3) : 0);
}

static double coarse_solver_bytes_per_cell(const ProblemSize *size, const FieldCosts *cost) {
  const Form *form = model_of(size)->form;
  if (!size->plan) return 0;
  const CoarseMethod method = size->plan->coarse;
  if (method == COARSE_AMG) return cost->amg_per_cell;
  if (method == COARSE_TETRAHEDRA || (method == COARSE_GMG && form->mesh.refine)) return 0;
  return BYTES_PER_NONZERO * cost->fill * thickness(size);
}

// The cycle of a group holds its data once for each part.
static bool shares_cycle(const ProblemSize *size, int field) {
  const Form *form = model_of(size)->form;
  const int first = form->unknowns[form->fields[field].unknown].first_field;
  return field != first && !(size->plan && size->plan->groups[first] >> field & 1);
}

static double field_bytes(const ProblemSize *size, int field, double unshared) {
  const Model *model = model_of(size);
  const int k = field_form_degree(model, field), p = model->form->fields[field].degree;
  const FieldCosts *cost = &costs[model->dim][k];
  if (shares_cycle(size, field)) return size->field_dofs[field] * BYTES_PER_SHARING_DOF;
  return size->field_dofs[field] * (BYTES_PER_DOF + unshared * cost->factors_per_dof) +
         unshared * exact_factor_bytes(size, cost, k, p) +
         cell_count(size) * (cost->coarse_per_cell + coarse_solver_bytes_per_cell(size, cost));
}

// Its derivatives of potentials are then projected out, by a solver of their own.
static bool lacks_mass(const ProblemSize *size) {
  const Model *model = model_of(size);
  const int k = field_form_degree(model, 0);
  if (!size->plan || model->form->unknown_count > 1 || k == 0 || k == model->dim) return false;
  return size->plan->mass[0].floor > 0;
}

static bool is_kept(const ProblemSize *size, const Kernel *kernel) {
  const Form *form = model_of(size)->form;
  const bool is_condensed =
      form->solver.relaxation != RELAX_PH && form->solver.relaxation != RELAX_PAFW;
  if (!kernel->is_hot || kernel->on_facets) return false;
  if (kernel->id.form == FORM_BLOCK)
    return !shares_cycle(size, kernel->id.index) && (form->field_count > 1 || !is_condensed);
  return kernel->id.form == FORM_BILINEAR || form->eigen_mass || lacks_mass(size);
}

// An operator keeps its cells' maps, and a few numbers at every quadrature point.
static double operator_bytes(Pool *pool, const ProblemSize *size, const Kernel *kernel) {
  const Model *model = model_of(size);
  Expr *roots = NEW_ARRAY(pool, Expr, kernel->output_count);
  for (int i = 0; i < kernel->output_count; i++) roots[i] = kernel->outputs[i].value;
  const NodeList list = graph_closure(pool, model->graph, roots, kernel->output_count);
  double numbers = map_size((MapKind){model->dim, size->program->geometry_degree});
  for (int n = 0; n < list.count; n++)
    if (list.nodes[n]->op == OP_STORED) numbers += pow(kernel->rule.count, model->dim);
  const double lanes = simd_default()->lanes;
  return sizeof(double) * numbers * size->ranks * lanes *
         ceil(cell_count(size) / size->ranks / lanes);
}

// GMRES takes a vector for each iteration. Those grow with the Peclet number of the whole domain.
static double gmres_vectors(const ProblemSize *size) {
  const Form *form = model_of(size)->form;
  const SolverPlan *plan = size->plan;
  double peclet = 0;
  for (int f = 0; f < form->field_count; f++) {
    const int value = value_slot(f), slope = derivative_slot(f);
    const double speed =
        fmax(greatest_size(plan->cells, value, slope), greatest_size(plan->cells, slope, value));
    if (speed > 0)
      peclet = fmax(peclet, speed * plan->length / greatest_size(plan->cells, slope, slope));
  }
  const double iterations = peclet > 0 ? 15 + 1.8 * peclet : 40;
  return fmin(iterations, fmin(GMRES_RESTART, form->solver.max_iterations));
}

// Beyond those of CG.
static double solver_vectors(const ProblemSize *size) {
  const Form *form = model_of(size)->form;
  // The block grows only if the wanted modes end in a cluster, so this counts a third of that.
  const double growth = fmin(form->eigen_count, (MOST_GUARD_VECTORS - GUARD_VECTORS) / 3.0);
  if (form->eigen_mass && !(size->plan && size->plan->eigen.suits_lobpcg))
    return 45 + 18 * (form->eigen_count + GUARD_VECTORS);
  if (size->plan && size->plan->coupled.is_staged) return 55;
  if (form->eigen_mass) return 20 + 11 * (form->eigen_count + GUARD_VECTORS + growth);
  return (form->field_count > 1 ? 10 : 0) + (lacks_mass(size) ? 24 : 0) +
         (size->plan && !size->plan->is_self_adjoint ? gmres_vectors(size) : 0);
}

// The cells' matrices are dense, unless the cells are rectangular. The factor's fronts are the DOFs
// of a section through the mesh.
static double coupled_bytes(const ProblemSize *size, double unshared) {
  const Model *model = model_of(size);
  const int q = size->plan ? size->plan->coupled.degree : 0, dim = model->dim;
  if (q == 0) return 0;
  double cell_dofs = 0, facet_dofs = 0;
  for (int f = 0; f < model->form->field_count; f++) {
    const Element element = element_create(dim, field_form_degree(model, f), q);
    cell_dofs += element.size;
    facet_dofs += pow(q, dim - 1) * (element.k ? dim - element.k : 1);
  }
  if (size->plan->coupled.is_on_tetrahedra) facet_dofs = 0;
  return cell_count(size) *
         (BYTES_PER_ENTRY * (0.4 + 0.6 * unshared) * pow(cell_dofs, 2) +
          2 * BYTES_PER_NONZERO * costs[dim][0].fill * pow(facet_dofs, 2) * thickness(size));
}

static double mesh_bytes(const ProblemSize *size) {
  const MapKind kind = {model_of(size)->dim, size->program->geometry_degree};
  return cell_count(size) * (MESH_BYTES_PER_CELL + 2.0 * sizeof(double) * map_size(kind));
}

static double multigrid_bytes(const ProblemSize *size, double unshared) {
  double bytes = coupled_bytes(size, unshared) +
                 (size->plan ? size->plan->coupled.factored_bytes : 0) +
                 sizeof(double) * solver_vectors(size) * dof_count(size);
  for (int f = 0; f < model_of(size)->form->field_count; f++)
    bytes += field_bytes(size, f, unshared);
  return bytes;
}

static double direct_bytes(const ProblemSize *size) {
  // An eigenproblem holds a second factor while it counts its modes.
  const Form *form = model_of(size)->form;
  const double vectors = form->eigen_mass ? 20 * (form->eigen_count + GUARD_VECTORS) : 0;
  return (form->eigen_mass && !form->is_complex ? 1.5 : 1) * size->plan->factor.bytes +
         dof_count(size) * (BYTES_PER_DOF + sizeof(double) * vectors);
}

double predict_peak_bytes(Pool *pool, const ProblemSize *size) {
  const Program *program = size->program;
  const double unshared = unshared_fraction(pool, size);
  const bool is_direct = size->plan && size->plan->strategy == STRATEGY_DIRECT;
  double bytes = size->ranks * BYTES_PER_RANK + mesh_bytes(size) +
                 (is_direct ? direct_bytes(size) : multigrid_bytes(size, unshared));
  for (int i = 0; i < program->kernel_count; i++)
    if (is_kept(size, &program->kernels[i]))
      bytes += operator_bytes(pool, size, &program->kernels[i]);
  return bytes;
}

double predict_solution_bytes(const ProblemSize *size) {
  return mesh_bytes(size) +
         sizeof(double) * (3.0 + model_of(size)->form->eigen_count) * dof_count(size);
}
