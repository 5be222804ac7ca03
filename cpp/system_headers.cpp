#include "system_headers.h"

#include "clang/Lex/HeaderSearch.h"
#include "llvm/Support/Path.h"

using namespace clang;

namespace seqpoint {

bool SystemHeaders::contain(const Decl *declaration) {
  const SourceManager &sources = preprocessor.getSourceManager();
  const SourceLocation location = declaration->getLocation();
  if (!sources.isInSystemHeader(location))
    return false;
  const FileID file = sources.getFileID(sources.getExpansionLoc(location));
  auto [entry, added] = onlyPrecompiled.try_emplace(file, false);
  if (added)
    entry->second = isOnlyPrecompiled(preprocessor, file);
  return !entry->second;
}

bool isOnlyPrecompiled(const Preprocessor &preprocessor, FileID file) {
  const SourceManager &sources = preprocessor.getSourceManager();
  for (; file.isValid(); file = sources.getFileID(sources.getIncludeLoc(file))) {
    const auto entry = sources.getFileEntryRefForID(file);
    if (!entry)
      return false;
    if (llvm::sys::path::stem(entry->getName()) == "cmake_pch")
      return true;
    if (SrcMgr::isSystem(preprocessor.getHeaderSearchInfo().getFileDirFlavor(*entry)))
      return false;
  }
  return false;
}

} // namespace seqpoint
