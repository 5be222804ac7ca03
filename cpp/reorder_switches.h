// The run-time choice between two orders, and the records that `seqpoint bisect` reads.
#pragma once

#include "locations.h"

#include "clang/Frontend/CompilerInstance.h"

#include <set>

namespace seqpoint::reorder {

class Switches {
public:
  /// Has Clang parse the run-time support before the unit.
  Switches(clang::CompilerInstance &compiler, SystemHeaders &systemHeaders);

  /// Whether a declaration belongs to the run-time support.
  bool claim(clang::Decl *declaration);
  /// `reversed` if the environment names the full expression, and otherwise `written`.
  clang::Expr *choose(clang::Expr *reversed, clang::Expr *written, const clang::Expr *full,
                      const clang::NamedDecl *owner);
  void leaveAlone(const clang::Stmt *full, const clang::NamedDecl *owner);
  void finish();

private:
  std::string record(const clang::Stmt *full, const clang::NamedDecl *owner);
  clang::VarDecl *state(llvm::StringRef id);
  clang::Expr *text(llvm::StringRef bytes);
  clang::Expr *call(clang::FunctionDecl *function, llvm::ArrayRef<clang::Expr *> arguments, clang::SourceLocation at);

  clang::CompilerInstance &compiler;
  clang::ASTContext &context;
  Tables tables;
  Locations locations{tables};
  clang::FunctionDecl *chosen = nullptr;
  clang::FunctionDecl *leftAloneList = nullptr;
  llvm::StringMap<clang::VarDecl *> states;
  std::set<std::string> leftAlone;
};

} // namespace seqpoint::reorder
