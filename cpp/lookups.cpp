#include "lookups.h"

#include "compat.h"

#include "llvm/ADT/StringSet.h"
#include "llvm/Support/Path.h"

using namespace clang;

namespace seqpoint {
namespace {

class LookupRecorder : public compat::LookupCallbacks {
public:
  LookupRecorder(const SourceManager &sources, StringRef path) : sources(sources), path(path) {}

  void lookedUp(SourceLocation location, StringRef name, bool isAngled) override {
    const StringRef parent = llvm::sys::path::parent_path(sources.getFilename(sources.getExpansionLoc(location)));
    const StringRef directory = isAngled ? StringRef() : parent.empty() ? StringRef(".") : parent;
    const std::string lookup = directory.str() + '\0' + name.str() + '\0';
    if (seen.insert(lookup).second)
      text += lookup;
  }

  void EndOfMainFile() override {
    // Without the file the unit is merely not cached.
    llvm::consumeError(llvm::writeToOutput(path, [&](llvm::raw_ostream &file) {
      file << text;
      return llvm::Error::success();
    }));
  }

private:
  const SourceManager &sources;
  std::string path;
  llvm::StringSet<> seen;
  std::string text;
};

} // namespace

void recordLookups(Preprocessor &preprocessor, StringRef path) {
  preprocessor.addPPCallbacks(std::make_unique<LookupRecorder>(preprocessor.getSourceManager(), path));
}

} // namespace seqpoint
