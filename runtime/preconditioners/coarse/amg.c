#include "runtime/preconditioners/coarse/amg.h"

#include "runtime/spaces/transfer.h"

#ifdef PETSC_HAVE_HYPRE

// hypre's default cycles want a matrix for each component.
static void interpolate_components(Pool *pool, const Space *scalars, const Space *space,
                                   Mat *components) {
  for (int a = 0; a < space->mesh->dim; a++)
    components[a] = vector_interpolation(pool, scalars, space, a);
}

// The auxiliary spaces keep their DOFs on Dirichlet boundaries. Without them, no nodal field would
// have a normal component at a conductor, and no gradient would lead from one conductor to another.
static const Space *unconstrained_space(Pool *pool, const Space *space, int k) {
  const int sets = space->mesh->base->set_count;
  const Constraints none = {.by_facet_groups = NEW_ARRAY(pool, int, sets), .on_exterior = FREE};
  for (int set = 0; set < sets; set++) none.by_facet_groups[set] = FREE;

  return space_create(pool, space->mesh, space->simd, k, 1, none);
}

static void set_auxiliary_spaces(Pool *pool, PC pc, const Space *space) {
  const int k = space->element.k, dim = space->mesh->dim;
  const Space *scalars = unconstrained_space(pool, space, 0),
              *edges = k == 1 ? space : unconstrained_space(pool, space, 1);
  Mat to_edges[MAX_DIM] = {0}, to_faces[MAX_DIM] = {0};
  interpolate_components(pool, scalars, edges, to_edges);
  PETSC(PCHYPRESetDiscreteGradient(pc, derivative_matrix(pool, scalars, edges, SPAN_WHOLE)));
  if (k == 2) {
    interpolate_components(pool, scalars, space, to_faces);
    PETSC(PCHYPRESetDiscreteCurl(pc, derivative_matrix(pool, edges, space, SPAN_WHOLE)));
  }
  PETSC(PCHYPRESetInterpolations(pc, dim, NULL, k == 2 ? to_faces : NULL, NULL, to_edges));
  // ADS learns the dimension from this call alone.
  if (k == 2) PETSC(PCSetCoordinates(pc, dim, 0, NULL));
}

static void destroy_options(void *options) { (void)PetscOptionsDestroy(options); }

// PETSc's default coarsening suits 2D. In 3D it fills the lower levels, and a cycle takes eight
// times as long. These settings have no calls of their own; the user's options are read later, and
// prevail.
static void coarsen_sparsely(Pool *pool, PC pc) {
  static const char settings[] =
      "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
      "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_strong_threshold 0.5 "
      "-pc_hypre_boomeramg_no_CF";
  const char *prefix;
  PetscOptions *options = NEW(pool, PetscOptions);
  PETSC(PCGetOptionsPrefix(pc, &prefix));
  PETSC(PetscOptionsCreate(options));
  pool_defer(pool, destroy_options, options);
  PETSC(PetscOptionsPrefixPush(*options, prefix));
  PETSC(PetscOptionsInsertString(*options, settings));
  PETSC(PetscObjectSetOptions((PetscObject)pc, *options));
  PETSC(PCSetFromOptions(pc));
  PETSC(PetscObjectSetOptions((PetscObject)pc, NULL));
}

const char *configure_amg(Pool *pool, PC pc, const Space *space) {
  static const char *const types[] = {"boomeramg", "ams", "ads"}, *const names[] = {"BoomerAMG",
                                                                                    "AMS", "ADS"};
  if (space->mesh->cover) return NULL; // hypre takes a Bloch factor for a strong coupling
  if (team_min(space->mesh->team, space_size(space_sibling(pool, space, 0, 1), SPAN_WHOLE)) == 0)
    return NULL;
  PETSC(PCSetType(pc, PCHYPRE));
  PETSC(PCHYPRESetType(pc, types[space->element.k]));
  if (space->element.k > 0) set_auxiliary_spaces(pool, pc, space);
  else if (space->mesh->dim == 3) coarsen_sparsely(pool, pc);
  return names[space->element.k];
}

#else

const char *configure_amg(Pool *pool, PC pc, const Space *space) {
  (void)pool, (void)pc, (void)space;
  return NULL;
}

#endif
