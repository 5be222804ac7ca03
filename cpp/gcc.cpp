#include "gcc.h"

#include "system_headers.h"

#include "clang/Basic/DiagnosticAST.h"
#include "clang/Basic/DiagnosticSema.h"
#include "llvm/Config/abi-breaking.h"

using namespace clang;

namespace seqpoint {
namespace {

/// System headers must go on seeing Clang's own answer: for a newer GCC, glibc uses types that Clang lacks.
class VersionSwitch : public PPCallbacks {
public:
  explicit VersionSwitch(Preprocessor &preprocessor) : preprocessor(preprocessor) {
    for (const std::string name : {"__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__", "__GNUG__"})
      macros.push_back({preprocessor.getIdentifierInfo(name), preprocessor.getIdentifierInfo("__SEQPOINT" + name)});
  }

  void FileChanged(SourceLocation location, FileChangeReason, SrcMgr::CharacteristicKind kind, FileID) override {
    const SourceManager &sources = preprocessor.getSourceManager();
    const bool isSystem = SrcMgr::isSystem(kind) && !isOnlyPrecompiled(preprocessor, sources.getFileID(location));
    for (Macro &macro : macros) {
      MacroInfo *current = preprocessor.getMacroInfo(macro.name);
      MacroInfo *gccs = preprocessor.getMacroInfo(macro.alias);
      if (!current || !gccs)
        continue;
      if (!macro.clangs && sources.isWrittenInBuiltinFile(current->getDefinitionLoc()))
        macro.clangs = current;
      MacroInfo *wanted = isSystem ? macro.clangs : gccs;
      // Any third definition is the user's own.
      if (current != wanted && (current == macro.clangs || current == gccs))
        preprocessor.appendDefMacroDirective(macro.name, wanted);
    }
  }

private:
  struct Macro {
    IdentifierInfo *name;
    IdentifierInfo *alias;
    MacroInfo *clangs = nullptr;
  };

  Preprocessor &preprocessor;
  std::vector<Macro> macros;
};

void acceptAnyAssembly(DiagnosticsEngine &engine) {
  // A Clang that was built with assertions aborts when an error is switched off.
  if (LLVM_ENABLE_ABI_BREAKING_CHECKS)
    return;
  for (const unsigned error :
       {diag::err_asm_invalid_input_constraint, diag::err_asm_invalid_output_constraint,
        diag::err_asm_invalid_input_size, diag::err_asm_invalid_output_size, diag::err_asm_invalid_lvalue_in_input,
        diag::err_asm_non_addr_value_in_memory_constraint, diag::err_asm_tying_incompatible_types,
        diag::err_asm_unknown_register_name, diag::err_asm_invalid_global_var_reg, diag::err_asm_register_size_mismatch,
        diag::err_invalid_asm_value_for_constraint, diag::error_inoutput_conflict_with_clobber})
    engine.setSeverity(error, diag::Severity::Ignored, SourceLocation());
  // The text is meant for GCC's assembler.
  engine.setSeverity(diag::err_asm_invalid_escape, diag::Severity::Ignored, SourceLocation());
}

} // namespace

void imitateGcc(Preprocessor &preprocessor) {
  acceptAnyAssembly(preprocessor.getDiagnostics());
  preprocessor.addPPCallbacks(std::make_unique<VersionSwitch>(preprocessor));
}

} // namespace seqpoint
