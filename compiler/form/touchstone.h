// The key "output.touchstone": which numbers of a sweep's rows make a network's matrix at each
// frequency.
#pragma once

#include "compiler/form/form.h"

typedef enum { NETWORK_S, NETWORK_Y, NETWORK_Z } NetworkParameter;

extern const char *const network_parameter_names[3];

typedef struct {
  const char *path, *place;
  NetworkParameter parameter;
  const char *unit;
  double impedance;
  const char *frequency; // the name of a result, or else of a coefficient that is a plain number
  const Sweep *driven;   // its values drive the ports in turn; NULL if each row has a whole matrix
  int port_count;
  const char **entries; // [row][column]: names of results, functionals or probes
} Touchstone;

// NULL without the key. It is read apart from the form, whose sweep it needs: the form of one point
// has none. Relative paths start at `folder`.
const Touchstone *read_touchstone(Pool *pool, const Form *form, const char *folder);
