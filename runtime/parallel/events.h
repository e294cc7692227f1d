// The phases that -log_view and `riesz bench` report, with their flops and memory traffic.
#pragma once

typedef enum {
  EVENT_OPERATOR,
  EVENT_INTERIORS,
  EVENT_SCHUR,
  EVENT_PATCHES,
  EVENT_TRANSFER,
  EVENT_COARSE,
  EVENT_DIAGONALS,
  EVENT_CONDENSE,
  EVENT_FACTOR,
  EVENT_COARSE_SETUP,
  EVENT_COUNT
} Event;

typedef struct {
  const char *log_name, *label;
  long calls;
  double seconds, flops, bytes;
} EventTotals;

void events_register(void);
void event_begin(Event event);

// `bytes` counts the data that the phase has to stream, once.
void event_end(Event event, double flops, double bytes);

// Since the process began, on this rank.
EventTotals event_totals(Event event);
double flops_so_far(void);

// Puts the count right after PETSc has logged a wrong figure.
void correct_flops(double so_far);
