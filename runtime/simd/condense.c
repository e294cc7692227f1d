// Static condensation of the auxiliary operator, a cell a lane. shapes.h has the mathematics.
#include "runtime/simd/variant.h"

typedef struct {
  int unknowns, rows, terms;
} Sizes;

// Calls function(sizes, ...) with the sizes as constants.
#define WITH_SIZES(c, function, ...)                                                               \
  switch (10 * (c)->unknowns + (c)->rows) {                                                        \
  case 13: function((Sizes){1, 3, 1}, __VA_ARGS__); break;                                         \
  case 33: function((Sizes){3, 3, 2}, __VA_ARGS__); break;                                         \
  case 31: function((Sizes){3, 1, 3}, __VA_ARGS__); break;                                         \
  case 12: function((Sizes){1, 2, 1}, __VA_ARGS__); break;                                         \
  case 21: function((Sizes){2, 1, 2}, __VA_ARGS__); break;                                         \
  default: function((Sizes){1, 0, 0}, __VA_ARGS__);                                                \
  }

// Factors in either precision, which is a constant wherever they are read.
typedef struct {
  const char *bytes;
  bool is_single;
} Stored;

RZ_INLINE Stored stored_after(Stored s, int count) {
  return (Stored){s.bytes + count * (long)(s.is_single ? sizeof(FloatLanes) : sizeof(rz_vec)),
                  s.is_single};
}

RZ_INLINE rz_vec stored(Stored s, int i) {
  const char *at = stored_after(s, i).bytes;
  return s.is_single ? widen((const float *)at) : *(const rz_vec *)at;
}

// L D L^T of the block's energy in (x, g), by weighted Gram-Schmidt on its rows. Forming the
// matrix first would lose the mass beside the stiffness; this loses only their square roots.
RZ_INLINE void orthogonalise(int n, rz_vec column[6][6], const rz_vec *weight,
                             rz_vec factors[6][6]) {
  RZ_FOR(i, n) {
    rz_vec weighted[6], pivot = {0};
    RZ_FOR(r, n) {
      weighted[r] = weight[r] * column[i][r];
      pivot += weighted[r] * column[i][r];
    }
    factors[i][i] = pivot;
    const rz_vec reciprocal = reciprocal_or_zero(pivot);
    RZ_UNROLL
    for (int j = i + 1; j < n; j++) {
      rz_vec product = {0};
      RZ_FOR(r, n) product += weighted[r] * column[j][r];
      factors[j][i] = product * reciprocal;
      RZ_FOR(r, n) column[j][r] -= factors[j][i] * column[i][r];
    }
  }
}

RZ_INLINE void factor_block(Sizes s, const CellRows *c, int block, const rz_vec *mass,
                            const rz_vec *stiffness, rz_vec factors[6][6]) {
  const rz_vec zero = {0};
  const int n = s.unknowns + s.rows;
  rz_vec column[6][6], weight[6];
  RZ_FOR(i, n)
    RZ_FOR(r, n) column[i][r] = i == r ? zero + 1 : zero;
  RZ_FOR(r, s.rows) {
    const int position = c->row_position[block * s.rows + r];
    weight[s.unknowns + r] = position < 0 ? zero : stiffness[position];
  }
  RZ_FOR(u, s.unknowns) {
    const int position = c->unknown_position[block * s.unknowns + u];
    weight[u] = position < 0 ? zero : mass[position];
    RZ_FOR(r, s.rows) {
      const double d = c->coupling[(block * s.rows + r) * s.unknowns + u];
      column[u][s.unknowns + r] = zero + d;
      weight[u] += c->least_mass * d * d * weight[s.unknowns + r];
    }
  }
  orthogonalise(n, column, weight, factors);
}

RZ_INLINE void store_for_assembly(Sizes s, rz_vec factors[6][6], rz_vec *weights) {
  const int u = s.unknowns;
  RZ_FOR(i, s.rows)
    RZ_FOR(j, i + 1) {
      rz_vec entry = i == j ? factors[u + j][u + j] : factors[u + i][u + j] * factors[u + j][u + j];
      RZ_FOR(m, j) entry += factors[u + i][u + m] * factors[u + m][u + m] * factors[u + j][u + m];
      weights[in_triangle(i, j)] = entry;
    }
}

RZ_INLINE void store_for_solves(Sizes s, rz_vec factors[6][6], rz_vec *weights, rz_vec *extension,
                                rz_vec *inverse) {
  const int u = s.unknowns;
  RZ_FOR(i, s.rows)
    RZ_FOR(j, i + 1) weights[in_triangle(i, j)] = factors[u + i][u + j];
  RZ_FOR(i, u)
    RZ_FOR(j, i + 1)
      inverse[in_triangle(i, j)] = i == j ? reciprocal_or_zero(factors[i][i]) : factors[i][j];
  RZ_FOR(r, s.rows) RZ_UNROLL
  for (int i = u - 1; i >= 0; i--) {
    rz_vec x = -factors[u + r][i];
    RZ_UNROLL
    for (int j = i + 1; j < u; j++) x -= factors[j][i] * extension[j * s.rows + r];
    extension[i * s.rows + r] = x;
  }
}

