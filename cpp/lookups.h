// Lists where a unit looks for headers, so that a cache can tell when a new file would change the unit.
#pragma once

#include "clang/Lex/Preprocessor.h"

namespace seqpoint {

/// Writes `path` when the unit ends. It holds two texts for each lookup, each ended by a zero byte: the directory that
/// is tried before the search path, which is empty for <name>, and the name.
void recordLookups(clang::Preprocessor &preprocessor, llvm::StringRef path);

} // namespace seqpoint
