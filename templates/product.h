// A small matrix times many lines of a tensor, in tiles that fit the registers:
//
//     out[line][row] = sum over k of table[row][k] in[line][k]
#ifndef RZ_PRODUCT_H
#define RZ_PRODUCT_H

#include "lanes.h"

// Three quarters of the registers hold sums, or else entries of the table.
enum { RZ_TILE_LINES = 3, RZ_TILE_ROWS = RZ_REGISTERS / 4 };
enum { RZ_HELD_DEPTH = 5, RZ_HELD_ROWS = RZ_REGISTERS == 32 ? 5 : 3 };
enum { RZ_FEW_LINES = 5, RZ_LONGEST_COPY = 40 };

// Tiles for 32 registers come in too many sizes to be chosen at run time.
#define RZ_TILES_WIDELY(count) (RZ_REGISTERS == 32 && __builtin_constant_p(count))

// The fewest tiles of at most `most`: `large` ones of size + 1, and then the rest, of `size`.
typedef struct {
  int count, size, large;
} rz_tiling;

RZ_INLINE rz_tiling rz_tile_evenly(int total, int most) {
  const int count = (total + most - 1) / most;
  return count ? (rz_tiling){count, total / count, total % count} : (rz_tiling){0, 0, 0};
}

typedef struct {
  const double *table;
  int rows, depth, accumulate;
  long table_row, table_step; // from one row to the next, and from one k to the next
  long in_line, in_step, out_line, out_step;
  // With a sign, entry k of a line is first joined with its mirror image, k steps back from `last`.
  // A middle entry, which is its own image, follows the `depth` others.
  int mirror_sign, has_middle;
  long last;
} rz_product;

RZ_INLINE rz_vec rz_broadcast(double number) {
  rz_vec vector = number - (rz_vec){0};
  RZ_IN_REGISTER(vector);
  return vector;
}

// A long line with a large step falls into few sets of the cache, and evicts itself.
RZ_INLINE int rz_is_crowded(long step, int length) { return step % 32 == 0 && length > 9; }

// Crowded lines go in twos, so that no tile shares a cache line with the next.
RZ_INLINE int rz_tile_lines(long step, int length) { return rz_is_crowded(step, length) ? 2 : 3; }

// Calls function(a constant count, ...) for the tile that starts at `line`.
#define RZ_WITH_LINES(line, lines, width, function, ...)                                           \
  if ((width) == 3 && (line) + 3 <= (lines)) function(3, __VA_ARGS__);                             \
  else if ((width) == 2 ? (line) + 2 <= (lines) : (lines) % 3 == 2) function(2, __VA_ARGS__);      \
  else if ((lines) % (width) == 1) function(1, __VA_ARGS__)

// Tiles read a line several times, so a crowded one is copied together first.
RZ_INLINE const rz_vec *rz_bring_together(long *line, long *step, int lines, int length,
                                          const rz_vec *in, rz_vec *together) {
  if (!rz_is_crowded(*step, length) || length > RZ_LONGEST_COPY) return in;
  RZ_NO_UNROLL
  for (int k = 0; k < length; k++)
    RZ_FOR_TILE(l, lines, RZ_TILE_LINES) {
      rz_vec value = in[l * *line + k * *step];
      RZ_IN_REGISTER(value);
      together[k * lines + l] = value;
    }
  *line = 1;
  *step = lines;
  return together;
}

RZ_INLINE void rz_add_term(rz_product p, int lines, int rows, long k, int mirror_sign, int is_first,
                           const rz_vec *in, rz_vec sum[][RZ_TILE_ROWS]) {
  rz_vec value[RZ_TILE_LINES];
  RZ_FOR_TILE(l, lines, RZ_TILE_LINES) {
    const rz_vec *line = in + l * p.in_line;
    value[l] = line[k * p.in_step];
    if (mirror_sign > 0) value[l] += line[p.last - k * p.in_step];
    if (mirror_sign < 0) value[l] -= line[p.last - k * p.in_step];
    RZ_IN_REGISTER(value[l]);
  }
  RZ_FOR_TILE(r, rows, RZ_TILE_ROWS) {
    const rz_vec entry = rz_broadcast(p.table[r * p.table_row + k * p.table_step]);
    RZ_FOR_TILE(l, lines, RZ_TILE_LINES) {
      sum[l][r] = is_first ? entry * value[l] : sum[l][r] + entry * value[l];
      RZ_IN_ORDER(sum[l][r]);
    }
  }
}

RZ_INLINE void rz_multiply_tile(rz_product p, int lines, int rows, int first, const rz_vec *in,
                                rz_vec *out) {
  rz_vec sum[RZ_TILE_LINES][RZ_TILE_ROWS] = {{{0}}};
  p.table += first * p.table_row;
  out += first * p.out_step;
  RZ_OPAQUE(p.table);
  RZ_OPAQUE(in);
  if (p.accumulate)
    RZ_FOR_TILE(l, lines, RZ_TILE_LINES)
      RZ_FOR_TILE(r, rows, RZ_TILE_ROWS) sum[l][r] = out[l * p.out_line + r * p.out_step];
  if (p.depth > 0) rz_add_term(p, lines, rows, 0, p.mirror_sign, !p.accumulate, in, sum);
  RZ_NO_UNROLL
  for (long k = 1; k < p.depth; k++) rz_add_term(p, lines, rows, k, p.mirror_sign, 0, in, sum);
  if (p.has_middle) rz_add_term(p, lines, rows, p.depth, 0, 0, in, sum);
  RZ_FOR_TILE(l, lines, RZ_TILE_LINES)
    RZ_FOR_TILE(r, rows, RZ_TILE_ROWS) out[l * p.out_line + r * p.out_step] = sum[l][r];
}

