// riesz: very high-order finite elements on hexahedra, from a weak form in JSON.
//
// Calls that take a problem are collective on its communicator, with the same arguments on every
// rank, unless they only return text or a number. They never exit, and print only what PETSc's
// options ask for. Use the library from one thread at a time.
#ifndef RIESZ_H
#define RIESZ_H

// Otherwise C++ programs would need the library of MPI's withdrawn C++ bindings.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif

#include <mpi.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RIESZ_API __attribute__((visibility("default")))

// The same on every rank. These are also the program's exit statuses.
typedef enum {
  RIESZ_OK = 0,
  RIESZ_NOT_CONVERGED = 1, // the report and the last iterate are still there
  RIESZ_BAD_INPUT = 2,
  RIESZ_ENVIRONMENT = 3, // memory, disk or compiler
  RIESZ_INTERRUPTED = 4, // see riesz_set_interrupt(); the program ends by its signal instead
} riesz_status;

typedef struct riesz_problem riesz_problem;

RIESZ_API const char *riesz_version(void);

// Why the last call did not return RIESZ_OK.
RIESZ_API const char *riesz_error(void);

// Nonzero if the last failure could not be told to the other ranks, which may be waiting for this
// one. The only way on is then MPI_Abort().
RIESZ_API int riesz_error_is_local(void);

// Both are optional. Unless the caller has started MPI and PETSc, riesz starts them on first use,
// and ends them at exit. Initialising first, on every rank, lets PETSc read its options from the
// arguments; a report warns of those that it did not use.
RIESZ_API riesz_status riesz_initialize(int argc, char **argv);
RIESZ_API void riesz_finalize(void);

// Replaces this process, before MPI has started in it, by the launcher of riesz's own MPI. That
// runs `command`, which ends with NULL, on so many ranks. The call returns only if it fails.
RIESZ_API riesz_status riesz_launch(int ranks, char *const *command);

RIESZ_API riesz_status riesz_create(MPI_Comm comm, riesz_problem **problem);
RIESZ_API void riesz_destroy(riesz_problem *problem);

// For other languages: `comm` is a communicator's Fortran handle, or NULL for MPI_COMM_WORLD.
RIESZ_API riesz_status riesz_create_by_handle(const MPI_Fint *comm, riesz_problem **problem);

// Posing the problem. Meshes, kernels and set-up are kept, and reused wherever a change allows.
// The files that a form names count as they are when the problem is checked or solved.

// The path "-" is rank 0's standard input.
RIESZ_API riesz_status riesz_load_file(riesz_problem *problem, const char *path);

// Relative paths in the form start at the working directory.
RIESZ_API riesz_status riesz_load_string(riesz_problem *problem, const char *form);

// Changes the form at a path such as "coefficients.beta". The value is JSON, or else a string.
RIESZ_API riesz_status riesz_set(riesz_problem *problem, const char *path, const char *value);
RIESZ_API riesz_status riesz_set_number(riesz_problem *problem, const char *path, double value);

typedef struct {
  int dim;    // 2 or 3
  int degree; // of the geometry; 1 for straight cells
  int node_count, cell_count, facet_count;
  const double *coordinates; // [node][dim]
  const int *cells;          // [cell][(degree + 1)^dim]: nodes from 0, on an even grid, x fastest
  const int *cell_tags;      // [cell]; may be NULL
  // [facet][2^(dim - 1)]: the corner nodes a, b, ... of tagged facets. Their order matters only on
  // an interior surface, where n is along (b - a) x (c - a), or in 2D to the right of a -> b.
  const int *facets;
  const int *facet_tags; // [facet]
} riesz_mesh;

// Takes the place of the form's file or box. Every rank gives the whole mesh, which is copied.
// The form's mesh.scale and mesh.refine apply to it.
RIESZ_API riesz_status riesz_set_mesh(riesz_problem *problem, const riesz_mesh *mesh);

// Elements of one kind. The types, and the order of each one's nodes, are those of Gmsh's files: 2
// is a triangle, 3 a quadrilateral, 4 a tetrahedron, 5 a hexahedron, 6 a prism, 11 a curved
// tetrahedron.
typedef struct {
  int type, count;
  const int *nodes; // [element][node], from 0
} riesz_block;

// A volume or a surface, as its elements have it.
typedef struct {
  const char *name; // may be NULL if there is a tag
  int tag;          // 0 lets riesz choose
  int count;
  const int *elements; // numbered from 0, through all the blocks
} riesz_group;

typedef struct {
  int node_count, block_count, group_count;
  const double *coordinates; // [node][3]
  const riesz_block *blocks;
  const riesz_group *groups;
} riesz_elements;

// Like riesz_set_mesh(), for any mesh that a file could hold.
RIESZ_API riesz_status riesz_set_elements(riesz_problem *problem, const riesz_elements *mesh);

// "auto", "tcc", "native", "background" (tcc until native is built), or the path of a shared
// object.
RIESZ_API riesz_status riesz_set_kernels(riesz_problem *problem, const char *kernels);

// A callback runs in the middle of a call on its problem. There, any call on that problem which
// returns a status is refused, and riesz_destroy() does nothing.

// `report` is called on rank 0 with a line of text at each stage.
RIESZ_API void riesz_set_progress(riesz_problem *problem,
                                  void (*report)(void *context, const char *line), void *context);

