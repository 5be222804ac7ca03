// Finds the open orders that the rewriting never comes across, so that they are counted as left alone.
#pragma once

#include "reorder_touches.h"

namespace seqpoint::reorder {

/// Whether the rewriting may exchange a tree's nodes.
enum class Tree { Replaceable, Frozen };

/// The full expressions or statements that hold such an order. Nothing below one of `switches` is looked at.
llvm::SmallVector<const clang::Stmt *, 4> missedOrders(clang::Stmt *root, Tree tree, const Touches &touches,
                                                       const llvm::DenseSet<const clang::Stmt *> &switches);

} // namespace seqpoint::reorder
