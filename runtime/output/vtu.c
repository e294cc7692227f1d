#include "runtime/output/vtu.h"

#include "compiler/model/pullback.h"
#include "compiler/support/file.h"
#include "runtime/operators/sampler.h"

#include <string.h>

enum { VTK_LAGRANGE_QUADRILATERAL = 70, VTK_LAGRANGE_HEXAHEDRON = 72 };

// VTK lists the nodes of corners, edges, faces and the inside, each with the lowest axis fastest.
// This is its order of those entities since file version 2.2.
static const int vtk_entities[MAX_DIM + 1][MAX_ENTITIES] = {
    [2] = {0, 1, 4, 3, 2, 7, 5, 6, 8},
    [3] = {0,  1,  4,  3,  9,  10, 13, 12, 2,  7,  5, 6,  11, 16,
           14, 15, 18, 19, 22, 21, 24, 25, 20, 23, 8, 17, 26},
};

typedef struct {
  const char *type, *name;
  int components;
  uint64_t bytes;
} DataArray;

typedef struct {
  Pool *pool;
  const Discretisation *discretisation;
  const OutputField *fields;
  int field_count;
  int order, nodes; // in each cell
  FILE *stream;
  uint64_t offset;
  bool is_index;
} Writer;

typedef struct {
  const char *piece, *index; // the index is NULL for a lone piece
  const char *stem;
} Paths;

static const char *piece_path(Pool *pool, const char *stem, int rank) {
  return string_format(pool, "%s_%d.vtu", stem, rank);
}

static Paths choose_paths(Pool *pool, const Team *team, const char *path) {
  if (team->size == 1 && string_ends_with(path, ".vtu")) return (Paths){path, NULL, NULL};
  const char *stem = string_copy(pool, path, (size_t)(strrchr(path, '.') - path));
  return (Paths){piece_path(pool, stem, team->rank), string_format(pool, "%s.pvtu", stem), stem};
}

void vtu_check_writable(Pool *pool, Team *team, const char *path) {
  Pool *scratch = pool_create(pool);
  const Paths paths = choose_paths(scratch, team, path);
  if (paths.index && team->rank == 0) draft_open(scratch, paths.index);
  draft_open(scratch, paths.piece);
  pool_destroy(scratch);
  team_checkpoint(team);
}

// XML has no way to write most control characters.
static void write_escaped(FILE *stream, const char *text) {
  for (; *text; text++) {
    if (strchr("<>&\"'\t\n\r", *text)) fprintf(stream, "&#%d;", *text);
    else fputc((unsigned char)*text < ' ' ? '?' : *text, stream);
  }
}

// ParaView takes vectors of 3 and matrices of 3 x 3.
static int components_of(const Tensor *value) { return integer_power(3, value->rank); }

static DataArray point_array(const Writer *w, const char *name, int components) {
  return (DataArray){"Float64", name, components,
                     sizeof(double) * (uint64_t)w->discretisation->mesh->owned_cells *
                         (uint64_t)(w->nodes * components)};
}

static void declare(Writer *w, DataArray array) {
  fprintf(w->stream, "<%sDataArray type=\"%s\" NumberOfComponents=\"%d\" Name=\"",
          w->is_index ? "P" : "", array.type, array.components);
  write_escaped(w->stream, array.name);
  if (w->is_index) fprintf(w->stream, "\"/>\n");
  else
    fprintf(w->stream, "\" format=\"appended\" offset=\"%llu\"/>\n", (unsigned long long)w->offset);
  w->offset += sizeof array.bytes + array.bytes;
}

// The arrays are appended in the order of their declarations.
static void declare_arrays(Writer *w) {
  const char *p = w->is_index ? "P" : "";
  const uint64_t cells = (uint64_t)w->discretisation->mesh->owned_cells;
  fprintf(w->stream, "<%sPointData>\n", p);
  for (int i = 0; i < w->field_count; i++)
    declare(w, point_array(w, w->fields[i].name, components_of(w->fields[i].value)));
  fprintf(w->stream, "</%sPointData>\n<%sPoints>\n", p, p);
  declare(w, point_array(w, "Points", 3));
  fprintf(w->stream, "</%sPoints>\n<%sCellData>\n", p, p);
  declare(w, (DataArray){"Int32", "region", 1, 4 * cells});
  fprintf(w->stream, "</%sCellData>\n", p);
  if (w->is_index) return;
  fprintf(w->stream, "<Cells>\n");
  declare(w, (DataArray){"Int64", "connectivity", 1, 8 * cells * (uint64_t)w->nodes});
  declare(w, (DataArray){"Int64", "offsets", 1, 8 * cells});
  declare(w, (DataArray){"UInt8", "types", 1, cells});
  fprintf(w->stream, "</Cells>\n");
}

