#include "runtime/time/schemes.h"

#include "runtime/newton/options.h"

const char *const time_method_names[4] = {"riesz", "beuler", "cn", "bdf"};

// The root of 6 g^3 - 18 g^2 + 9 g - 1 that gives A-stability.
#define GAMMA 0.43586652150845899942

// Alexander's method (1977) needs no derivative at the start, which a problem with air or with a
// sudden load does not define.
static const Scheme alexander = {
    3,
    GAMMA,
    {{GAMMA, {0}},
     {(1 + GAMMA) / 2, {0, (1 - GAMMA) / 2}},
     {1, {0, (-6 * GAMMA * GAMMA + 16 * GAMMA - 1) / 4, (6 * GAMMA * GAMMA - 20 * GAMMA + 5) / 4}}},
    {0, GAMMA / (1 - GAMMA), (1 - 2 * GAMMA) / (1 - GAMMA), 0}};

// Given C3, the entries follow from the order conditions.
#define C3 0.6
#define A32 (C3 * (C3 - 2 * GAMMA) / (4 * GAMMA))
#define B2 ((3 * C3 - 2 + 6 * GAMMA * (1 - C3)) / (12 * GAMMA * (C3 - 2 * GAMMA)))
#define B3 ((1 - 6 * GAMMA + 6 * GAMMA * GAMMA) / (3 * C3 * (C3 - 2 * GAMMA)))

// The implicit half of Kennedy and Carpenter's ARK3(2)4L (2003). It reads k_0, which makes its
// stages of order 2. Without that, Dirichlet values that move would cost an order.
static const Scheme kennedy_carpenter = {
    3,
    GAMMA,
    {{2 * GAMMA, {GAMMA}}, {C3, {C3 - A32 - GAMMA, A32}}, {1, {1 - B2 - B3 - GAMMA, B2, B3}}},
    {2756255671327.0 / 12835298489170, -10771552573575.0 / 22201958757719,
     9247589265047.0 / 10645013368117, 2193209047091.0 / 5459859503100}};

// y' = y + h ((1 - gamma) k_0 + gamma k)
static Scheme one_stage(double gamma) { return (Scheme){1, gamma, {{1, {1 - gamma}}}, {0}}; }

Scheme scheme_of_step(TimeMethod method, double growth) {
  if (method == METHOD_BEULER) return one_stage(1);
  if (growth == 0) return alexander;
  if (method == METHOD_CN) return one_stage(0.5);
  return method == METHOD_BDF ? one_stage((1 + growth) / (1 + 2 * growth)) : kennedy_carpenter;
}

TimeOptions time_options_read(const Form *form) {
  static const char offer[] = "Steps in time take -ts_type beuler, cn or bdf, -ts_monitor and "
                              "-ts_view; the key \"time\" sets their length and their tolerance";
  char type[256] = "riesz";
  PETSC(PetscOptionsGetString(NULL, NULL, "-ts_type", type, sizeof type, NULL));
  const int method = string_find(type, time_method_names, LENGTH(time_method_names));
  if (method < 0) fail_input("the option -ts_type %s is not supported. %s", type, offer);
  if (method != METHOD_RIESZ && form->time.rtol > 0)
    fail_input("%s: time.rtol needs an estimate of the error, and -ts_type %s has none", form->name,
               type);
  const TimeOptions options = {(TimeMethod)method, option_is_on("-ts_monitor"),
                               option_is_on("-ts_view")};
  refuse_unread_options("ts_", offer);
  return options;
}
