// Puts bytes into the object file that Clang is about to write.
#pragma once

#include "clang/Frontend/CompilerInstance.h"

namespace seqpoint {

void embed(clang::CompilerInstance &compiler, llvm::StringRef section, llvm::StringRef bytes);

} // namespace seqpoint
