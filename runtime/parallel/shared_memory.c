#include "runtime/parallel/shared_memory.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

// How to find the leader's file in memory. It has no name, so no crash leaves it behind.
typedef struct {
  size_t size;
  int process, descriptor; // the second is -1 if there is no such file
  dev_t device;
  ino_t inode;
} Address;

typedef struct {
  void *start;
  size_t size;
} Mapping;

bool leads_machine(const Team *team) {
  int rank;
  MPI_Comm_rank(team->machine, &rank);
  return rank == 0;
}

static void unmap(void *mapping) {
  munmap(((Mapping *)mapping)->start, ((Mapping *)mapping)->size);
}
static void close_descriptor(void *descriptor) { close(*(int *)descriptor); }

static int own_descriptor(Pool *pool, int descriptor) {
  if (descriptor >= 0)
    pool_defer(pool, close_descriptor, pool_copy(pool, &descriptor, 1, sizeof descriptor));
  return descriptor;
}

// NULL if it fails.
static char *map_file(Pool *pool, int descriptor, size_t size, int protection) {
  Mapping *mapping = NEW(pool, Mapping);
  *mapping = (Mapping){mmap(NULL, size, protection, MAP_SHARED, descriptor, 0), size};
  if (mapping->start == MAP_FAILED) return NULL;
  pool_defer(pool, unmap, mapping);
  return mapping->start;
}

static char *create_block(Pool *pool, Pool *scratch, Address *address) {
  const int descriptor = own_descriptor(scratch, memfd_create("riesz", MFD_CLOEXEC));
  struct stat file;
  char *block = NULL;
  if (descriptor >= 0 && posix_fallocate(descriptor, 0, (off_t)address->size) == 0 &&
      fstat(descriptor, &file) == 0)
    block = map_file(pool, descriptor, address->size, PROT_READ | PROT_WRITE);
  if (!block) return NEW_ARRAY(pool, char, address->size);
  *address = (Address){address->size, getpid(), descriptor, file.st_dev, file.st_ino};
  return block;
}

// In a container of its own, a rank may know another process by the leader's number.
static char *find_block(Pool *pool, Pool *scratch, const Address *address) {
  const char *path =
      string_format(scratch, "/proc/%d/fd/%d", address->process, address->descriptor);
  struct stat file;
  if (address->descriptor < 0 || stat(path, &file) != 0 || file.st_dev != address->device ||
      file.st_ino != address->inode)
    return NULL;
  const int descriptor = own_descriptor(scratch, open(path, O_RDONLY | O_CLOEXEC));
  return descriptor < 0 ? NULL : map_file(pool, descriptor, address->size, PROT_READ);
}

static void send_copies(const Team *team, char *block, size_t size, bool takes_part) {
  MPI_Comm copiers;
  MPI_Comm_split(team->machine, takes_part ? 0 : MPI_UNDEFINED, 0, &copiers);
  if (!takes_part) return;
  for (size_t sent = 0; sent < size; sent += INT_MAX)
    MPI_Bcast(block + sent, size - sent < INT_MAX ? (int)(size - sent) : INT_MAX, MPI_BYTE, 0,
              copiers);
  MPI_Comm_free(&copiers);
}

const char *share_on_machine(Pool *pool, Team *team, size_t size, BlockWriter write,
                             void *context) {
  Pool *scratch = pool_create(pool);
  const bool is_leader = leads_machine(team);
  Address address = {.size = size, .descriptor = -1};
  char *block = is_leader ? create_block(pool, scratch, &address) : NULL;
  if (is_leader) write(context, block);
  team_checkpoint(team);
  MPI_Bcast(&address, sizeof address, MPI_BYTE, 0, team->machine);
  if (!is_leader) block = find_block(pool, scratch, &address);
  const bool needs_copy = !block;
  if (needs_copy) block = NEW_ARRAY(pool, char, address.size);
  team_checkpoint(team);
  if (team_any(team, needs_copy)) send_copies(team, block, address.size, is_leader || needs_copy);
  pool_destroy(scratch);
  return block;
}
