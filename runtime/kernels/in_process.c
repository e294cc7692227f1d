#include "runtime/kernels/in_process.h"

#include <libtcc.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

// libtcc's archive is not position-independent. The build renames the three variables of libc that
// it reads to these, which are local to our library.
FILE *tcc_private_stdout, *tcc_private_stderr;
char **tcc_private_environ;

static void keep_message(void *messages, const char *message) {
  snprintf(messages, 512, "%s", message);
}
static void delete_state(void *state) { tcc_delete(state); }

static void add_symbol(TCCState *state, const char *name, void (*function)(void)) {
  void *address;
  memcpy(&address, &function, sizeof address);
  tcc_add_symbol(state, name, address);
}

// libtcc itself emits calls of memset and memmove, to fill and to copy structures.
static void add_symbols(TCCState *state, const Simd *simd) {
  for (const Primitive *primitive = simd->primitives; primitive->name; primitive++)
    add_symbol(state, primitive->name, primitive->address);
  add_symbol(state, "memset", (void (*)(void))memset);
  add_symbol(state, "memmove", (void (*)(void))memmove);
}

#ifdef TCC_RELOCATE_AUTO

typedef struct {
  void *start;
  size_t size;
} Code;

static void unmap_code(void *resource) {
  const Code *code = resource;
  munmap(code->start, code->size);
}

// Up to release 0.9.27, the code can go in pages of our own, and the compiler's state can go.
static bool relocate(Pool *pool, TCCState *state) {
  const int size = tcc_relocate(state, NULL);
  if (size < 0) return false;
  Code *code = NEW(pool, Code);
  *code =
      (Code){mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
             (size_t)size};
  if (code->start == MAP_FAILED) fail_environment("out of memory for libtcc's code");
  pool_defer(pool, unmap_code, code);
  return tcc_relocate(state, code->start) == 0;
}

enum { STATE_HOLDS_CODE = false };

#else

static bool relocate(Pool *pool, TCCState *state) {
  (void)pool;
  return tcc_relocate(state) == 0;
}

enum { STATE_HOLDS_CODE = true };

#endif

const rz_module *compile_in_process(Pool *pool, const char *source, const Simd *simd) {
  tcc_private_stdout = stdout;
  tcc_private_stderr = stderr;
  tcc_private_environ = environ;
  Pool *scratch = pool_create(pool);
  char *message = NEW_ARRAY(scratch, char, 512);
  TCCState *state = tcc_new();
  if (!state) fail_environment("out of memory for libtcc");
  pool_defer(scratch, delete_state, state);
  tcc_set_error_func(state, message, keep_message);
  tcc_set_options(state, "-nostdlib -nostdinc");
  tcc_set_options(state, simd->compiler_flag);
  tcc_set_output_type(state, TCC_OUTPUT_MEMORY);
  const bool compiled = tcc_compile_string(state, source) == 0;
  add_symbols(state, simd);
  // A mere warning, such as for an undeclared function, would mean wrong code.
  if (!compiled || *message || !relocate(pool, state))
    fail_environment("libtcc could not compile the kernels: %s", message);
  const rz_module *const *modules = tcc_get_symbol(state, "riesz_modules");
  if (!STATE_HOLDS_CODE) pool_destroy(scratch);
  return modules[0];
}
