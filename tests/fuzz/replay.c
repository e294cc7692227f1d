// Runs a fuzz target on the files that are named.
#include "compiler/support/file.h"
#include "tests/fuzz/harness.h"

int main(int argc, char **argv) {
  Pool *pool = pool_create(NULL);
  for (int i = 1; i < argc; i++) {
    const Text input = file_read(pool, argv[i], "input", 1 << 20);
    LLVMFuzzerTestOneInput((const uint8_t *)input.bytes, input.length);
  }
  pool_destroy(pool);
  printf("replayed %d inputs\n", argc - 1);
  return argc < 2;
}
