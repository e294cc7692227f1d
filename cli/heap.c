#include "cli/heap.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

enum { MEGABYTE = 1 << 20, RESERVE = 64 * MEGABYTE, LARGEST_BLOCK = 16 * MEGABYTE };

// The heap grows once by its reserve, which takes no memory until it is used, and keeps it.
void put_heap_in_huge_pages(void) {
#ifdef __GLIBC__
  char *start = sbrk(0);
  mallopt(M_MMAP_THRESHOLD, LARGEST_BLOCK);
  mallopt(M_TRIM_THRESHOLD, 2 * RESERVE);
  mallopt(M_TOP_PAD, RESERVE);
  void *volatile block = malloc(MEGABYTE);
  free(block);
  mallopt(M_TOP_PAD, MEGABYTE);
  start += -(uintptr_t)start % (uintptr_t)sysconf(_SC_PAGESIZE);
  const char *end = sbrk(0);
  if (end > start) madvise(start, (size_t)(end - start), MADV_HUGEPAGE);
#endif
}
