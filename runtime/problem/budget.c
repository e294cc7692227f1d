#include "runtime/problem/budget.h"

#include "compiler/element/element.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// Fitted to measured peaks.
#define BYTES_PER_RANK 40e6
#define BYTES_PER_CELL 4000.0
#define BYTES_PER_DOF 300.0

// Exact factors hold O(p^4) numbers a vertex star, and O(p^3) an edge star.
static double exact_factor_bytes(const Form *form, int k, int dim) {
  const Relaxation relaxation = form->solver.relaxation;
  const double p = form->degree;
  if (dim == 2 || k == dim) return 0;
  if (k > 0 && (relaxation == RELAX_PAFW || relaxation == RELAX_SC_PAFW))
    return (k == 1 ? 1300 : 350) * pow(p, 4);
  const double vertices =
      k < 2 && form->solver.vertex_factor == VERTEX_CHOLESKY ? 300 * pow(p, 4) : 0;
  return vertices + (k > 0 && relaxation != RELAX_AUTO ? (k == 1 ? 600 : 200) * pow(p, 3) : 0);
}

Budget budget_estimate(const Form *form, int dim, int geometry_degree, const double *entities,
                       int ranks) {
  Budget budget = {.cells = entities[dim]};
  double per_cell = BYTES_PER_CELL + 4.0 * sizeof(double) * dim * pow(geometry_degree + 1, dim);
  for (int f = 0; f < form->field_count; f++) {
    const Element element =
        element_create(dim, family_form_degree(form->fields[f].family, dim), form->degree);
    for (int m = 0; m <= dim; m++)
      budget.field_dofs[f] += entities[m] * element_entity_size(&element, m);
    budget.dofs += budget.field_dofs[f];
    per_cell += exact_factor_bytes(form, element.k, dim) + 60.0 * element.components * (1 << dim) *
                                                               element.components * (1 << dim) /
                                                               (1 + element.k);
  }
  const double vectors = form->eigen_mass        ? 30 + 12.0 * (form->eigen_count + 3)
                         : form->field_count > 1 ? 16
                                                 : 0;
  budget.bytes = ranks * BYTES_PER_RANK + budget.cells * per_cell +
                 budget.dofs * (BYTES_PER_DOF + vectors * sizeof(double));
  budget.solution_bytes =
      budget.cells * BYTES_PER_CELL + budget.dofs * sizeof(double) * (3 + form->eigen_count);
  return budget;
}

void box_entities(const MeshSpec *box, double entities[MAX_DIM + 1]) {
  for (int m = 0; m <= MAX_DIM; m++) entities[m] = 0;
  for (int along = 0; along < 1 << box->dim; along++) {
    double count = 1;
    for (int a = 0; a < box->dim; a++)
      count *= ldexp(box->cells[a], box->refine) + (!has_axis(along, a) && !box->periodic[a]);
    entities[count_axes(along)] += count;
  }
}

static double limit_in_file(const char *path) {
  FILE *stream = fopen(path, "re");
  if (!stream) return INFINITY;
  char line[32];
  const double limit = fgets(line, sizeof line, stream) ? strtod(line, NULL) : 0;
  fclose(stream);
  return limit > 0 ? limit : INFINITY;
}

// getrusage() would count the peak of the process that started this one.
double peak_resident_bytes(void) {
  static const char key[] = "VmHWM:";
  double kilobytes = 0;
  FILE *stream = fopen("/proc/self/status", "re");
  for (char line[256]; stream && fgets(line, sizeof line, stream);)
    if (strncmp(line, key, strlen(key)) == 0) kilobytes = strtod(line + strlen(key), NULL);
  if (stream) fclose(stream);
  struct rusage usage = {0};
  if (kilobytes == 0 && getrusage(RUSAGE_SELF, &usage) == 0) kilobytes = (double)usage.ru_maxrss;
  return 1024 * kilobytes;
}

// Each rank's share of its machine, summed.
static double memory_within_reach(const Team *team) {
  MPI_Comm machine;
  int neighbours;
  MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours);
  MPI_Comm_free(&machine);
  double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  bytes = fmin(bytes, fmin(limit_in_file("/sys/fs/cgroup/memory.max"),
                           limit_in_file("/sys/fs/cgroup/memory/memory.limit_in_bytes")));
  struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  return team_sum(team, fmin(bytes / neighbours, (double)limit.rlim_cur));
}

void budget_enforce(const Budget *budget, const Form *form, const Team *team) {
  const double gib = 1 << 30, available = memory_within_reach(team);
  // DMPlex indexes the cones of the whole mesh, some 24 entries a cell, on rank 0.
  if (budget->dofs > INT_MAX || 32 * budget->cells > INT_MAX)
    fail_input("%s: the problem has %.3g cells and %.3g DOFs, which is too many for PETSc's 32-bit "
               "indices, and needs about "
               "%.3g GiB of memory; lower the degree or the number of cells",
               form->name, budget->cells, budget->dofs, budget->bytes / gib);
  if (budget->bytes > available)
    fail_input("%s: the problem has %.3g DOFs and needs about %.3g GiB of memory, but only %.3g "
               "GiB is there; "
               "lower the degree or the number of cells, or use more machines",
               form->name, budget->dofs, budget->bytes / gib, available / gib);
}
