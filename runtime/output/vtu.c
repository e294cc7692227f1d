#include "runtime/output/vtu.h"

#include "compiler/model/pullback.h"
#include "compiler/support/file.h"
#include "runtime/operators/sampler.h"
#include "runtime/output/xml.h"

#include <inttypes.h>
#include <string.h>

enum { VTK_LAGRANGE_QUADRILATERAL = 70, VTK_LAGRANGE_HEXAHEDRON = 72 };

// VTK lists the nodes of corners, edges, faces and the inside, each with the lowest axis fastest.
// This is its order of those entities in files of version 1.0, the last that meshio accepts. Later
// versions swap two edges, and VTK converts as it reads.
static const int vtk_entities[MAX_DIM + 1][MAX_ENTITIES] = {
    [2] = {0, 1, 4, 3, 2, 7, 5, 6, 8},
    [3] = {0,  1,  4,  3,  9,  10, 13, 12, 2,  7,  5, 6,  11, 16,
           14, 15, 18, 19, 21, 22, 24, 25, 20, 23, 8, 17, 26},
};

// The values at this many points, or at those of one cell, are written at a time, for several
// arrays.
enum { POINTS_PER_BLOCK = 1 << 13, MOST_ARRAYS_AT_ONCE = 8 };

typedef struct {
  const char *type, *name;
  int components;
  size_t bytes_per_cell;
  const OutputField *field; // for values at the points
  uint64_t offset;          // in the appended data, where the array's length comes first
} DataArray;

// The arrays after those of the fields at points, and before those of the fields by cell.
enum { POINTS, CONNECTIVITY, OFFSETS, TYPES, REGION, OWN_ARRAYS };

