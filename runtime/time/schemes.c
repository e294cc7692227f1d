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
    {0, GAMMA / (1 - GAMMA), (1 - 2 * GAMMA) / (1 - GAMMA), 0},
    3};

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
     9247589265047.0 / 10645013368117, 2193209047091.0 / 5459859503100},
    3};

// Those two lose 0.03 (w h)^4 of a wave's amplitude in each step, where w is its angular frequency.
// The next two are of order 4 with gamma = 1/4. They lose only 3e-5 (w h)^6, and are L-stable too.

// Hairer and Wanner's method, which reads no k_0.
static const Scheme hairer_wanner = {5,
                                     0.25,
                                     {{0.25, {0}},
                                      {0.75, {0, 0.5}},
                                      {11.0 / 20, {0, 17.0 / 50, -1.0 / 25}},
                                      {0.5, {0, 371.0 / 1360, -137.0 / 2720, 15.0 / 544}},
                                      {1, {0, 25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12}}},
                                     {0, 59.0 / 48, -17.0 / 96, 225.0 / 32, -85.0 / 12, 0},
                                     4};

// The implicit half of Kennedy and Carpenter's ARK4(3)6L, whose stages are of order 2.
static const Scheme kennedy_carpenter_4 = {
    5,
    0.25,
    {{0.5, {0.25}},
     {83.0 / 250, {8611.0 / 62500, -1743.0 / 31250}},
     {31.0 / 50, {5012029.0 / 34652500, -654441.0 / 2922500, 174375.0 / 388108}},
     {17.0 / 20,
      {15267082809.0 / 155376265600, -71443401.0 / 120774400, 730878875.0 / 902184768,
       2285395.0 / 8070912}},
     {1, {82889.0 / 524892, 0, 15625.0 / 83664, 69875.0 / 102672, -2260.0 / 8211}}},
    {4586570599.0 / 29645900160, 0, 178811875.0 / 945068544, 814220225.0 / 1159782912,
     -3700637.0 / 11593932, 61727.0 / 225920},
    4};

// y' = y + h ((1 - gamma) k_0 + gamma k)
static Scheme one_stage(double gamma, int order) {
  return (Scheme){1, gamma, {{1, {1 - gamma}}}, {0}, order};
}

Scheme scheme_of_step(TimeOptions options, double growth) {
  const TimeMethod method = options.method;
  if (method == METHOD_BEULER) return one_stage(1, 1);
  if (growth == 0) return options.has_waves ? hairer_wanner : alexander;
  if (method == METHOD_CN) return one_stage(0.5, 2);
  if (method == METHOD_BDF) return one_stage((1 + growth) / (1 + 2 * growth), 2);
  return options.has_waves ? kennedy_carpenter_4 : kennedy_carpenter;
}

TimeOptions time_options_read(const Model *model) {
  const Form *form = model->form;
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
                               option_is_on("-ts_view"), model->accelerated_fields != 0};
  refuse_unread_options("ts_", offer);
  return options;
}
