#include "runtime/mesh/base.h"

#include "compiler/support/digest.h"
#include "runtime/mesh/landmarks.h"

#include <math.h>

Pose side_pose(const BaseMesh *mesh, int side, int corner) {
  const int dim = mesh->map.dim, facet = side % (2 * dim);
  const double *map = base_cell_map(mesh, side / (2 * dim));
  double xi[MAX_DIM] = {0};
  xi[facet / 2] = facet % 2 ? 1 : -1;
  const MappedPoint middle = map_point(mesh->map, map, xi);
  Pose pose = {0};
  outward_normal(&middle, facet, pose.first);
  for (int c = 0; c < dim; c++) {
    pose.origin[c] = middle.x[c];
    pose.second[c] = map[map_corner(mesh->map, corner) + c] - middle.x[c];
  }
  return pose;
}

Motion seam_motion(const BaseMesh *mesh, const Seam *seam) {
  const int dim = mesh->map.dim, corner = frame_corner(facet_frame(dim, seam->side % (2 * dim)), 0);
  const Pose from = side_pose(mesh, seam->side, corner);
  Pose to = side_pose(mesh, seam->image, seam->corner_image[corner]);
  for (int c = 0; c < MAX_DIM; c++) to.first[c] *= -1;
  return motion_between(&from, &to);
}

bool set_contains(const BaseMesh *mesh, int set, int group) {
  for (; set; set = mesh->sets[set].rest)
    if (mesh->sets[set].group == group) return true;
  return false;
}

const char *describe_group(Pool *pool, const Group *group) {
  return group->name ? string_format(pool, "\"%s\"", group->name)
                     : string_format(pool, "tag %d", group->tag);
}

static const char *tag_text(Pool *pool, const Group *group) {
  return string_format(pool, "%d", group->tag);
}

static Digest spelling(const char *text, bool is_volume, bool is_tag) {
  Digest digest = digest_start();
  digest_add(&digest, (bool[]){is_volume, is_tag}, 2 * sizeof(bool));
  digest_add_string(&digest, text);
  return digest;
}

void index_groups(Pool *pool, BaseMesh *mesh) {
  mesh->spellings = keymap_create(pool, sizeof(Digest));
  mesh->spelt_group = NEW_ARRAY(pool, int, 2L * mesh->group_count);
  for (int i = mesh->group_count - 1; i >= 0; i--)
    for (int is_tag = !mesh->groups[i].name; is_tag < 2; is_tag++) {
      const Group *group = &mesh->groups[i];
      const Digest key =
          spelling(is_tag ? tag_text(pool, group) : group->name, group->is_volume, is_tag);
      mesh->spelt_group[keymap_intern(mesh->spellings, &key)] = i;
    }
}

static int look_up(const BaseMesh *mesh, Digest key) {
  const int found = keymap_find(mesh->spellings, &key);
  return found < 0 ? -1 : mesh->spelt_group[found];
}

int group_named(const BaseMesh *mesh, const char *name, bool is_volume) {
  return look_up(mesh, spelling(name, is_volume, false));
}

// A name comes before a tag that is spelt the same.
int search_group(const BaseMesh *mesh, const Region *region, bool is_volume) {
  const int named = region->is_tag ? -1 : group_named(mesh, region->name, is_volume);
  return named >= 0 ? named : look_up(mesh, spelling(region->name, is_volume, true));
}

int find_group(Pool *pool, const BaseMesh *mesh, const Region *region, bool is_volume) {
  static const char *const kinds[] = {"surface", "volume"};
  const int found = search_group(mesh, region, is_volume);
  if (found >= 0 && (mesh->groups[found].members || mesh->surface)) return found;
  if (found >= 0)
    fail_input("%s: the %s \"%s\" has no elements in %s", region->place, kinds[is_volume],
               region->name, mesh->name);
  if (!region->is_tag && search_group(mesh, region, !is_volume) >= 0)
    fail_input("%s: \"%s\" is a %s of %s, but a %s is needed here", region->place, region->name,
               kinds[!is_volume], mesh->name, kinds[is_volume]);
  const Landmark *landmark = region->is_tag ? NULL : find_landmark(mesh, region);
  if (landmark)
    fail_input("%s: \"%s\" is a group of %s of %s, which only a Dirichlet condition can name; a %s "
               "is needed here",
               region->place, region->name, landmark->dim ? "curves" : "points", mesh->name,
               kinds[is_volume]);
  const char **names = NEW_ARRAY(pool, const char *, mesh->group_count);
  int count = 0;
  for (int g = 0; g < mesh->group_count; g++) {
    const Group *group = &mesh->groups[g];
    if (group->is_volume == is_volume)
      names[count++] = group->name && !region->is_tag ? group->name : tag_text(pool, group);
  }
  fail_input("%s: %s has no %s \"%.200s\". %s", region->place, mesh->name, kinds[is_volume],
             region->name, suggestion(pool, region->name, names, count));
}

void require_mesh_for_field(const BaseMesh *mesh, const Form *form, int field) {
  const int k = family_form_degree(form->fields[field].family, mesh->map.dim);
  // Such a field would gain a circulation around the lost edge, or a flux out of the lost face.
  if (mesh->collapse && k > 0 && k < mesh->map.dim)
    fail_input("%s: %s, and a field in H(curl) or H(div) needs whole cells. Mesh an axis with a "
               "square core, or with prisms or triangles",
               mesh->name, mesh->collapse);
}

// Whether the elements were split, or grading has cut one other than parallel to its faces.
static bool has_skewed_pieces(const BaseMesh *mesh) {
  if (!mesh->origins) return mesh->element_count != mesh->cell_count;
  bool is_skewed = mesh->element_count != mesh->origins[mesh->cell_count - 1].parent + 1;
  for (const CellOrigin *cell = mesh->origins; cell < mesh->origins + mesh->cell_count; cell++)
    for (int corner = 0; corner < 1 << mesh->map.dim; corner++)
      for (int a = 0; a < mesh->map.dim; a++)
        is_skewed |= fabs(cell->corners[corner][a] - cell->corners[corner & 1 << a][a]) > 1e-12;
  return is_skewed;
}

// On a cell that is not affine, degree p holds the polynomials only up to degree p - 1 in H(curl),
// and p - 2 in H(div). The least degree here is the first that holds the linear fields.
const char *split_cell_warning(Pool *pool, const BaseMesh *mesh, const Unknown *unknown) {
  const SpaceSpec *space = &unknown->space;
  const int least = space->family == FAMILY_HCURL ? 2 : space->family == FAMILY_HDIV ? 3 : 0;
  if (space->degree >= least || !has_skewed_pieces(mesh)) return NULL;
  return string_format(pool,
                       "%s: its elements are split into cells that are not parallelepipeds, on "
                       "which the field \"%s\" in %s is inaccurate at degree %d, and may stay so "
                       "under refinement; use degree 3 or more",
                       mesh->name, unknown->name, family_names[space->family], space->degree);
}