typedef struct {
  Pool *pool;
  const Discretisation *discretisation;
  int order, nodes; // in each cell
  int cells, field_count, cell_field_count;
  DataArray *arrays, *own; // the fields' and then, from `own`, the others
  FILE *stream;
  off_t data_start;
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

// ParaView takes vectors of 3 and matrices of 3 x 3, so smaller ones are padded with zeros.
static int padded(int length) { return length < 3 ? 3 : length; }

static int columns_of(const Tensor *value) { return value->rank == 2 ? padded(value->columns) : 1; }

static int components_of(const Tensor *value) {
  return value->rank ? padded(value->rows) * columns_of(value) : 1;
}

static DataArray point_array(const Writer *w, const OutputField *field) {
  const int components = components_of(field->value);
  return (DataArray){"Float64",  field->name,
                     components, sizeof(double) * (size_t)(w->nodes * components),
                     field,      0};
}

// The last array is the first in the file. meshio looks an array up by its offset while it rewrites
// the offsets of those before it in the file, and in this order it cannot mistake one for another.
static void list_arrays(Writer *w, const OutputField *fields) {
  const Model *model = w->discretisation->model;
  Tensor *position = NEW(w->pool, Tensor);
  *position = tensor_of_leaves(model->graph, OP_COORDINATE, (Leaf){0}, model->dim);
  OutputField *points = NEW(w->pool, OutputField);
  *points = (OutputField){"Points", position,
                          .state = w->field_count ? fields[w->field_count - 1].state : NULL};

  w->arrays = NEW_ARRAY(w->pool, DataArray, w->field_count + OWN_ARRAYS + w->cell_field_count);
  w->own = w->arrays + w->field_count;
  for (int i = 0; i < w->field_count; i++) w->arrays[i] = point_array(w, &fields[i]);
  w->own[POINTS] = point_array(w, points);
  w->own[REGION] = (DataArray){"Int32", "region", 1, sizeof(int32_t), NULL, 0};
  w->own[CONNECTIVITY] =
      (DataArray){"Int64", "connectivity", 1, sizeof(int64_t) * (size_t)w->nodes, NULL, 0};
  w->own[OFFSETS] = (DataArray){"Int64", "offsets", 1, sizeof(int64_t), NULL, 0};
  w->own[TYPES] = (DataArray){"UInt8", "types", 1, 1, NULL, 0};
  for (int i = 0; i < w->cell_field_count; i++) {
    const OutputField *field = &fields[w->field_count + i];
    w->own[OWN_ARRAYS + i] = (DataArray){"Float64", field->name, 1, sizeof(double), field, 0};
  }
  for (DataArray *array = &w->own[REGION + w->cell_field_count]; array > w->arrays; array--)
    array[-1].offset =
        array->offset + sizeof(uint64_t) + array->bytes_per_cell * (uint64_t)w->cells;
}

static void declare(const Writer *w, const char *section, const DataArray *arrays, int count) {
  const char *p = w->is_index ? "P" : "";
  fprintf(w->stream, "<%s%s>\n", p, section);
  for (const DataArray *array = arrays; array < arrays + count; array++) {
    fprintf(w->stream, "<%sDataArray type=\"%s\" NumberOfComponents=\"%d\" Name=\"", p, array->type,
            array->components);
    fputs(xml_escaped(w->pool, array->name), w->stream);
    if (!w->is_index) fprintf(w->stream, "\" format=\"appended\" offset=\"%" PRIu64, array->offset);
    fprintf(w->stream, "\"/>\n");
  }
  fprintf(w->stream, "</%s%s>\n", p, section);
}

static void declare_arrays(const Writer *w) {
  declare(w, "PointData", w->arrays, w->field_count);
  declare(w, "Points", &w->own[POINTS], 1);
  declare(w, "CellData", &w->own[REGION], 1 + w->cell_field_count);
  if (!w->is_index) declare(w, "Cells", &w->own[CONNECTIVITY], REGION - CONNECTIVITY);
}

static void begin_file(const Writer *w, const char *type) {
  fprintf(w->stream,
          "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" "
          "header_type=\"UInt64\">\n<%s>\n",
          type, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian", type);
}

static void begin_array(const Writer *w, const DataArray *array) {
  const uint64_t bytes = array->bytes_per_cell * (uint64_t)w->cells;
  fseeko(w->stream, w->data_start + (off_t)array->offset, SEEK_SET);
  fwrite(&bytes, sizeof bytes, 1, w->stream);
}

static void seek_cell(const Writer *w, const DataArray *array, int cell) {
  const uint64_t place = array->offset + sizeof(uint64_t) + array->bytes_per_cell * (uint64_t)cell;
  fseeko(w->stream, w->data_start + (off_t)place, SEEK_SET);
}

static Sampler *sampler_of_arrays(Pool *pool, const Writer *w, const DataArray *arrays, int count,
                                  int *root_count) {
  const Model *model = w->discretisation->model;
  Expr *roots = NULL;
  for (int a = 0; a < count; a++) {
    const Tensor *value = arrays[a].field->value;
    for (int i = 0; i < arrays[a].components; i++) {
      const int row = i / columns_of(value), column = i % columns_of(value);
      *APPEND(pool, roots, *root_count) =
          row < value->rows && column < value->columns
              ? pull_back(model, value->entry[row * value->columns + column])
              : make_number(model->graph, 0);
    }
  }
  const int n = w->order + 1;
  const double *points = equispaced_points(pool, n);
  return sampler_create(pool, w->discretisation, roots, *root_count,
                        (const double *[]){points, points, points}, (int[]){n, n, n});
}

// Copies `count` of the `stride` values at each node.
static void copy_columns(const double *from, int stride, int count, int nodes, double *to) {
  for (int node = 0; node < nodes; node++, from += stride, to += count)
    for (int i = 0; i < count; i++) to[i] = from[i];
}

// Arrays that show one state share one evaluation of the geometry and the fields.
static void append_point_values(const Writer *w, const DataArray *arrays, int count) {
  Pool *scratch = pool_create(w->pool);
  int root_count = 0;
  Sampler *sampler = sampler_of_arrays(scratch, w, arrays, count, &root_count);
  const int block = POINTS_PER_BLOCK / w->nodes + 1;
  double **buffers = NEW_ARRAY(scratch, double *, count);
  for (int a = 0; a < count; a++) {
    buffers[a] = NEW_ARRAY(scratch, double, block * w->nodes * arrays[a].components);
    begin_array(w, &arrays[a]);
  }
  for (int first = 0; first < w->cells; first += block) {
    const int cells = w->cells - first < block ? w->cells - first : block;
    for (int c = 0; c < cells; c++) {
      const double *values = sampler_run(sampler, arrays->field->state, first + c, -1);
      for (int a = 0; a < count; values += arrays[a++].components)
        copy_columns(values, root_count, arrays[a].components, w->nodes,
                     buffers[a] + c * w->nodes * arrays[a].components);
    }
    for (int a = 0; a < count; a++) {
      seek_cell(w, &arrays[a], first);
      fwrite(buffers[a], arrays[a].bytes_per_cell, (size_t)cells, w->stream);
    }
  }
  pool_destroy(scratch);
}

static void append_points(const Writer *w) {
  for (int first = 0, end = 1; first <= w->field_count; first = end++) {
    while (end <= w->field_count && end - first < MOST_ARRAYS_AT_ONCE &&
           w->arrays[end].field->state == w->arrays[first].field->state)
      end++;
    append_point_values(w, w->arrays + first, end - first);
  }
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
  begin_array(w, &w->own[CONNECTIVITY]);
  for (int cell = 0; cell < w->cells; cell++) {
    fwrite(nodes, sizeof(int64_t), (size_t)w->nodes, w->stream);
    for (int i = 0; i < w->nodes; i++) nodes[i] += w->nodes;
  }
}

int32_t region_tag(const BaseMesh *base, int set) {
  const Group *chosen = NULL;
  for (; set; set = base->sets[set].rest)
    if (!chosen || base->groups[base->sets[set].group].members <= chosen->members)
      chosen = &base->groups[base->sets[set].group];
  return chosen ? chosen->tag : 0;
}

static void append_cells(const Writer *w) {
  const Mesh *mesh = w->discretisation->mesh;
  begin_array(w, &w->own[TYPES]);
  for (int cell = 0; cell < w->cells; cell++)
    fputc(mesh->dim == 3 ? VTK_LAGRANGE_HEXAHEDRON : VTK_LAGRANGE_QUADRILATERAL, w->stream);
  begin_array(w, &w->own[OFFSETS]);
  for (int64_t cell = 1; cell <= w->cells; cell++)
    fwrite(&(int64_t){cell * w->nodes}, sizeof(int64_t), 1, w->stream);
  append_connectivity(w);
  begin_array(w, &w->own[REGION]);
  for (int cell = 0; cell < w->cells; cell++)
    fwrite(&(int32_t){region_tag(mesh->base, cell_groups(mesh, cell))}, sizeof(int32_t), 1,
           w->stream);
  for (int i = OWN_ARRAYS; i < OWN_ARRAYS + w->cell_field_count; i++) {
    begin_array(w, &w->own[i]);
    fwrite(w->own[i].field->by_cell, sizeof(double), (size_t)w->cells, w->stream);
  }
}

static void write_piece(Writer w) {
  begin_file(&w, "UnstructuredGrid");
  fprintf(w.stream, "<Piece NumberOfPoints=\"%ld\" NumberOfCells=\"%d\">\n",
          (long)w.cells * w.nodes, w.cells);
  declare_arrays(&w);
  fprintf(w.stream, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
  w.data_start = ftello(w.stream);
  append_cells(&w);
  append_points(&w);
  seek_cell(&w, &w.arrays[0], w.cells);
  fprintf(w.stream, "\n</AppendedData>\n</VTKFile>\n");
}

static void write_index(Writer w, const char *stem) {
  w.is_index = true;
  begin_file(&w, "PUnstructuredGrid");
  declare_arrays(&w);
  for (int rank = 0; rank < w.discretisation->mesh->team->size; rank++)
    fprintf(w.stream, "<Piece Source=\"%s\"/>\n",
            xml_escaped(w.pool, path_base(piece_path(w.pool, stem, rank))));
  fprintf(w.stream, "</PUnstructuredGrid>\n</VTKFile>\n");
}

int drawing_order(const Discretisation *discretisation) {
  const Form *form = discretisation->model->form;
  int order = discretisation->mesh->base->map.degree;
  for (int f = 0; f < form->field_count; f++)
    if (form->fields[f].degree > order) order = form->fields[f].degree;
  return order;
}

const char *vtu_write(Pool *pool, const Discretisation *discretisation, const char *path,
                      const OutputField *fields, int count) {
  Team *team = discretisation->mesh->team;
  const int order = drawing_order(discretisation);
  const Paths paths = choose_paths(pool, team, path);
  Pool *scratch = pool_create(pool);
  Draft *piece = draft_open(scratch, paths.piece),
        *index = paths.index && team->rank == 0 ? draft_open(scratch, paths.index) : NULL;
  Writer writer = {.pool = scratch,
                   .discretisation = discretisation,
                   .order = order,
                   .nodes = integer_power(order + 1, discretisation->mesh->dim),
                   .cells = discretisation->mesh->owned_cells,
                   .stream = piece->stream};
  while (writer.field_count < count && fields[writer.field_count].value) writer.field_count++;
  writer.cell_field_count = count - writer.field_count;
  list_arrays(&writer, fields);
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
