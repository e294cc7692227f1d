// The methods in time, as tables of implicit stages, and the options of PETSc's TS that choose one.
//
// A step of length h from y solves each stage for its derivative k, where the stage is
//
//   y + h (sum_j a_j k_j + gamma k)   at the time t + c h.
//
// k_0 is carried over from the step before, and k_1 and so on are the earlier stages' derivatives.
// The last stage is the new y. All stages share gamma, and so have one Jacobian.
#pragma once

#include "compiler/model/model.h"

enum { MOST_STAGES = 5 };

typedef struct {
  double c, a[MOST_STAGES];
} TimeStage;

typedef struct {
  int stage_count;
  double gamma;
  TimeStage stages[MOST_STAGES];
  double embedded[MOST_STAGES + 1]; // the weights of each k_j in a step of one order less, if any
  int order;
} Scheme;

typedef enum { METHOD_RIESZ, METHOD_BEULER, METHOD_CN, METHOD_BDF } TimeMethod;

typedef struct {
  TimeMethod method;
  bool monitors, views;
  bool has_waves; // the residual has Dt(Dt(u))
} TimeOptions;

extern const char *const time_method_names[4];

// Refuses every option of TS but -ts_type, -ts_monitor and -ts_view.
TimeOptions time_options_read(const Model *model);

// `growth` is the step's length over that of the step before, or 0 if nothing is carried over.
Scheme scheme_of_step(TimeOptions options, double growth);

// Whether k_0 is the mean derivative of the step before. Otherwise it is that of its last stage.
static inline bool carries_mean(TimeMethod method) { return method == METHOD_BDF; }
