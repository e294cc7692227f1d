#include "runtime/mesh/readers/vtu.h"

#include "runtime/mesh/readers/vtk_grid.h"
#include "runtime/mesh/readers/vtu_arrays.h"

#include <strings.h>

// With no name, the first array.
static const XmlElement *required_array(const VtuEncoding *encoding, const XmlElement *piece,
                                        const char *section, const char *name) {
  const XmlElement *array = xml_child(xml_child(piece, section), "DataArray");
  while (array && name && strcasecmp(xml_attribute(array, "Name", ""), name) != 0)
    array = xml_next_alike(array);
  if (!array)
    fail_input("%s:%ld: this Piece has no array of %s", encoding->path, piece->line,
               name ? name : section);
  return array;
}

// As in VTK, values beyond those that the piece announces are passed over.
static VtkArray read_tuples(const VtuEncoding *encoding, const XmlElement *element, long tuples) {
  VtkArray array = vtu_array(encoding, element);
  if (array.count < tuples * array.components)
    fail_input("%s:%ld: this array has %ld numbers, but its Piece needs %ld", encoding->path,
               element->line, array.count, tuples * array.components);
  array.count = tuples * array.components;
  return array;
}

static VtkPiece read_piece(const VtuEncoding *encoding, const XmlElement *element) {
  const long points = vtu_count(encoding, element, "NumberOfPoints", 0),
             cells = vtu_count(encoding, element, "NumberOfCells", 0);
  VtkPiece piece = {0};
  if (!cells) return piece;
  piece.points = read_tuples(encoding, required_array(encoding, element, "Points", NULL), points);
  if (piece.points.components < 2 || piece.points.components > MAX_DIM)
    fail_input("%s:%ld: the Points need NumberOfComponents=\"3\"", encoding->path, element->line);
  piece.connectivity =
      vtu_array(encoding, required_array(encoding, element, "Cells", "connectivity"));
  piece.ends = read_tuples(encoding, required_array(encoding, element, "Cells", "offsets"), cells);
  piece.types = read_tuples(encoding, required_array(encoding, element, "Cells", "types"), cells);
  const XmlElement *array = xml_child(xml_child(element, "CellData"), "DataArray");
  for (; array; array = xml_next_alike(array))
    if (number_type(xml_attribute(array, "type", "")).size &&
        vtk_wants_array(xml_attribute(array, "Name", ""),
                        (int)vtu_count(encoding, array, "NumberOfComponents", 1)))
      *APPEND(encoding->pool, piece.cell_arrays, piece.cell_array_count) =
          read_tuples(encoding, array, cells);
  return piece;
}

void vtu_read(ElementList *list, Text file) {
  const XmlTree tree = xml_parse(list->pool, file, list->name, "AppendedData");
  const XmlElement *grid = xml_child(tree.root, "UnstructuredGrid");
  if (!grid)
    fail_input("%s: this VTK file holds %.40s, but " VTK_GRID_ADVICE, list->name,
               xml_attribute(tree.root, "type", "no grid"));
  const VtuEncoding encoding = vtu_encoding(list->pool, file, list->name, tree);
  VtkPiece *pieces = NULL;
  int count = 0;
  for (const XmlElement *piece = xml_child(grid, "Piece"); piece; piece = xml_next_alike(piece)) {
    const VtkPiece read = read_piece(&encoding, piece);
    if (read.types.count) *APPEND(list->pool, pieces, count) = read;
  }
  vtk_add_grid(list, pieces, count);
}
