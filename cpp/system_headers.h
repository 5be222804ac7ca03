// Which code is the system's, and so is summarised for its callers but not judged.
#pragma once

#include "clang/AST/DeclBase.h"
#include "clang/Lex/Preprocessor.h"

namespace seqpoint {

/// Whether a file is marked as a system header only because CMake precompiles it. CMake marks its list of headers, and
/// all that the list includes inherits the mark.
bool isOnlyPrecompiled(const clang::Preprocessor &preprocessor, clang::FileID file);

class SystemHeaders {
public:
  SystemHeaders(const clang::Preprocessor &preprocessor, bool areJudged)
      : areJudged(areJudged), preprocessor(preprocessor) {}

  bool contain(const clang::Decl *declaration);

  /// The user asked for findings in them. Namespace std is still left out.
  const bool areJudged;

private:
  const clang::Preprocessor &preprocessor;
  llvm::DenseMap<clang::FileID, bool> onlyPrecompiled;
};

} // namespace seqpoint
