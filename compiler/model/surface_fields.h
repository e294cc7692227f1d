// Given fields that come from a form on a surface, and have values on that surface alone.
//
// A k-form on the surface is kept as the trace of a k-form w in the cells that touch it. With the
// cell's outward normal n, and the projection P = I - n n^T onto the surface:
//
//     the surface's space    w is in    the value    its derivative
//     H1                     H1         w            P grad w
//     H(curl)                H(curl)    P w          (n . curl w) n
//     H(div)                 H(curl)    w x n        n . curl w
//     L2                     H(div)     w . n
#pragma once

#include "compiler/model/model.h"

// The space that a field of a form on these surfaces has for the form that is given it.
SpaceSpec surface_space(SpaceSpec flat, const Region *surfaces, int count);

// A part of a given field as its known function holds it.
FieldPart given_part(Pool *pool, const Given *given, int part);

// field_tensor(), but by the table above for a part of a field on a surface.
Tensor part_tensor(Model *model, Op role, int index, int derivative);

// Off its surface, such a field is an OP_MISSING leaf. This is its entry of "given", or NULL if the
// leaf is a coefficient's.
const Given *missing_given(const Model *model, Expr leaf);

// Fails if expressions that are evaluated in cells read a field on a surface.
void refuse_surface_fields(const Model *model, const Expr *roots, int count, const Syntax *at);
