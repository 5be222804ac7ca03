#include "diagnostics.h"

using namespace clang;

namespace seqpoint {

const WarningWatch &WarningWatch::install(DiagnosticsEngine &engine) {
  auto *watch = new WarningWatch;
  watch->next = engine.getClient();
  watch->owned = engine.takeClient();
  watch->NumWarnings = watch->next->getNumWarnings();
  watch->NumErrors = watch->next->getNumErrors();
  engine.setClient(watch, true);
  return *watch;
}

void WarningWatch::HandleDiagnostic(DiagnosticsEngine::Level level, const Diagnostic &diagnostic) {
  if (level >= DiagnosticsEngine::Warning && diagnostic.getLocation().isValid() &&
      diagnostic.getDiags()->getDiagnosticIDs()->getWarningOptionForDiag(diagnostic.getID()) == "unsequenced")
    warnings.push_back(diagnostic.getLocation());
  next->HandleDiagnostic(level, diagnostic);
  // The compiler's summary and exit status come from these counts.
  NumWarnings = next->getNumWarnings();
  NumErrors = next->getNumErrors();
}

bool WarningWatch::warnedWithin(const SourceManager &sources, SourceRange range) const {
  return range.isValid() && llvm::any_of(warnings, [&](SourceLocation warning) {
           return sources.isPointWithin(warning, range.getBegin(), range.getEnd());
         });
}

void report(DiagnosticsEngine &engine, SeqpointLevel level, StringRef message, ArrayRef<SourceRange> ranges,
            ArrayRef<FixItHint> hints) {
  // Clang applies neither -w nor -Werror to a plugin's diagnostics in every version.
  if (level != LEVEL_ERROR && engine.getIgnoreAllWarnings())
    return;
  const bool isError = level == LEVEL_ERROR || (level == LEVEL_FINDING && engine.getWarningsAsErrors());
  const DiagnosticsEngine::Level severity = level == LEVEL_NOTE ? DiagnosticsEngine::Note
                                            : isError           ? DiagnosticsEngine::Error
                                                                : DiagnosticsEngine::Warning;
  const SourceLocation position = ranges.empty() ? SourceLocation() : ranges.front().getBegin();
  const DiagnosticBuilder builder = engine.Report(position, engine.getCustomDiagID(severity, "%0"));
  builder << message;
  for (const SourceRange range : ranges.size() > 1 ? ranges.drop_front() : ranges)
    builder << range;
  builder << hints;
}

} // namespace seqpoint
