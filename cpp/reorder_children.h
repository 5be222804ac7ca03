// The parts of a node that run with the program, and which of them may be replaced.
#pragma once

#include "clang/AST/ExprCXX.h"

namespace seqpoint::reorder {

bool isUnevaluated(const clang::Stmt *node);
/// Whether code generation expects all below this node in the form that the parser gave it.
bool isRigid(const clang::Stmt *node);
/// The places of the children that run with the program.
llvm::SmallVector<clang::Stmt **, 4> evaluatedChildren(clang::Stmt *node);
/// What belongs to a node without being its child, and so cannot be replaced through it.
llvm::SmallVector<clang::Stmt *, 2> hiddenChildren(clang::Stmt *node);
/// The sizes of the variable-length arrays that a type spells out.
llvm::SmallVector<clang::Stmt *, 2> arraySizes(clang::QualType type);
llvm::SmallVector<clang::Stmt *, 2> arraySizes(const clang::Decl *declaration);

} // namespace seqpoint::reorder
