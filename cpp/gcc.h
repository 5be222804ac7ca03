// Lets Clang read code that was written for GCC. The result is good for analysis, and not for generating code.
#pragma once

#include "clang/Lex/Preprocessor.h"

namespace seqpoint {

/// Accepts any constraint, clobber or register in assembly. Outside system headers, it also gives __GNUC__ and its
/// relatives the values of __SEQPOINT__GNUC__ and so on, where those are defined.
void imitateGcc(clang::Preprocessor &preprocessor);

} // namespace seqpoint
