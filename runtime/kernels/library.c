#include "runtime/kernels/library.h"

#include "compiler/support/recent.h"
#include "runtime/kernels/aot.h"

const char *const backend_names[] = {"tcc", "native", "aot"};

#ifdef RIESZ_JIT
#include "runtime/kernels/in_process.h"
#include "runtime/kernels/native.h"
#endif

enum { KEPT_MODULES = 64 };

// The compiler takes about three seconds, which libtcc's slower operator loses at about this size.
#define DOFS_WORTH_COMPILING 2e7

typedef struct Loaded Loaded;

struct Library {
  Pool *pool;
  Team *team;
  Recent *modules;
  Pool *building; // the one background build, if any
  Loaded *being_built;
};

#ifdef RIESZ_JIT

struct Loaded {
  Pool *pool;
  Module module;
  NativeRecipe recipe;
  NativeBuild *build;
  bool build_failed;
};

typedef struct {
  Library *library;
  Loaded *loaded;
} Upgrade;

static bool adopt_native(Loaded *loaded, const rz_module *table) {
  if (table) loaded->module = (Module){table, loaded->module.simd, BACKEND_NATIVE};
  return table != NULL;
}

static void start_build(void *data) {
  const Upgrade *u = data;
  u->loaded->build = native_start(u->library->building, &u->loaded->recipe, true);
}

static void finish_build(void *data) {
  Loaded *loaded = data;
  adopt_native(loaded, native_finish(loaded->pool, loaded->build));
}

static void build_now(void *data) {
  Loaded *loaded = data;
  Pool *scratch = pool_create(loaded->pool);
  loaded->build = native_start(scratch, &loaded->recipe, false);
  finish_build(loaded);
  pool_destroy(scratch);
}

static void end_background_build(Library *library, bool failed) {
  library->being_built->build_failed = failed;
  pool_destroy(library->building);
  library->building = NULL;
}

static void collect_background_build(Library *library) {
  Failure ignored;
  if (library->building && native_is_done(library->being_built->build))
    end_background_build(library, !attempt(finish_build, library->being_built, &ignored));
}

// One build at a time, by rank 0; the other ranks find the result in the cache.
static void upgrade_in_background(Library *library, Loaded *loaded) {
  if (library->building || library->team->rank || loaded->build_failed || !loaded->recipe.command)
    return;
  library->building = pool_create(library->pool);
  library->being_built = loaded;
  pool_share(library->building, loaded->pool);
  Failure ignored;
  if (!attempt(start_build, &(Upgrade){library, loaded}, &ignored))
    end_background_build(library, true);
}

// Returns whether the system's compiler made the kernels. Only a required build may fail.
static bool try_native(Loaded *loaded, bool is_required) {
  Failure failure;
  if (attempt(build_now, loaded, &failure)) return true;
  if (is_required) fail_with(&failure);
  loaded->build_failed = true;
  return false;
}

// Returns the number of compilations.
static int make_ready(Library *library, Loaded *loaded, KernelRequest request) {
  const KernelPolicy policy = request.policy;
  if (loaded->module.backend == BACKEND_NATIVE) return 0;
  if (policy != KERNELS_TCC && adopt_native(loaded, native_cached(loaded->pool, &loaded->recipe)))
    return 0;
  const bool is_required = policy == KERNELS_NATIVE || (!RIESZ_HAVE_TCC && policy != KERNELS_TCC),
             is_worth_it = policy == KERNELS_AUTO && !loaded->build_failed &&
                           request.dofs_per_rank > DOFS_WORTH_COMPILING;
  if ((is_required || is_worth_it) && try_native(loaded, is_required)) return 1;
  const int compilations = !loaded->module.table;
  if (compilations)
    loaded->module.table =
        compile_in_process(loaded->pool, loaded->recipe.source, loaded->module.simd);
  if (policy == KERNELS_BACKGROUND) upgrade_in_background(library, loaded);
  return compilations;
}

static Loaded *find_or_add(Library *library, Pool *holder, const Program *program, bool tcc_only) {
  const Simd *simd = simd_default();
  Digest key = digest_start();
  digest_add_string(&key, program->form_digest.hex);
  digest_add(&key,
             (int[]){program->model->dim, program->model->form->degree, program->geometry_degree,
                     simd->lanes, tcc_only},
             5 * sizeof(int));
  Loaded *loaded = recent_find(library->modules, key, holder);
  if (loaded) return loaded;
  Pool *pool = pool_create_shared(holder), *scratch = pool_create(pool);
  const char *source = string_format(pool, "%s", emit_standalone(scratch, program));
  pool_destroy(scratch);
  loaded = NEW(pool, Loaded);
  *loaded = (Loaded){.pool = pool, .module = {NULL, simd, BACKEND_TCC}};
  if (!tcc_only) loaded->recipe = native_recipe(pool, source, simd);
  loaded->recipe.source = source;
  recent_add(library->modules, key, pool, loaded, 0);
  return loaded;
}

static const Module *provide_just_in_time(Library *library, Pool *holder, const Program *program,
                                          KernelRequest request, int *compilations) {
  collect_background_build(library);
  Loaded *loaded = find_or_add(library, holder, program, request.policy == KERNELS_TCC);
  *compilations += make_ready(library, loaded, request);
  return &loaded->module;
}

#else

static const Module *provide_just_in_time(Library *library, Pool *holder, const Program *program,
                                          KernelRequest request, int *compilations) {
  (void)library, (void)compilations;
  if (request.policy != KERNELS_TCC && request.policy != KERNELS_NATIVE && *aot_registered())
    aot_select(holder, aot_registered(), program, "this program");
  fail_input("this riesz was built without a JIT; make kernels with `riesz compile`, and link them "
             "or pass --kernels FILE.so");
}

#endif

Library *library_create(Pool *pool, Team *team) {
  Library *library = NEW(pool, Library);
  *library = (Library){.pool = pool, .team = team, .modules = recent_create(pool, KEPT_MODULES, 0)};
  return library;
}

static const Module *provide_on_this_rank(Library *library, Pool *holder, const Program *program,
                                          KernelRequest request, int *compilations) {
  const bool is_file = request.policy == KERNELS_FILE,
             is_open_choice =
                 request.policy == KERNELS_AUTO || request.policy == KERNELS_BACKGROUND;
  if (!is_file && !(is_open_choice && aot_has(aot_registered(), program)))
    return provide_just_in_time(library, holder, program, request, compilations);
  Pool *pool = pool_create_shared(holder);
  Module *module = NEW(pool, Module);
  *module = is_file ? aot_select(pool, aot_open(pool, request.file), program, request.file)
                    : aot_select(pool, aot_registered(), program, "this program");
  return module;
}

// Rank 0 goes first, so that ranks which share its cache compile nothing. Each rank has its own
// cache and processor, and so its own way to its kernels, on which it must not communicate.
const Module *library_provide(Library *library, Pool *holder, const Program *program,
                              KernelRequest request, int *compilations) {
  const bool is_first = library->team->rank == 0;
  if (!is_first) team_checkpoint(library->team);
  const Module *module = provide_on_this_rank(library, holder, program, request, compilations);
  if (is_first) team_checkpoint(library->team);
  team_checkpoint(library->team);
  return module;
}
