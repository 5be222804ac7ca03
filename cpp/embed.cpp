#include "embed.h"
#include "compat.h"
#include "diagnostics.h"

#include "clang/AST/ASTConsumer.h"
#include "clang/Basic/TargetInfo.h"
#include "llvm/ADT/StringExtras.h"

using namespace clang;

namespace seqpoint {

/// Every byte that could mean something to the assembler is written as an escape.
static std::string assemblyFor(StringRef section, StringRef bytes) {
  std::string text = ".pushsection " + section.str() + ",\"\",%progbits\n.ascii \"";
  for (const unsigned char byte : bytes) {
    if (llvm::isAlnum(byte))
      text += byte;
    else
      text += {'\\', char('0' + (byte >> 6)), char('0' + (byte >> 3 & 7)), char('0' + (byte & 7))};
  }
  return text + "\"\n.popsection\n";
}

void embed(CompilerInstance &compiler, StringRef section, StringRef bytes) {
  ASTContext &context = compiler.getASTContext();
  if (context.TUKind == TU_Prefix)
    return;
  if (!context.getTargetInfo().getTriple().isOSBinFormatELF())
    return report(compiler.getDiagnostics(), LEVEL_ERROR, "seqpoint: 'embed' needs a target with ELF object files", {});
  Decl *assembly = FileScopeAsmDecl::Create(context, context.getTranslationUnitDecl(),
                                            compat::stringLiteral(context, assemblyFor(section, bytes)), {}, {});
  compiler.getASTConsumer().HandleTopLevelDecl(DeclGroupRef(assembly));
}

} // namespace seqpoint
