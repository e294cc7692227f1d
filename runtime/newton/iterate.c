#include "runtime/newton/iterate.h"

#include "runtime/linear/load.h"

Iterate *iterate_create(Pool *pool, Residual *residual) {
  const Layout *layout = residual->state.layout;
  Iterate *it = NEW(pool, Iterate);
  *it = (Iterate){.residual = residual,
                  .layout = layout,
                  .change = full_vector_create(pool, layout),
                  .source = vector_like(pool, residual->state.free),
                  .load = vector_like(pool, residual->state.free),
                  .bound.x = full_vector_create(pool, layout),
                  .trial = full_vector_create(pool, layout),
                  .rate = full_vector_create(pool, layout)};
  if (residual->job->model->accelerated_fields) it->acceleration = full_vector_create(pool, layout);
  return it;
}

void iterate_begin(Iterate *it, Moment start, Vec source) {
  it->start = start;
  it->bound = (Moment){start.time, start.shift, it->bound.x, start.rate ? it->rate : NULL,
                       start.acceleration ? it->acceleration : NULL};
  if (source) PETSC(VecCopy(source, it->source));
  else PETSC(VecSet(it->source, 0));
  iterate_return(it, NULL);
}

void drop_underflow(Vec load) {
  double size;
  PETSC(VecNorm(load, NORM_INFINITY, &size));
  if (size < LEAST_LOAD) PETSC(VecSet(load, 0));
}

static void evaluate_at(Iterate *it, Vec change) {
  PETSC(VecWAXPY(it->bound.x, 1, change, it->start.x));
  if (it->start.rate) PETSC(VecWAXPY(it->rate, it->start.shift, change, it->start.rate));
  if (it->start.acceleration)
    PETSC(VecWAXPY(it->acceleration, it->start.shift * it->start.shift, change,
                   it->start.acceleration));
  residual_load(it->residual, it->bound, it->load);
  PETSC(VecAXPY(it->load, 1, it->source));
  it->is_finite = is_finite_vector(it->load);
  if (it->is_finite) drop_underflow(it->load);
}

bool iterate_evaluate(Iterate *it) {
  if (it->tried != 0) evaluate_at(it, it->change);
  it->tried = 0;
  return it->is_finite;
}

bool iterate_try(Iterate *it, Vec step, double length) {
  if (it->tried == length) return it->is_finite;
  PETSC(VecWAXPY(it->trial, length, step, it->change));
  evaluate_at(it, it->trial);
  it->tried = length;
  return it->is_finite;
}

void iterate_move(Iterate *it, Vec step, double length) {
  PETSC(VecAXPY(it->change, length, step));
  it->tried = it->tried == length ? 0 : NAN;
}

void iterate_return(Iterate *it, Vec change) {
  if (change) PETSC(VecCopy(change, it->change));
  else PETSC(VecSet(it->change, 0));
  it->tried = NAN;
}

void iterate_finish(Iterate *it) {
  PETSC(VecAXPY(it->start.x, 1, it->change));
  if (it->start.rate) PETSC(VecAXPY(it->start.rate, it->start.shift, it->change));
  if (it->start.acceleration)
    PETSC(VecAXPY(it->start.acceleration, it->start.shift * it->start.shift, it->change));
}
