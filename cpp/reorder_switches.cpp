#include "reorder_switches.h"
#include "compat.h"
#include "reorder_runtime.h"

#include "clang/AST/ASTConsumer.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/MD5.h"

using namespace clang;

namespace seqpoint::reorder {

/// As in the run-time support and in src/bisect/choice.rs.
constexpr size_t ID_DIGITS = 12;

Switches::Switches(CompilerInstance &compiler, SystemHeaders &systemHeaders)
    : compiler(compiler), context(compiler.getASTContext()), tables(context, systemHeaders) {
  Preprocessor &preprocessor = compiler.getPreprocessor();
  // First, so that no macro or forced include changes it.
  preprocessor.setPredefines(RUNTIME + (context.getLangOpts().CPlusPlus ? CHOSEN_IN_CXX : CHOSEN_IN_C) + RUNTIME_END +
                             preprocessor.getPredefines());
}

bool Switches::claim(Decl *declaration) {
  auto *named = dyn_cast<NamedDecl>(declaration);
  StringRef name = named && named->getIdentifier() ? named->getName() : "";
  if (!name.consume_front("__seqpoint_"))
    return false;
  if (name == "chosen")
    chosen = dyn_cast<FunctionDecl>(named);
  else if (name == "left_alone")
    leftAloneList = dyn_cast<FunctionDecl>(named);
  return true;
}

Expr *Switches::choose(Expr *reversed, Expr *written, const Expr *full, const NamedDecl *owner) {
  // A saved syntax tree is not parsed, so it has no run-time support.
  if (!chosen)
    return written;
  const std::string line = record(full, owner);
  const SourceLocation at = written->getBeginLoc();
  VarDecl *variable = state(StringRef(line).take_front(ID_DIGITS));
  Expr *name = new (context) DeclRefExpr(context, variable, false, variable->getType(), VK_LValue, at);
  Expr *address = UnaryOperator::Create(context, name, UO_AddrOf, context.getPointerType(variable->getType()),
                                        VK_PRValue, OK_Ordinary, at, false, {});
  return new (context) ConditionalOperator(call(chosen, {address, text(line)}, at), at, reversed, at, written,
                                           written->getType(), written->getValueKind(), written->getObjectKind());
}

void Switches::leaveAlone(const Stmt *full, const NamedDecl *owner) { leftAlone.insert("!" + record(full, owner)); }

/// The list's function is static, so Clang generates it only after this.
void Switches::finish() {
  if (leftAloneList)
    cast<ReturnStmt>(cast<CompoundStmt>(leftAloneList->getBody())->body_front())
        ->setRetValue(text(llvm::join(leftAlone, "")));
}

static std::string percentEncoded(StringRef text) {
  std::string encoded;
  for (const unsigned char byte : text)
    if (byte <= ' ' || byte == '%' || byte > '~')
      encoded += {'%', llvm::hexdigit(byte >> 4), llvm::hexdigit(byte & 15)};
    else
      encoded += byte;
  return encoded;
}

/// The id rests on the position alone, so that every unit and instantiation gives an expression the same.
std::string Switches::record(const Stmt *full, const NamedDecl *owner) {
  SeqpointSpan span = locations.span(full->getSourceRange());
  if (span.file == SEQPOINT_NONE)
    span = locations.span(owner->getLocation());
  const SeqpointText file = tables.view().strings[span.file == SEQPOINT_NONE ? locations.mainFile() : span.file];
  std::string position = percentEncoded({file.data, file.length});
  for (const uint32_t number : {span.line, span.column, span.end_line, span.end_column})
    position += " " + std::to_string(number);
  // The top bit keeps the leading zeros.
  const std::string hash = llvm::utohexstr(llvm::MD5Hash(position) | uint64_t(1) << 63, true);
  return hash.substr(hash.size() - ID_DIGITS) + " " + position + (context.getLangOpts().CPlusPlus ? " c++ " : " c ") +
         percentEncoded(owner->getQualifiedNameAsString()) + "\n";
}

VarDecl *Switches::state(StringRef id) {
  VarDecl *&variable = states[id];
  if (variable)
    return variable;
  const QualType type = context.UnsignedCharTy;
  const SourceLocation at = chosen->getLocation();
  variable = VarDecl::Create(context, context.getTranslationUnitDecl(), at, at,
                             &context.Idents.get("__seqpoint_" + id.str()), type, nullptr, SC_Static);
  variable->setInit(new (context) ImplicitValueInitExpr(type));
  variable->setImplicit();
  variable->setIsUsed();
  compiler.getASTConsumer().HandleTopLevelDecl(DeclGroupRef(variable));
  return variable;
}

Expr *Switches::text(StringRef bytes) {
  return ImplicitCastExpr::Create(context, context.getPointerType(context.CharTy.withConst()), CK_ArrayToPointerDecay,
                                  compat::stringLiteral(context, bytes), nullptr, VK_PRValue, {});
}

Expr *Switches::call(FunctionDecl *function, ArrayRef<Expr *> arguments, SourceLocation at) {
  Expr *name = new (context) DeclRefExpr(context, function, false, function->getType(), VK_LValue, at);
  Expr *callee = ImplicitCastExpr::Create(context, context.getPointerType(function->getType()),
                                          CK_FunctionToPointerDecay, name, nullptr, VK_PRValue, {});
  return CallExpr::Create(context, callee, arguments, function->getReturnType(), VK_PRValue, at, {});
}

} // namespace seqpoint::reorder
