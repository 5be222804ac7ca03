// Describes a node's operands to the engine, which says whether their order is open and may matter.
#pragma once

#include "reorder_touches.h"

namespace seqpoint::reorder {

/// In the order of `SeqpointForm`, with null for a callee that is no expression.
using Operands = llvm::SmallVector<clang::Expr *, 4>;

Operands operandsOf(clang::Expr *node);
clang::MemberExpr *calledMember(clang::Expr *node);
/// The operands from this one on are to be reversed. `SEQPOINT_NONE` if there is nothing to try.
uint32_t firstReversed(clang::Expr *node, const Touches &touches);
/// Whether the node has an open order that may matter, but that no copy of it can change.
bool hasIrreversibleOrder(clang::Stmt *node, const Touches &touches);
bool areOpenSizes(llvm::ArrayRef<clang::Stmt *> sizes, const Touches &touches);

} // namespace seqpoint::reorder
