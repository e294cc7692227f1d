#include "runtime/operators/blame.h"

#include <math.h>

void blame_site(Pool *pool, const Site *site, Expr value, const char *place) {
  const Model *model = site->constants->model;
  const NodeList list = graph_closure(pool, model->graph, &value, 1);
  double *values = NEW_ARRAY(pool, double, list.count);
  evaluator_run(evaluator_create(pool, model->graph, list.nodes, list.count), site_leaf_value, site,
                values);
  // The earliest node that fails and is a coefficient's is the one that the others inherit it from.
  for (int n = list.count - 1; n >= 0; n--) {
    if (isfinite(values[n])) continue;
    for (int c = 0; c < model->form->coefficient_count; c++)
      for (int i = 0; i < tensor_size(&model->coefficients[c]); i++)
        if (model->coefficients[c].entry[i] == list.nodes[n])
          place = model->form->coefficients[c].place;
  }
  const double *x = site->point->x;
  fail_input("%s: the value is not finite (NaN or infinite) at (%.6g, %.6g, %.6g)", place, x[0],
             x[1], x[2]);
}
