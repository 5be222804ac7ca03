// Speaking through Clang's diagnostics, and listening to them.
#pragma once

#include "flat.h"

#include "clang/Basic/Diagnostic.h"
#include "clang/Basic/SourceManager.h"

#include <memory>
#include <vector>

namespace seqpoint {

/// Notes where Clang gives -Wunsequenced warnings, and passes every diagnostic on.
class WarningWatch : public clang::DiagnosticConsumer {
public:
  /// The engine owns the watch from here on.
  static const WarningWatch &install(clang::DiagnosticsEngine &engine);
  bool warnedWithin(const clang::SourceManager &sources, clang::SourceRange range) const;

  void HandleDiagnostic(clang::DiagnosticsEngine::Level level, const clang::Diagnostic &diagnostic) override;
  void BeginSourceFile(const clang::LangOptions &language, const clang::Preprocessor *preprocessor) override {
    next->BeginSourceFile(language, preprocessor);
  }
  void EndSourceFile() override { next->EndSourceFile(); }
  void finish() override { next->finish(); }
  void clear() override { next->clear(); }
  bool IncludeInDiagnosticCounts() const override { return next->IncludeInDiagnosticCounts(); }

private:
  clang::DiagnosticConsumer *next = nullptr;
  std::unique_ptr<clang::DiagnosticConsumer> owned;
  std::vector<clang::SourceLocation> warnings;
};

/// `ranges` holds the position first, then what to mark.
void report(clang::DiagnosticsEngine &engine, SeqpointLevel level, llvm::StringRef message,
            llvm::ArrayRef<clang::SourceRange> ranges, llvm::ArrayRef<clang::FixItHint> hints = {});

} // namespace seqpoint
