// Compiles expressions in two orders, between which the environment chooses at run time.
#pragma once

#include "reorder_mirror.h"
#include "reorder_missed.h"
#include "reorder_switches.h"

#include <functional>

namespace seqpoint::reorder {

/// Finds a unit's full expressions, and puts the switches into them before code is generated.
class Unit {
public:
  /// Null if this compile makes no object file, or one that cannot hold the switches.
  static std::unique_ptr<Unit> begin(clang::CompilerInstance &compiler, bool inSystemHeaders);
  Unit(clang::CompilerInstance &compiler, bool inSystemHeaders);

  /// Rewrites what Clang may emit at once. The rest waits, since Clang may still evaluate or instantiate it.
  void add(clang::DeclGroupRef group);
  /// Runs `work` on the tree without the switches.
  void asWritten(llvm::function_ref<void()> work);
  void finish();

private:
  struct Pending {
    clang::Stmt **slot;
    /// Null if the slot holds a statement or a full expression.
    const clang::Expr *full;
  };

  void visit(clang::Decl *declaration);
  void rewriteFunction(clang::FunctionDecl *function);
  void rewriteInitializer(clang::CXXCtorInitializer *&initializer, const clang::FunctionDecl *owner);
  void rewrite(clang::Stmt **root, const clang::NamedDecl *owner);
  void protectPattern(const clang::Decl *instance);
  void countMissed(clang::Stmt *root, Tree tree, const clang::NamedDecl *owner);
  template <class Node> void replace(Node *&slot, Node *replacement);

  clang::CompilerInstance &compiler;
  SystemHeaders systemHeaders;
  Switches switches;
  Touches touches;
  llvm::DenseSet<const clang::Decl *> rewritten;
  llvm::DenseSet<const clang::Stmt *> made;
  llvm::DenseSet<const clang::Stmt *> patternNodes;
  /// Each exchanges a node with its replacement, either way.
  std::vector<std::function<void()>> exchanges;
  bool isParsed = false;
};

} // namespace seqpoint::reorder
