// Tells from the tree that a function is not worth flattening unless something calls it.
#pragma once

#include "tables.h"

namespace seqpoint {

/// Whether no operand of the body has a call or a side effect beside another access, no call names one variable
/// twice, and globals are only read. Whatever is not known to be so counts against it.
///
/// Passing over such a body must leave the facts as they are. So `matters_unused` in src/facts/prune.rs must have no
/// reason to keep it, and all that it names must have a symbol already: a first mention can bring a system header's
/// body to light, and fixes the order of the symbols, which breaks ties in a search.
bool isPlain(const Tables &tables, uint32_t symbol);

} // namespace seqpoint
