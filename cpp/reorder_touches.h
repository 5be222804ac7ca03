// What each expression of a body may touch, judged without looking into any callee.
#pragma once

#include "flat.h"

#include "clang/AST/ASTContext.h"
#include "clang/AST/ExprCXX.h"

namespace seqpoint::reorder {

/// The place of all that a callee can reach.
constexpr uint64_t SHARED_MEMORY = 1;

struct Summary {
  SeqpointTouch touch{};
  /// Without the operands.
  SeqpointTouch own{};
  unsigned height = 0;
  /// Whether Clang can generate its code twice, once for each order.
  bool canBeRepeated = true;
};

class Touches {
public:
  explicit Touches(clang::ASTContext &context) : context(context) {}

  /// Turns to the function or initializer that is made of these trees.
  void begin(llvm::ArrayRef<clang::Stmt *> roots);
  Summary of(const clang::Stmt *node) const { return summaries.lookup(node); }

  clang::ASTContext &context;

private:
  uint64_t place(const clang::Expr *object);
  SeqpointTouch own(const clang::Stmt *node);

  llvm::DenseMap<const clang::Stmt *, Summary> summaries;
  llvm::DenseSet<const clang::Decl *> escaped;
  llvm::DenseMap<const clang::Decl *, unsigned> numbers;
};

} // namespace seqpoint::reorder
