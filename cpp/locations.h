// Source positions, macro expansions and suppression comments.
#pragma once

#include "flattener.h"

#include "clang/Basic/SourceManager.h"

namespace seqpoint {

/// What a diagnostic marks for a node: an infix operator's token, and otherwise the whole of it.
clang::SourceRange markedRange(Origin origin);

class Locations {
public:
  explicit Locations(Tables &tables) : tables(tables), sources(tables.context.getSourceManager()) {}

  SeqpointSpan span(clang::SourceRange range);
  llvm::ArrayRef<SeqpointRemark> remarks(clang::SourceLocation location);
  uint32_t mainFile();
  bool isInMainFile(clang::SourceLocation location);

  /// Where the input was preprocessed, if it was. That may be a directory of another machine.
  std::string preprocessedIn;

private:
  struct Comment {
    unsigned firstLine;
    unsigned lastLine;
    uint32_t text;
  };

  /// The offsets of a NOLINTBEGIN and its NOLINTEND, and the NOLINT that stands for them.
  struct Region {
    unsigned begin;
    unsigned end;
    uint32_t text;
  };

  struct Suppressions {
    std::vector<Comment> comments;
    std::vector<Region> regions;
  };

  /// One inclusion of a file. Clang would search for it, and then for the line, anew for each position.
  struct Text {
    clang::FileID id;
    clang::SourceLocation start;
    /// Null if the file of a precompiled header is gone.
    llvm::StringRef bytes;
    /// Where each line starts. These and the name are found for the first span.
    llvm::ArrayRef<unsigned> lines;
    uint32_t name = SEQPOINT_NONE;
    size_t recentLine = 0;
    /// That is, comments that suppress.
    bool mayHaveComments = true;

    size_t offset(clang::SourceLocation location) const { return location.getRawEncoding() - start.getRawEncoding(); }
    bool holds(clang::SourceLocation location) const { return offset(location) <= bytes.size(); }
    /// The line and the column.
    std::pair<uint32_t, uint32_t> position(size_t offset);
  };

  /// `location` must be in a file.
  Text &textAt(clang::SourceLocation location);
  uint32_t file(const char *name);
  /// `location` is in the expansion of a macro, and `spelling` in its body.
  SeqpointRemark macroAt(clang::SourceLocation location, clang::SourceLocation spelling);
  const Suppressions &suppressionsIn(clang::FileID file);
  void addComments(clang::SourceLocation spelling);

  Tables &tables;
  clang::SourceManager &sources;
  llvm::DenseMap<const char *, uint32_t> files;
  llvm::DenseMap<clang::FileID, Text> texts;
  Text *recentText = nullptr;
  llvm::DenseMap<clang::FileID, Suppressions> suppressions;
  /// By the place in a body.
  llvm::DenseMap<clang::SourceLocation::UIntTy, SeqpointRemark> macros;
  std::vector<SeqpointRemark> found;
};

} // namespace seqpoint