static void begin_file(const Writer *w, const char *type) {
  fprintf(w->stream,
          "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"2.2\" byte_order=\"%s\" "
          "header_type=\"UInt64\">\n<%s>\n",
          type, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian", type);
}

static void begin_array(const Writer *w, size_t bytes_per_cell) {
  const uint64_t bytes = bytes_per_cell * (uint64_t)w->discretisation->mesh->owned_cells;
  fwrite(&bytes, sizeof bytes, 1, w->stream);
}

static void append_point_values(const Writer *w, const Tensor *value, const State *state) {
  const Model *model = w->discretisation->model;
  const int components = components_of(value), n = w->order + 1;
  Pool *scratch = pool_create(w->pool);
  Expr roots[9];
  for (int i = 0; i < components; i++) {
    const int row = value->rank == 2 ? i / 3 : i, column = value->rank == 2 ? i % 3 : 0;
    roots[i] = row < value->rows && column < value->columns
                   ? pull_back(model, value->entry[row * value->columns + column])
                   : make_number(model->graph, 0);
  }
  const double *points = equispaced_points(scratch, n);
  Sampler *sampler = sampler_create(scratch, w->discretisation, roots, components,
                                    (const double *[]){points, points, points}, (int[]){n, n, n});
  const size_t bytes = sizeof(double) * (size_t)(w->nodes * components);
  begin_array(w, bytes);
  for (int cell = 0; cell < w->discretisation->mesh->owned_cells; cell++)
    fwrite(sampler_run(sampler, state, cell, -1), bytes, 1, w->stream);
  pool_destroy(scratch);
}

static void append_connectivity(const Writer *w) {
  const int dim = w->discretisation->mesh->dim, n = w->order + 1;
  int64_t *nodes = NEW_ARRAY(w->pool, int64_t, w->nodes), *next = nodes;
  for (int e = 0; e < integer_power(3, dim); e++)
    for (int node = 0; node < w->nodes; node++) {
      int entity = 0;
      for (int a = 0, rest = node; a < dim; a++, rest /= n)
        entity += integer_power(3, a) * (rest % n % w->order ? PLACE_ALONG : rest % n / w->order);
      if (entity == vtk_entities[dim][e]) *next++ = node;
    }
  begin_array(w, sizeof(int64_t) * (size_t)w->nodes);
  for (int cell = 0; cell < w->discretisation->mesh->owned_cells; cell++) {
    fwrite(nodes, sizeof(int64_t), (size_t)w->nodes, w->stream);
    for (int i = 0; i < w->nodes; i++) nodes[i] += w->nodes;
  }
}

// Of several groups, the one with the fewest cells says most.
static int32_t region_tag(const BaseMesh *base, int set) {
  const Group *chosen = NULL;
  for (; set; set = base->sets[set].rest)
    if (!chosen || base->groups[base->sets[set].group].members <= chosen->members)
      chosen = &base->groups[base->sets[set].group];
  return chosen ? chosen->tag : 0;
}

static void write_piece(Writer w) {
  const Mesh *mesh = w.discretisation->mesh;
  begin_file(&w, "UnstructuredGrid");
  fprintf(w.stream, "<Piece NumberOfPoints=\"%ld\" NumberOfCells=\"%d\">\n",
          (long)mesh->owned_cells * w.nodes, mesh->owned_cells);
  declare_arrays(&w);
  fprintf(w.stream, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
  for (int i = 0; i < w.field_count; i++)
    append_point_values(&w, w.fields[i].value, w.fields[i].state);
  const Tensor position =
      tensor_of_leaves(w.discretisation->model->graph, OP_COORDINATE, (Leaf){0}, mesh->dim);
  append_point_values(&w, &position, NULL);
  begin_array(&w, sizeof(int32_t));
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    fwrite(&(int32_t){region_tag(mesh->base, cell_groups(mesh, cell))}, sizeof(int32_t), 1,
           w.stream);
  append_connectivity(&w);
  begin_array(&w, sizeof(int64_t));
  for (int64_t cell = 1; cell <= mesh->owned_cells; cell++)
    fwrite(&(int64_t){cell * w.nodes}, sizeof(int64_t), 1, w.stream);
  begin_array(&w, 1);
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    fputc(mesh->dim == 3 ? VTK_LAGRANGE_HEXAHEDRON : VTK_LAGRANGE_QUADRILATERAL, w.stream);
  fprintf(w.stream, "\n</AppendedData>\n</VTKFile>\n");
}

static void write_index(Writer w, const char *stem) {
  w.is_index = true;
  begin_file(&w, "PUnstructuredGrid");
  declare_arrays(&w);
  for (int rank = 0; rank < w.discretisation->mesh->team->size; rank++) {
    fprintf(w.stream, "<Piece Source=\"");
    write_escaped(w.stream, path_base(piece_path(w.pool, stem, rank)));
    fprintf(w.stream, "\"/>\n");
  }
  fprintf(w.stream, "</PUnstructuredGrid>\n</VTKFile>\n");
}

const char *vtu_write(Pool *pool, const Discretisation *discretisation, const char *path,
                      const OutputField *fields, int count) {
  Team *team = discretisation->mesh->team;
  const int degree = discretisation->model->form->degree,
            geometry = discretisation->mesh->base->map.degree,
            order = degree > geometry ? degree : geometry;
  const Paths paths = choose_paths(pool, team, path);
  Pool *scratch = pool_create(pool);
  Draft *piece = draft_open(scratch, paths.piece),
        *index = paths.index && team->rank == 0 ? draft_open(scratch, paths.index) : NULL;
  Writer writer = {scratch,       discretisation,
                   fields,        count,
                   order,         integer_power(order + 1, discretisation->mesh->dim),
                   piece->stream, 0,
                   false};
  write_piece(writer);
  draft_close(piece);
  if (index) {
    writer.stream = index->stream;
    write_index(writer, paths.stem);
    draft_close(index);
  }
  team_checkpoint(team);
  draft_publish(piece);
  team_checkpoint(team);
  if (index) draft_publish(index);
  pool_destroy(scratch);
  team_checkpoint(team);
  return paths.index ? paths.index : paths.piece;
}
