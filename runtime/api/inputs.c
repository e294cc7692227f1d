#include "runtime/api/inputs.h"

#include "runtime/studies/chain.h"

#include <stdio.h>
#include <sys/stat.h>

// A pipe gives its bytes only once, so what was read from it stands.
static bool is_pipe(const char *path) {
  struct stat status;
  return string_equal(path, "-") || (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

// The bytes themselves, since a file can change twice within one tick of its time stamp.
static void digest_file(Digest *digest, const char *path) {
  digest_add_string(digest, path);
  FILE *stream = is_pipe(path) ? NULL : fopen(path, "rbe");
  if (!stream) return;
  char block[1 << 14];
  size_t length;
  while ((length = fread(block, 1, sizeof block, stream)) > 0) digest_add(digest, block, length);
  fclose(stream);
}

static void digest_job(Context *context, Pool *pool, const Job *job, Digest *digest) {
  if (job->base) digest_add(digest, &job->base->key, sizeof job->base->key);
  for (int i = 0; i < job->form->given_count; i++) {
    const Given *given = &job->form->given[i];
    digest_file(digest, given->path);
    if (given->source == GIVEN_FORM)
      digest_job(context, pool, job_compile(context, pool, chain_source(context, pool, job, i)),
                 digest);
  }
}

Digest inputs_digest(Context *context, Pool *pool, const Job *job) {
  Digest digest = digest_start();
  Pool *scratch = pool_create(pool);
  digest_job(context, scratch, job, &digest);
  pool_destroy(scratch);
  return team_digest(context->team, digest);
}

static bool mesh_has_changed(Context *context, Pool *pool, const Job *job) {
  const MeshSpec *spec = &job->form->mesh;
  if (job->has_own_mesh || !spec->file || team_any(context->team, is_pipe(spec->file)))
    return false;
  const SharedBase *base = base_from_file(context, pool, spec);
  if (spec->surface_count) base = base_of_surface(context, pool, base, spec);
  team_checkpoint(context->team);
  return base->key.state != base_before_grading(job->base)->key.state;
}

bool inputs_have_changed(Context *context, Pool *pool, const Job *job, Digest digest) {
  return mesh_has_changed(context, pool, job) ||
         inputs_digest(context, pool, job).state != digest.state;
}
