#include "reorder_missed.h"
#include "reorder_children.h"
#include "reorder_operands.h"

using namespace clang;

namespace seqpoint::reorder {

SmallVector<const Stmt *, 4> missedOrders(Stmt *root, Tree tree, const Touches &touches,
                                          const llvm::DenseSet<const Stmt *> &switches) {
  struct Part {
    Stmt *node;
    Expr *full;
    Tree tree;
  };
  SmallVector<const Stmt *, 4> missed;
  SmallVector<Part, 32> open{{root, nullptr, tree}};
  while (!open.empty()) {
    const Part next = open.pop_back_val();
    // A default is counted where it is declared.
    if (switches.contains(next.node) || !touches.of(next.node).touch.writes ||
        isa<CXXDefaultArgExpr, CXXDefaultInitExpr>(next.node))
      continue;
    auto *expression = dyn_cast<Expr>(next.node);
    Expr *full = !expression ? nullptr : next.full ? next.full : expression;
    const bool isMissed =
        hasIrreversibleOrder(next.node, touches) ||
        (next.tree == Tree::Frozen && expression && firstReversed(expression, touches) != SEQPOINT_NONE);
    if (isMissed && !(expression && expression->isEvaluatable(touches.context)))
      missed.push_back(full ? full : next.node);
    for (Stmt **child : evaluatedChildren(next.node))
      open.push_back({*child, full, isRigid(next.node) ? Tree::Frozen : next.tree});
    for (Stmt *child : hiddenChildren(next.node))
      open.push_back({child, full, Tree::Frozen});
  }
  return missed;
}

} // namespace seqpoint::reorder
