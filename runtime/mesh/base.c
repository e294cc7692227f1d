#include "runtime/mesh/base.h"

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

// A name comes before a tag that is spelt the same.
static int search(Pool *pool, const BaseMesh *mesh, const Region *region, bool is_volume) {
  for (int by_tag = region->is_tag; by_tag < 2; by_tag++)
    for (int i = 0; i < mesh->group_count; i++) {
      const Group *group = &mesh->groups[i];
      const char *name = by_tag ? tag_text(pool, group) : group->name;
      if (group->is_volume == is_volume && name && string_equal(name, region->name)) return i;
    }
  return -1;
}

int find_group(Pool *pool, const BaseMesh *mesh, const Region *region, bool is_volume) {
  static const char *const kinds[] = {"surface", "volume"};
  const int found = search(pool, mesh, region, is_volume);
  if (found >= 0 && mesh->groups[found].members) return found;
  if (found >= 0)
    fail_input("%s: the %s \"%s\" has no elements in %s", region->place, kinds[is_volume],
               region->name, mesh->name);
  if (!region->is_tag && search(pool, mesh, region, !is_volume) >= 0)
    fail_input("%s: \"%s\" is a %s of %s, but a %s is needed here", region->place, region->name,
               kinds[!is_volume], mesh->name, kinds[is_volume]);
  const char **names = NEW_ARRAY(pool, const char *, mesh->group_count);
  int count = 0;
  for (const Group *group = mesh->groups; group && group < mesh->groups + mesh->group_count;
       group++)
    if (group->is_volume == is_volume)
      names[count++] = group->name && !region->is_tag ? group->name : tag_text(pool, group);
  fail_input("%s: %s has no %s \"%.200s\". %s", region->place, mesh->name, kinds[is_volume],
             region->name, suggestion(pool, region->name, names, count));
}
