// Tells from the tree that a function is not worth flattening unless something calls it.
#pragma once

#include "tables.h"

namespace seqpoint {

/// Whether no operand of the body has a call or a side effect beside another access, no call names one variable
/// twice, and globals are only read. Whatever is not known to be so counts against it. It must imply that
/// `matters_unused` in src/facts/prune.rs has no reason to keep the function, and that flattening it would bring no
/// other body to light.
bool isPlain(const Tables &tables, uint32_t symbol);

} // namespace seqpoint