RZ_INLINE void factor_blocks(Sizes s, const CellRows *c, const rz_vec *mass,
                             const rz_vec *stiffness, CellFactors f) {
  for (int block = 0; block < c->block_count; block++) {
    rz_vec factors[6][6], *weights = (rz_vec *)f.weights + block * triangle(s.rows);
    factor_block(s, c, block, mass, stiffness, factors);
    if (!f.inverse) store_for_assembly(s, factors, weights);
    else
      store_for_solves(s, factors, weights, (rz_vec *)f.extension + block * s.unknowns * s.rows,
                       (rz_vec *)f.inverse + block * triangle(s.unknowns));
  }
}

static void factor(const CellRows *c, const double *mass, const double *stiffness, CellFactors f) {
  WITH_SIZES(c, factor_blocks, c, (const rz_vec *)mass, (const rz_vec *)stiffness, f)
  rz_vec *weight = (rz_vec *)f.weights + c->block_count * triangle(c->rows);
  for (const Bundles *b = c->bundles; b < c->bundles + c->bundle_kinds; b++)
    for (int i = 0; i < b->count * b->size; i++)
      *weight++ = ((const rz_vec *)(b->of_derivative ? stiffness : mass))[b->position[i]];
}

static void narrow(long count, const double *from, float *to) {
  for (long i = 0; i < count; i++)
    ((FloatLanes *)to)[i] = __builtin_convertvector(((const rz_vec *)from)[i], FloatLanes);
}

static void to_parity(const CellRows *c, rz_vec *x) {
  const int(*ends)[2] = (const int(*)[2])c->ends, count = c->end_count;
  for (int i = 0; i < count; i++) {
    rz_vec *first = &x[ends[i][0]], *second = &x[ends[i][1]];
    const rz_vec low = *first, high = *second;
    *first = low + high;
    *second = low - high;
  }
}

RZ_INLINE void read_rows(Rows rows, int terms, int first, int count, const rz_vec *x, rz_vec *g) {
  RZ_FOR(r, count)
    RZ_FOR(t, terms) {
      const int term = (first + r) * terms + t;
      const rz_vec product = rows.coefficient[term] * x[rows.dof[term]];
      g[r] = t ? g[r] + product : product;
    }
}

RZ_INLINE void add_rows(Rows rows, int terms, int first, int count, const rz_vec *g, rz_vec *y) {
  RZ_FOR(r, count)
    RZ_FOR(t, terms) {
      const int term = (first + r) * terms + t;
      y[rows.dof[term]] += rows.coefficient[term] * g[r];
    }
}

RZ_INLINE void schur_blocks(Sizes s, const CellRows *c, Stored w, const rz_vec *x, rz_vec *y) {
  const Rows rows = c->block_rows;
  for (int block = 0, count = c->block_count; block < count;
       block++, w = stored_after(w, triangle(s.rows))) {
    rz_vec g[3] = {{0}};
    read_rows(rows, s.terms, block * s.rows, s.rows, x, g);
    RZ_FOR(j, s.rows) {
      RZ_UNROLL
      for (int i = j + 1; i < s.rows; i++) g[j] += stored(w, in_triangle(i, j)) * g[i];
      g[j] *= stored(w, in_triangle(j, j));
    }
    RZ_UNROLL
    for (int i = s.rows - 1; i > 0; i--)
      RZ_FOR(j, i) g[i] += stored(w, in_triangle(i, j)) * g[j];
    add_rows(rows, s.terms, block * s.rows, s.rows, g, y);
  }
}

RZ_INLINE void hadamard(int size, rz_vec *g) {
  RZ_FOR(level, 3)
    RZ_FOR(i, size) {
      const int partner = i | 1 << level;
      if (partner == i || partner >= size) continue;
      const rz_vec sum = g[i] + g[partner];
      g[partner] = g[i] - g[partner];
      g[i] = sum;
    }
}

RZ_INLINE void schur_bundles(int size, int terms, Bundles b, Stored w, const rz_vec *x, rz_vec *y) {
  for (int bundle = 0; bundle < b.count; bundle++, w = stored_after(w, size)) {
    rz_vec g[8] = {{0}};
    read_rows(b.rows, terms, bundle * size, size, x, g);
    hadamard(size, g);
    RZ_FOR(i, size) g[i] *= stored(w, i);
    hadamard(size, g);
    add_rows(b.rows, terms, bundle * size, size, g, y);
  }
}

RZ_INLINE void schur_bundles_of_size(int size, Bundles b, Stored w, const rz_vec *x, rz_vec *y) {
  if (b.rows.terms == 1) schur_bundles(size, 1, b, w, x, y);
  else if (b.rows.terms == 2) schur_bundles(size, 2, b, w, x, y);
  else if (b.rows.terms == 4) schur_bundles(size, 4, b, w, x, y);
  else schur_bundles(size, 6, b, w, x, y);
}

