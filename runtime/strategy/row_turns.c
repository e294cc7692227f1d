#include "runtime/strategy/row_turns.h"

#include "runtime/operators/fields.h"

// The greatest entry of a coupling that has a mirror image, and that image over the entry.
typedef struct {
  double size;
  double complex ratio;
} Mirror;

typedef struct {
  Couplings couplings;
  Mirror mirrors[MAX_FIELDS][MAX_FIELDS]; // by real parts
} MirrorSearch;

// The rows of an imaginary part follow those of its real part, which has `rows` of them.
static double complex complex_entry(const Couplings *c, const double *values, int rows, int row,
                                    int column) {
  return CMPLX(values[row * c->size + column], values[(row + rows) * c->size + column]);
}

static void compare_with_mirror(MirrorSearch *s, const double *values, int f, int g) {
  const Couplings *c = &s->couplings;
  const int *of_f = &c->start[value_slot(f)], *of_g = &c->start[value_slot(g)];
  for (int i = of_f[0]; i < of_f[2]; i++)
    for (int j = of_g[0]; j < of_g[2]; j++) {
      const double complex entry = complex_entry(c, values, of_f[2] - of_f[0], i, j),
                           image = complex_entry(c, values, of_g[2] - of_g[0], j, i);
      if (image != 0 && cabs(entry) > s->mirrors[f][g].size)
        s->mirrors[f][g] = (Mirror){cabs(entry), image / entry};
    }
}

static void visit_point(void *context, const Visit *visit) {
  MirrorSearch *s = context;
  for (int f = 0; value_slot(f) < s->couplings.slot_count; f += 2)
    for (int g = 0; g < f; g += 2) compare_with_mirror(s, visit->values, f, g);
}

static double complex ratio_over_ranks(const Team *team, Mirror own) {
  const bool is_greatest = own.size == team_max(team, own.size),
             speaks = team->rank == team_min(team, is_greatest ? team->rank : team->size);
  const double real = team_sum(team, speaks ? creal(own.ratio) : 0);
  return CMPLX(real, team_sum(team, speaks ? cimag(own.ratio) : 0));
}

// Gives a factor to every field that couplings in both directions join to `from`.
static void spread_factor(const MirrorSearch *s, int from, double complex *factors) {
  for (int f = 0; value_slot(f) < s->couplings.slot_count; f += 2) {
    const double complex ratio = (f > from ? s->mirrors[f][from] : s->mirrors[from][f]).ratio;
    if (factors[f] != 0 || ratio == 0) continue;
    factors[f] = f > from ? factors[from] * ratio : factors[from] / ratio;
    spread_factor(s, f, factors);
  }
}

void choose_row_turns(Pool *pool, const PlanInput *input, double *row_scales,
                      double complex *turns) {
  const Model *model = input->constants->model;
  Pool *scratch = pool_create(pool);
  MirrorSearch *s = NEW(scratch, MirrorSearch);
  const Couplings c = s->couplings = couplings_of(scratch, model, model->bilinear.cell);
  walk_points(scratch, input->constants, input->team,
              (Walk){c.entries, c.size * c.size, false, WALK_VALUES, visit_point, s});
  for (int f = 0; f < model->form->field_count; f += 2)
    for (int g = 0; g < f; g += 2)
      s->mirrors[f][g].ratio = ratio_over_ranks(input->team, s->mirrors[f][g]);
  double complex factors[MAX_FIELDS] = {0};
  for (int f = 0; f < model->form->field_count; f += 2) {
    if (factors[f] == 0) {
      factors[f] = 1;
      spread_factor(s, f, factors);
    }
    // The real form of a complex symmetric matrix is symmetric once its imaginary rows change sign.
    row_scales[f] = cabs(factors[f]);
    row_scales[f + 1] = -row_scales[f];
    turns[f] = factors[f] / row_scales[f];
  }
  pool_destroy(scratch);
}

void turn_equations(const SolverPlan *plan, const Layout *layout, int power, Vec load) {
  if (!plan->equations.is_turned) return;
  double *entries;
  PETSC(VecGetArray(load, &entries));
  for (int f = 0; f < layout_field_count(layout); f += 2) {
    const double cosine = creal(plan->equations.turns[f]),
                 sine = power * cimag(plan->equations.turns[f]);
    for (int i = 0, size = space_size(layout->spaces[f], SPAN_WHOLE); i < size; i++) {
      double *real = &entries[layout->offset[f] + i],
             *imaginary = &entries[layout->offset[f + 1] + i];
      const double turned = cosine * *real - sine * *imaginary;
      *imaginary = sine * *real + cosine * *imaginary;
      *real = turned;
    }
  }
  PETSC(VecRestoreArray(load, &entries));
}
