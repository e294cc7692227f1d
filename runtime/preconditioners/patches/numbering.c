#include "runtime/preconditioners/patches/numbering.h"

#include <limits.h>
#include <stdlib.h>

// Its arrays by entity and by DOF are zero between patches.
struct Numberer {
  const Space *space;
  const PatchList *list;
  Shares *shares;
  int *level;      // by centre: its place in the patch
  bool *is_across; // by entity
  Signed *number;  // by DOF of a local array: its number plus one, signed as it was first seen
};

// The DOFs of one entity, as one cell sees them.
typedef struct {
  int cell, entity; // the second in the cell's frame
  int mesh_entity;
  int first_number; // of the cell, in `numbers`
  long order;
} Portion;

Numberer *numberer_create(Pool *pool, const Space *space, const PatchList *list, Shares *shares) {
  Numberer *n = NEW(pool, Numberer);
  *n = (Numberer){.space = space,
                  .list = list,
                  .shares = shares,
                  .level = NEW_ARRAY(pool, int, space->mesh->entity_count),
                  .is_across = NEW_ARRAY(pool, bool, space->mesh->entity_count),
                  .number = NEW_ARRAY(pool, Signed, space->local_size)};
  return n;
}

static int mesh_entity(const Numberer *n, PatchCell at, int entity) {
  return cell_entities(n->space->mesh, at.cell)[frame_entity(at.frame, entity)];
}

// The place of the first star that holds the entity. It notes too whether the entity holds one
// centre of a cell that has several.
static int first_level(Numberer *n, PatchCell at, EntitySet centres, const Portion *portion) {
  if (count_entities(centres) == 1) return n->level[mesh_entity(n, at, first_entity(centres))];
  int first = INT_MAX, held = 0;
  for (; centres; centres &= centres - 1) {
    if (!entity_contains(portion->entity, first_entity(centres))) continue;
    const int level = n->level[mesh_entity(n, at, first_entity(centres))];
    if (level < first) first = level;
    held++;
  }
  n->is_across[portion->mesh_entity] |= held == 1;
  return first;
}

static int compare_portions(const void *a, const void *b) {
  const long first = ((const Portion *)a)->order, second = ((const Portion *)b)->order;
  return (first > second) - (first < second);
}

static int list_portions(Numberer *n, const PatchShape *shape, PatchNumbering *result,
                         Portion *portions) {
  int count = 0;
  for (int c = 0; c < shape->cell_count; c++) {
    const PatchCell at = shape->cells[0][c];
    const Share *share = share_around(n->shares, shape->centres[c], shape->first.part);
    for (int e = 0; e < MAX_ENTITIES; e++) {
      if (share->first_dof[e] == share->first_dof[e + 1]) continue;
      Portion portion = {.cell = c,
                         .entity = e,
                         .mesh_entity = mesh_entity(n, at, e),
                         .first_number = result->number_count};
      portion.order = (long)first_level(n, at, shape->centres[c], &portion) * MAX_DIM +
                      (MAX_DIM - 1 - count_axes(entity_axes(e)));
      portions[count++] = portion;
    }
    result->shares[c] = share;
    result->number_count += share->dof_count;
  }
  for (int i = 0; i < count; i++)
    portions[i].order = (2 * portions[i].order + n->is_across[portions[i].mesh_entity]) * count + i;
  for (int i = 0; i < count; i++) n->is_across[portions[i].mesh_entity] = false;
  qsort(portions, (size_t)count, sizeof *portions, compare_portions);
  return count;
}

// Appends the local places of the DOFs that are new to `met`.
static void number_portion(Numberer *n, PatchCell at, Portion portion, PatchNumbering *result,
                           int *met) {
  const Space *space = n->space;
  const Share *share = result->shares[portion.cell];
  const Signed *own = reorientation(space->reorientations, at.frame),
               *interface = cell_interface(space, at.cell);
  for (int i = share->first_dof[portion.entity]; i < share->first_dof[portion.entity + 1]; i++) {
    const Signed local = interface_dof(space, interface, own[share->position[i]]);
    Signed *number = &n->number[signed_index(local)];
    if (!*number && signed_index(local) < space->free_interface) {
      met[result->size] = signed_index(local);
      result->dofs[result->size++] = (PatchDof){portion.cell, share->position[i], share->weight[i]};
      *number = signed_times((Signed)result->size, local);
    }
    result->numbers[portion.first_number + i] =
        *number ? signed_times(*number - 1, local) : CONSTRAINED_DOF;
  }
  DofGroups *groups = &result->groups;
  if (result->size > groups->start[groups->count]) groups->start[++groups->count] = result->size;
}

PatchNumbering number_patch(Pool *pool, Pool *scratch, Numberer *n, const PatchShape *shape) {
  const int *centres = n->list->centres + shape->first.first_centre;
  for (int i = 0; i < shape->first.centre_count; i++) n->level[centres[i]] = i;
  PatchNumbering result = {.shares = NEW_ARRAY(pool, const Share *, shape->cell_count)};
  Portion *portions = NEW_ARRAY(scratch, Portion, shape->cell_count * MAX_ENTITIES);
  const int portion_count = list_portions(n, shape, &result, portions);
  result.dofs = NEW_ARRAY(scratch, PatchDof, result.number_count);
  result.numbers = NEW_ARRAY(scratch, Signed, result.number_count);
  result.groups.start = NEW_ARRAY(pool, int, portion_count + 1);
  int *met = NEW_ARRAY(scratch, int, result.number_count);
  for (const Portion *portion = portions; portion < portions + portion_count; portion++)
    number_portion(n, shape->cells[0][portion->cell], *portion, &result, met);
  for (int i = 0; i < result.size; i++) n->number[met[i]] = 0;
  result.dofs = pool_copy(pool, result.dofs, (size_t)result.size, sizeof(PatchDof));
  return result;
}

void renumber_patch(Pool *scratch, PatchNumbering *numbering, const int *order) {
  const PatchDof *dofs = pool_copy(scratch, numbering->dofs, (size_t)numbering->size, sizeof *dofs);
  Signed *place = NEW_ARRAY(scratch, Signed, numbering->size), *numbers = numbering->numbers;
  const DofGroups groups = numbering->groups;
  const int *start = pool_copy(scratch, groups.start, (size_t)groups.count + 1, sizeof(int));
  for (int g = 0, next = 0; g < groups.count; groups.start[++g] = next)
    for (int i = start[order[g]]; i < start[order[g] + 1]; i++) {
      place[i] = (Signed)next;
      numbering->dofs[next++] = dofs[i];
    }
  for (int i = 0; i < numbering->number_count; i++)
    if (numbers[i] != CONSTRAINED_DOF)
      numbers[i] = signed_times(place[signed_index(numbers[i])], numbers[i]);
}

void locate_patch(const Space *space, const PatchNumbering *numbering, const PatchCell *cells,
                  int stride, Signed *local) {
  const PatchDof *dofs = numbering->dofs;
  for (int i = 0; i < numbering->size;) {
    const int cell = dofs[i].cell;
    const Signed *own = reorientation(space->reorientations, cells[cell].frame),
                 *interface = cell_interface(space, cells[cell].cell);
    for (; i < numbering->size && dofs[i].cell == cell; i++)
      local[(long)i * stride] = interface_dof(space, interface, own[dofs[i].position]);
  }
}
