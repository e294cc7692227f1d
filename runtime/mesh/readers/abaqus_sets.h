// The element sets and surfaces of an Abaqus model, which become the mesh's groups.
//
// Labels and names are local to a scope: an instance of a part, or the model as a whole. From
// outside, an instance's are written "instance.name". Names are compared whatever their case.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/abaqus_deck.h"

enum { WHOLE_MODEL = 0 };

typedef struct ModelSets ModelSets;

ModelSets *sets_create(ElementList *list);

// Returns the scope of a new instance.
int sets_add_instance(ModelSets *sets, const Card *card, const char *name);

// Records the label of the element that was last added to the list from this *ELEMENT card.
void sets_add_element(ModelSets *sets, int scope, const Card *card, const DeckLine *line);

void sets_read_element_set(ModelSets *sets, int scope, const Card *card);

// After all elements and their sets.
void sets_read_surface(ModelSets *sets, int scope, const Card *card);
void sets_make_groups(ModelSets *sets);