// `wants_to_stop` is asked at each iteration. If it returns nonzero on any rank, the call in
// progress returns RIESZ_INTERRUPTED, and the problem can be used again. It may be NULL, on all
// ranks or none.
RIESZ_API void riesz_set_interrupt(riesz_problem *problem, int (*wants_to_stop)(void *context),
                                   void *context);

// Working on it. Each of these leaves a report. A solve that fails or is interrupted on its way
// leaves one too, with the key "error" and all the results that it had reached.

RIESZ_API riesz_status riesz_check(riesz_problem *problem);
RIESZ_API riesz_status riesz_solve(riesz_problem *problem);

// Solves, then times the operator and the preconditioner's parts.
RIESZ_API riesz_status riesz_bench(riesz_problem *problem);

// Writes the kernels as C, for the given degrees, or the form's own if there are none.
RIESZ_API riesz_status riesz_compile(riesz_problem *problem, const char *folder, const int *degrees,
                                     int degree_count);

// Answers one request of `riesz serve`: the reply, or the error, becomes the report. Only rank 0's
// request counts, and the others wait for it idly. A NULL request sets `*is_last`, and has no
// reply.
RIESZ_API riesz_status riesz_answer(riesz_problem *problem, const char *request, size_t length,
                                    int *is_last);

// Reading the results. Text lasts until the next call that leaves a report.

// One line of JSON, and the same for a person.
RIESZ_API const char *riesz_report(const riesz_problem *problem);
RIESZ_API const char *riesz_summary(const riesz_problem *problem);

// The report's warnings, from 0; NULL after the last.
RIESZ_API const char *riesz_warning(const riesz_problem *problem, int index);

// From the report, by a path such as "functionals.energy", "results.Z" or "probes.B.2", where a
// number is a position in a list, from 0. A complex result has parts, as in "probes.E.im.2". NaN if
// there is no number there.
RIESZ_API double riesz_number(const riesz_problem *problem, const char *path);

// Evaluating an expression in the last solution, such as "curl(u)". Its numbers are its entries,
// row by row; each entry of a complex one is two, real and imaginary, as in C's `double complex`.

// The names of the solution's fields, from 0; NULL after the last.
RIESZ_API const char *riesz_field_name(const riesz_problem *problem, int index);

typedef struct {
  int rank, rows, columns; // rank 0 is a scalar, 1 a vector, which is one column, and 2 a matrix
  int is_complex;
  int size;           // how many numbers it has
  int dim, own_cells; // of the solution's mesh, and of this rank's share of it
  int order;          // the highest degree of the fields and the geometry
} riesz_shape;

RIESZ_API riesz_status riesz_describe(riesz_problem *problem, const char *expression,
                                      riesz_shape *shape);

// At a point, which must be in the mesh. `values` needs room for 9, and gets `*count` numbers.
RIESZ_API riesz_status riesz_evaluate(riesz_problem *problem, const char *expression,
                                      const double *point, double *values, int *count);

// At the points [count][dim], which may differ from rank to rank. `values` has room for `room`
// numbers, and gets [count][size], with NaN for a point outside the mesh. `mode` picks one of an
// eigenproblem's, from 0, and is otherwise 0.
RIESZ_API riesz_status riesz_evaluate_points(riesz_problem *problem, const char *expression,
                                             int mode, const double *points, size_t count,
                                             double *values, size_t room);

// For other languages: a rank whose points are at fault calls this in place of
// riesz_evaluate_points(). All ranks then return RIESZ_BAD_INPUT, with the message.
RIESZ_API riesz_status riesz_refuse(riesz_problem *problem, const char *message);

// For drawing: on an even grid in each of this rank's cells, [own_cells][(order + 1)^dim][size],
// with the cell's first axis fastest. "[x, y, z]" gives the points. Unless it is NULL, `tags` gets
// the tag of each cell's volume, or 0.
RIESZ_API riesz_status riesz_sample_cells(riesz_problem *problem, const char *expression, int mode,
                                          int order, double *values, size_t room, int *tags);

// Inside a larger solver. These are PETSc's Mat, PC and Vec, on the free DOFs, and the caller's to
// destroy. They stay valid, for the form as it was, whatever becomes of the problem.

struct _p_Mat; // NOLINT(bugprone-reserved-identifier): PETSc's names
struct _p_PC;  // NOLINT(bugprone-reserved-identifier)
struct _p_Vec; // NOLINT(bugprone-reserved-identifier)

RIESZ_API riesz_status riesz_create_operator(riesz_problem *problem, struct _p_Mat **matrix);
RIESZ_API riesz_status riesz_create_preconditioner(riesz_problem *problem, struct _p_PC **pc);

// The linear form, less the operator's action on the Dirichlet values.
RIESZ_API riesz_status riesz_create_load(riesz_problem *problem, struct _p_Vec **load);

// Solves with the caller's vector in place of the load.
RIESZ_API riesz_status riesz_solve_load(riesz_problem *problem, struct _p_Vec *load);

// Takes the caller's vector as the solution, and reports its residual and results.
RIESZ_API riesz_status riesz_set_solution(riesz_problem *problem, struct _p_Vec *solution);

// Called at start-up by kernels that riesz_add_kernels() has linked into the program.
RIESZ_API void riesz_register_kernels(const void *modules);

#ifdef __cplusplus
}
#endif

#endif
