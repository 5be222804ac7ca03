// Registers the plugin with Clang, and serves the engine's requests.
#include "compat.h"
#include "diagnostics.h"
#include "embed.h"
#include "fix.h"
#include "gcc.h"
#include "locations.h"
#include "lookups.h"
#include "plain.h"
#include "reorder.h"

#include "clang/AST/ASTConsumer.h"
#include "clang/Frontend/FrontendPluginRegistry.h"

using namespace clang;

namespace seqpoint {
namespace {

StringRef fromFlat(SeqpointText text) { return {text.data, text.length}; }

std::vector<SeqpointText> toFlat(const std::vector<std::string> &arguments) {
  std::vector<SeqpointText> texts;
  for (const std::string &argument : arguments)
    texts.push_back({argument.data(), argument.size()});
  return texts;
}

struct Host {
  CompilerInstance &compiler;
  const WarningWatch &watch;
  SystemHeaders systemHeaders;
  Tables tables{compiler.getASTContext(), systemHeaders};
  Flattener flattener{tables};
  Locations locations{tables};
  fix::Fixer fixer{compiler, tables, locations};
  std::string lastName{};

  static Host &of(void *context) { return *static_cast<Host *>(context); }

  SeqpointText lend(std::string name) {
    lastName = std::move(name);
    return {lastName.data(), lastName.size()};
  }

  SourceRange marked(SeqpointHandle handle) { return markedRange(flattener.origin(handle)); }

  SourceRange whole(SeqpointHandle handle) {
    const Origin origin = flattener.origin(handle);
    if (const auto *source = origin.dyn_cast<const Stmt *>())
      return source->getSourceRange();
    const auto *declaration = origin.dyn_cast<const Decl *>();
    return declaration ? declaration->getSourceRange() : SourceRange();
  }

  SeqpointHost view() {
    const LangOptions &language = compiler.getLangOpts();
    SeqpointHost host{};
    host.context = this;
    host.unit = {SEQPOINT_FLAT_VERSION, compat::standardYear(language), locations.mainFile(), bool(language.CPlusPlus),
                 !compiler.getCodeGenOpts().RelaxedAliasing};
    host.tables = [](void *self) { return of(self).tables.view(); };
    host.body = [](void *self, uint32_t symbol) { return of(self).flattener.flatten(symbol); };
    host.is_plain = [](void *self, uint32_t symbol) { return isPlain(of(self).tables, symbol); };
    host.link_name = [](void *self, uint32_t symbol) { return of(self).lend(of(self).tables.linkName(symbol)); };
    host.full_name = [](void *self, uint32_t symbol) { return of(self).lend(of(self).tables.fullName(symbol)); };
    host.span = [](void *self, SeqpointHandle handle) { return of(self).locations.span(of(self).marked(handle)); };
    host.is_in_main_file = [](void *self, uint32_t symbol) {
      return of(self).locations.isInMainFile(of(self).marked({symbol, SEQPOINT_NONE}).getBegin());
    };
    host.remarks = [](void *self, SeqpointHandle handle, uint32_t *count) {
      const ArrayRef<SeqpointRemark> remarks = of(self).locations.remarks(of(self).marked(handle).getBegin());
      *count = remarks.size();
      return remarks.data();
    };
    host.clang_warned = [](void *self, SeqpointHandle handle) {
      return of(self).watch.warnedWithin(of(self).compiler.getSourceManager(), of(self).whole(handle));
    };
    host.fix = [](void *self, const SeqpointOrdering *ordering) { return of(self).fixer.fix(*ordering); };
    host.report = [](void *self, SeqpointDiagnostic diagnostic) {
      SmallVector<SourceRange> ranges;
      for (const SeqpointHandle handle : ArrayRef<SeqpointHandle>(diagnostic.handles, diagnostic.handle_count))
        ranges.push_back(of(self).marked(handle));
      report(of(self).compiler.getDiagnostics(), SeqpointLevel(diagnostic.level), fromFlat(diagnostic.message), ranges,
             diagnostic.has_fix ? of(self).fixer.hints() : std::vector<FixItHint>());
    };
    host.embed = [](void *self, SeqpointText section, SeqpointText bytes) {
      embed(of(self).compiler, fromFlat(section), fromFlat(bytes));
    };
    return host;
  }
};

class Consumer : public ASTConsumer {
public:
  Consumer(CompilerInstance &compiler, std::vector<std::string> arguments)
      : compiler(compiler), watch(WarningWatch::install(compiler.getDiagnostics())), arguments(std::move(arguments)) {}

  void Initialize(ASTContext &) override {
    if (llvm::is_contained(arguments, "reorder"))
      reordering = reorder::Unit::begin(compiler, llvm::is_contained(arguments, "system-headers"));
  }

  bool HandleTopLevelDecl(DeclGroupRef group) override {
    if (reordering)
      reordering->add(group);
    return true;
  }

  /// Called for a variable template too. Clang may emit either at once.
  void HandleCXXStaticMemberVarInstantiation(VarDecl *variable) override { HandleTopLevelDecl(DeclGroupRef(variable)); }

  void HandleTranslationUnit(ASTContext &context) override {
    if (!reordering)
      return analyse(context);
    reordering->asWritten([&] { analyse(context); });
    reordering->finish();
  }

private:
  void analyse(ASTContext &context) {
    // After an error the tree holds Clang's guesses, not the user's program.
    if (compiler.getDiagnostics().hasUncompilableErrorOccurred())
      return;
    Host host{compiler, watch, {compiler.getPreprocessor(), llvm::is_contained(arguments, "system-headers")}};
    if (llvm::is_contained(arguments, "embed") && compiler.getFrontendOpts().Inputs.front().isPreprocessed())
      host.locations.preprocessedIn = compiler.getCodeGenOpts().DebugCompilationDir;
    host.tables.addDefinitions(context.getTranslationUnitDecl());
    const SeqpointHost view = host.view();
    const std::vector<SeqpointText> texts = toFlat(arguments);
    seqpoint_run(&view, texts.data(), texts.size());
  }

  CompilerInstance &compiler;
  const WarningWatch &watch;
  std::vector<std::string> arguments;
  std::unique_ptr<reorder::Unit> reordering;
};

class Action : public PluginASTAction {
  // Before code generation, so that -Werror stops the object file and embedded facts reach it.
  ActionType getActionType() override { return AddBeforeMainAction; }

  bool ParseArgs(const CompilerInstance &compiler, const std::vector<std::string> &given) override {
    arguments = given;
    const std::vector<SeqpointText> texts = toFlat(arguments);
    return seqpoint_check_arguments(
        texts.data(), texts.size(), &compiler.getDiagnostics(), [](void *engine, SeqpointText reason) {
          report(*static_cast<DiagnosticsEngine *>(engine), LEVEL_ERROR, fromFlat(reason), {});
        });
  }

  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance &compiler, StringRef) override {
    for (StringRef argument : arguments) {
      if (argument == "as-gcc")
        imitateGcc(compiler.getPreprocessor());
      else if (argument.consume_front("lookups="))
        recordLookups(compiler.getPreprocessor(), argument);
    }
    return std::make_unique<Consumer>(compiler, std::move(arguments));
  }

  std::vector<std::string> arguments;
};

const FrontendPluginRegistry::Add<Action> registration("seqpoint", "finds dependence on evaluation order");

} // namespace
} // namespace seqpoint
