// Tells the format of a mesh file by its content.
#pragma once

#include "compiler/support/text.h"

typedef enum {
  FORMAT_GMSH,
  FORMAT_EXODUS,
  FORMAT_ABAQUS,
  FORMAT_MFEM,
  FORMAT_VTU,
  FORMAT_VTK,
} Format;

// Fails on a format that riesz does not read. The message names that format if it can, with a way
// to convert the file.
Format format_of(Text file, const char *path);
