#include "runtime/preconditioners/outline.h"

void outline_add(Outline *outline, KSP ksp, const char *text) {
  *APPEND(outline->pool, outline->lines, outline->count) = (OutlineLine){text, outline->depth, ksp};
}

PetscErrorCode outline_view(const Outline *outline, PetscViewer viewer) {
  PetscBool is_ascii;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_ascii));
  for (int i = 0; is_ascii && i < outline->count; i++) {
    const OutlineLine *line = &outline->lines[i];
    PetscCall(PetscViewerASCIIPrintf(viewer, "%*s%s\n", 2 * line->depth, "", line->text));
    if (!line->ksp) continue;
    PetscCall(PetscViewerASCIIAddTab(viewer, line->depth + 1));
    PetscCall(KSPView(line->ksp, viewer));
    PetscCall(PetscViewerASCIISubtractTab(viewer, line->depth + 1));
  }
  return 0;
}