RZ_INLINE void rz_multiply_widely(rz_product p, int lines, const rz_vec *in, rz_vec *out) {
  const rz_tiling t = rz_tile_evenly(p.rows, RZ_TILE_ROWS);
  RZ_NO_UNROLL
  for (int i = 0; i < t.large; i++) rz_multiply_tile(p, lines, t.size + 1, i * t.size + i, in, out);
  RZ_NO_UNROLL
  for (int i = t.large; i < t.count; i++)
    rz_multiply_tile(p, lines, t.size, i * t.size + t.large, in, out);
}

// In tiles of four rows, and of three where that leaves no narrow one.
RZ_INLINE void rz_multiply_lines(rz_product p, int lines, const rz_vec *in, rz_vec *out) {
  if (RZ_TILES_WIDELY(p.rows)) {
    rz_multiply_widely(p, lines, in, out);
    return;
  }
  const int threes = p.rows < 3 ? 0 : p.rows == 5 ? 1 : -p.rows & 3;
  const int fours = (p.rows - 3 * threes) / 4, rest = p.rows - 4 * fours - 3 * threes;
  RZ_NO_UNROLL
  for (int i = 0; i < fours; i++) rz_multiply_tile(p, lines, 4, 4 * i, in, out);
  RZ_NO_UNROLL
  for (int i = 0; i < threes; i++) rz_multiply_tile(p, lines, 3, 4 * fours + 3 * i, in, out);
  if (rest == 2) rz_multiply_tile(p, lines, 2, p.rows - 2, in, out);
  if (rest == 1) rz_multiply_tile(p, lines, 1, p.rows - 1, in, out);
}

RZ_INLINE void rz_multiply_held(rz_product p, int rows, rz_vec entry[][RZ_HELD_DEPTH], long line,
                                const rz_vec *in, rz_vec *out) {
  rz_vec sum[RZ_HELD_ROWS] = {{0}};
  in += line * p.in_line;
  out += line * p.out_line;
  RZ_FOR_TILE(k, p.depth, RZ_HELD_DEPTH) {
    rz_vec value = in[k * p.in_step];
    RZ_IN_REGISTER(value);
    RZ_FOR_TILE(r, rows, RZ_HELD_ROWS) {
      if (k == 0 && p.accumulate) sum[r] = out[r * p.out_step];
      sum[r] = k == 0 && !p.accumulate ? entry[r][k] * value : sum[r] + entry[r][k] * value;
      RZ_IN_ORDER(sum[r]);
    }
  }
  RZ_FOR_TILE(r, rows, RZ_HELD_ROWS) out[r * p.out_step] = sum[r];
}

// Unrolling more lines than a few would crowd a kernel out of the cache of decoded instructions.
RZ_INLINE void rz_hold_rows(rz_product p, int lines, int rows, int first, const rz_vec *in,
                            rz_vec *out) {
  rz_vec entry[RZ_HELD_ROWS][RZ_HELD_DEPTH] = {{{0}}};
  RZ_FOR_TILE(r, rows, RZ_HELD_ROWS)
    RZ_FOR_TILE(k, p.depth, RZ_HELD_DEPTH)
      entry[r][k] = rz_broadcast(p.table[(first + r) * p.table_row + k * p.table_step]);
  out += first * p.out_step;
  if (__builtin_constant_p(lines) && lines <= RZ_FEW_LINES) {
    RZ_FOR_TILE(l, lines, RZ_FEW_LINES) rz_multiply_held(p, rows, entry, l, in, out);
    return;
  }
  RZ_NO_UNROLL
  for (int l = 0; l < lines; l++) rz_multiply_held(p, rows, entry, l, in, out);
}

// A shallow table stays in registers, a few rows at a time, while all the lines go by.
RZ_INLINE void rz_multiply_shallow(rz_product p, int lines, const rz_vec *in, rz_vec *out) {
  if (RZ_TILES_WIDELY(p.rows) && p.rows <= RZ_HELD_ROWS) {
    rz_hold_rows(p, lines, p.rows, 0, in, out);
    return;
  }
  const int threes = p.depth == RZ_HELD_DEPTH || p.rows < 3 ? 0 : p.rows / 3 - (p.rows % 3 == 1);
  const int twos = (p.rows - 3 * threes) / 2;
  RZ_NO_UNROLL
  for (int i = 0; i < threes; i++) rz_hold_rows(p, lines, 3, 3 * i, in, out);
  RZ_NO_UNROLL
  for (int i = 0; i < twos; i++) rz_hold_rows(p, lines, 2, 3 * threes + 2 * i, in, out);
  if (3 * threes + 2 * twos < p.rows) rz_hold_rows(p, lines, 1, p.rows - 1, in, out);
}

#endif