RZ_INLINE void schur_rows(const CellRows *c, Stored w, const rz_vec *x, rz_vec *y) {
  WITH_SIZES(c, schur_blocks, c, w, x, y)
  w = stored_after(w, c->block_count * triangle(c->rows));
  for (const Bundles *b = c->bundles; b < c->bundles + c->bundle_kinds; b++) {
    if (b->size == 1) schur_bundles_of_size(1, *b, w, x, y);
    else if (b->size == 2) schur_bundles_of_size(2, *b, w, x, y);
    else if (b->size == 4) schur_bundles_of_size(4, *b, w, x, y);
    else schur_bundles(8, 1, *b, w, x, y);
    w = stored_after(w, b->count * b->size);
  }
}

static void schur(const CellRows *c, CellFactors f, double *interface, double *result) {
  rz_vec *x = (rz_vec *)interface, *y = (rz_vec *)result;
  memset(y, 0, (size_t)c->interface_size * sizeof *y);
  to_parity(c, x);
  if (f.is_single) schur_rows(c, (Stored){f.weights, true}, x, y);
  else schur_rows(c, (Stored){f.weights, false}, x, y);
  to_parity(c, y);
}

RZ_INLINE void read_interior(Sizes s, const int *dof, const rz_vec *interior, rz_vec *r) {
  RZ_FOR(u, s.unknowns) r[u] = dof[u] < 0 ? (rz_vec){0} : interior[dof[u]];
}

RZ_INLINE void eliminate_blocks(Sizes s, const CellRows *c, Stored e, const rz_vec *interior,
                                rz_vec *y) {
  const Rows rows = c->block_rows;
  const int *dof = c->interior_dof;
  for (int block = 0, count = c->block_count; block < count;
       block++, e = stored_after(e, s.unknowns * s.rows), dof += s.unknowns) {
    rz_vec r[3], g[3] = {{0}};
    read_interior(s, dof, interior, r);
    RZ_FOR(i, s.rows)
      RZ_FOR(u, s.unknowns) g[i] += stored(e, u * s.rows + i) * r[u];
    add_rows(rows, s.terms, block * s.rows, s.rows, g, y);
  }
}

static void eliminate(const CellRows *c, CellFactors f, const double *r, double *result) {
  rz_vec *y = (rz_vec *)result;
  memset(y, 0, (size_t)c->interface_size * sizeof *y);
  if (f.is_single) {
    WITH_SIZES(c, eliminate_blocks, c, (Stored){f.extension, true}, (const rz_vec *)r, y)
  } else {
    WITH_SIZES(c, eliminate_blocks, c, (Stored){f.extension, false}, (const rz_vec *)r, y)
  }
  to_parity(c, y);
}

RZ_INLINE void extend_blocks(Sizes s, const CellRows *c, CellFactors f, bool is_single,
                             double weight, const rz_vec *residual, const rz_vec *interface,
                             rz_vec *interior) {
  const Rows rows = c->block_rows;
  const int *dof = c->interior_dof;
  Stored e = {f.extension, is_single}, a = {f.inverse, is_single};
  for (int block = 0, count = c->block_count; block < count; block++) {
    rz_vec x[3], g[3] = {{0}};
    read_interior(s, dof, residual, x);
    read_rows(rows, s.terms, block * s.rows, s.rows, interface, g);
    RZ_FOR(i, s.unknowns)
      RZ_FOR(j, i) x[i] -= stored(a, in_triangle(i, j)) * x[j];
    RZ_UNROLL
    for (int j = s.unknowns - 1; j >= 0; j--) {
      x[j] *= weight * stored(a, in_triangle(j, j));
      RZ_UNROLL
      for (int i = j + 1; i < s.unknowns; i++) x[j] -= stored(a, in_triangle(i, j)) * x[i];
    }
    RZ_FOR(u, s.unknowns) {
      RZ_FOR(i, s.rows) x[u] += stored(e, u * s.rows + i) * g[i];
      if (dof[u] >= 0) interior[dof[u]] = x[u];
    }
    e = stored_after(e, s.unknowns * s.rows);
    a = stored_after(a, triangle(s.unknowns));
    dof += s.unknowns;
  }
}

static void extend(const CellRows *c, CellFactors f, double weight, const double *r, double *x,
                   double *interior) {
  const rz_vec *residual = (const rz_vec *)r;
  rz_vec *interface = (rz_vec *)x, *result = (rz_vec *)interior;
  to_parity(c, interface);
  if (f.is_single) {
    WITH_SIZES(c, extend_blocks, c, f, true, weight, residual, interface, result)
  } else {
    WITH_SIZES(c, extend_blocks, c, f, false, weight, residual, interface, result)
  }
}

const CondenseOps OF_VARIANT(condense_ops) = {factor, narrow, schur, eliminate, extend};
