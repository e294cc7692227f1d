// Reads the mesh in an Abaqus input file, whether flat or an assembly of parts.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/abaqus_deck.h"

void abaqus_read(ElementList *list, const Deck *deck);
