#include "runtime/preconditioners/solver_view.h"

void solver_view_add(SolverView *view, KSP ksp, const char *text) {
  *APPEND(view->pool, view->lines, view->count) = (ViewLine){text, view->depth, ksp};
}

void solver_view_choose(SolverView *view, const char *name, const char *value, const char *reason) {
  view->choices.pool = view->pool;
  if (view->subject) name = string_format(view->pool, "%s for %s", name, view->subject);
  choices_add(&view->choices, name, value, "%s", reason);
}

PetscErrorCode solver_view_print(const SolverView *view, PetscViewer viewer) {
  PetscBool is_ascii;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_ascii));
  if (!is_ascii) return 0;
  for (int i = 0; i < view->count; i++) {
    const ViewLine *line = &view->lines[i];
    PetscCall(PetscViewerASCIIPrintf(viewer, "%*s%s\n", 2 * line->depth, "", line->text));
    if (!line->ksp) continue;
    PetscCall(PetscViewerASCIIAddTab(viewer, line->depth + 1));
    PetscCall(KSPView(line->ksp, viewer));
    PetscCall(PetscViewerASCIISubtractTab(viewer, line->depth + 1));
  }
  for (int i = 0; i < view->choices.count; i++) {
    const Choice *c = &view->choices.items[i];
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s: %s. %s\n", c->name, c->value, c->reason));
  }
  return 0;
}
