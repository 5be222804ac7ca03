// Tells from the tree that a function is not worth flattening unless something calls it.
#pragma once

#include "clang/AST/Decl.h"

namespace seqpoint {

/// Whether no operand of the body has a call or a side effect beside another access, no call names one variable
/// twice, and globals are only read. Whatever is not known to be so counts against it. It must imply that
/// `matters_unused` in src/facts/prune.rs has no reason to keep the function.
bool isPlain(const clang::ValueDecl *declaration);

} // namespace seqpoint
