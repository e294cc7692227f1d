// Expressions that change from region to region. However many regions there are, a kernel should
// see few choices, so what differs between them goes into tables that the runtime looks up.
#pragma once

#include "compiler/model/model.h"

// Up to this many expressions by region stay as they are written, with a choice for each.
enum { FEW_CHOICES = 8 };

// A union of regions. With none, it is every cell, or the whole exterior.
typedef struct {
  bool on_facets;
  const Region *regions;
  int count;
  Region from; // this and the next two are as in TableRow
  Reading reading;
  TermCell term_cell;
  bool includes_boundary; // as in Constant
} Support;

typedef struct {
  Support support;
  Expr value;
} Term;

// 1 on the support, and 0 elsewhere.
Expr indicator(Model *model, const Support *support);

// `inside` on the support, and 0 elsewhere.
Expr restricted(Model *model, const Support *support, Expr inside);

// The sum of terms that name their regions, all volumes or all surfaces. Terms that differ in their
// numerical factors alone become one, with a table for each factor.
Expr sum_by_region(Model *model, const Term *terms, int count);

// The table that `e` has as its outermost condition, being zero where that is. NULL if none.
const Constant *outer_table(const Model *model, Expr e);
