#include "runtime/parallel/events.h"

#include "runtime/parallel/petsc_calls.h"

static struct {
  EventTotals totals;
  PetscLogEvent id;
  double start, start_flops;
} events[EVENT_COUNT] = {
    [EVENT_OPERATOR] = {{.log_name = "RieszOperator", .label = "operator"}, 0, 0, 0},
    [EVENT_INTERIORS] = {{.log_name = "RieszInteriors", .label = "interiors"}, 0, 0, 0},
    [EVENT_SCHUR] = {{.log_name = "RieszSchur", .label = "schur"}, 0, 0, 0},
    [EVENT_PATCHES] = {{.log_name = "RieszPatches", .label = "patches"}, 0, 0, 0},
    [EVENT_TRANSFER] = {{.log_name = "RieszTransfer", .label = "transfer"}, 0, 0, 0},
    [EVENT_COARSE] = {{.log_name = "RieszCoarse", .label = "coarse"}, 0, 0, 0},
    [EVENT_DIAGONALS] = {{.log_name = "RieszDiagonals", .label = "setup_diagonals"}, 0, 0, 0},
    [EVENT_CONDENSE] = {{.log_name = "RieszCondense", .label = "setup_condensation"}, 0, 0, 0},
    [EVENT_FACTOR] = {{.log_name = "RieszFactor", .label = "setup_patches"}, 0, 0, 0},
    [EVENT_COARSE_SETUP] = {{.log_name = "RieszCoarseSetUp", .label = "setup_coarse"}, 0, 0, 0},
};

void events_register(void) {
  PetscClassId class_id;
  PETSC(PetscClassIdRegister("riesz", &class_id));
  for (int e = 0; e < EVENT_COUNT; e++)
    PETSC(PetscLogEventRegister(events[e].totals.log_name, class_id, &events[e].id));
}

static double miscounted_flops;

double flops_so_far(void) {
  PetscLogDouble flops;
  PETSC(PetscGetFlops(&flops));
  return flops - miscounted_flops;
}

void correct_flops(double so_far) { miscounted_flops += flops_so_far() - so_far; }

void event_begin(Event event) {
  PETSC(PetscLogEventBegin(events[event].id, 0, 0, 0, 0));
  events[event].start_flops = flops_so_far();
  events[event].start = MPI_Wtime();
}

void event_end(Event event, double flops, double bytes) {
  EventTotals *totals = &events[event].totals;
  PETSC(PetscLogFlops(flops));
  totals->calls++;
  totals->seconds += MPI_Wtime() - events[event].start;
  totals->flops += flops_so_far() - events[event].start_flops;
  totals->bytes += bytes;
  PETSC(PetscLogEventEnd(events[event].id, 0, 0, 0, 0));
}

EventTotals event_totals(Event event) { return events[event].totals; }
