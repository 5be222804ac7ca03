// Copies an expression with its operands in the opposite of Clang's order, where the engine allows that.
#pragma once

#include "reorder_operands.h"

namespace seqpoint::reorder {

class Mirror {
public:
  explicit Mirror(const Touches &touches) : touches(touches), context(touches.context) {}

  /// Whether the engine wants this node's own operands reversed.
  bool beginsAt(clang::Expr *node) const;
  /// The node itself if nothing in it can be reversed.
  clang::Expr *of(clang::Expr *node);

  /// Some operands that the engine wanted reversed were not.
  bool isPartial = false;
  /// The nodes that could not be copied, and so belong to both trees.
  llvm::SmallVector<clang::Expr *, 8> shared;

private:
  clang::Expr *reverse(clang::Expr *node, const Operands &written, Operands operands, unsigned first);
  bool canBind(const clang::Expr *operand) const;
  clang::Expr *bind(clang::Expr *operand);
  clang::Expr *copy(clang::Expr *node, const Operands &operands);
  clang::Expr *callFromTheRight(clang::CallExpr *call, Operands operands);

  const Touches &touches;
  clang::ASTContext &context;
};

} // namespace seqpoint::reorder
