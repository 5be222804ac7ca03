// Names the variable that an operand moves into.
#include "fix.h"

#include "clang/AST/ExprCXX.h"
#include "clang/Basic/CharInfo.h"
#include "clang/Lex/Lexer.h"
#include "llvm/ADT/StringExtras.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

StringRef plainName(const Decl *declaration) {
  const auto *named = dyn_cast_or_null<NamedDecl>(declaration);
  return named && named->getIdentifier() ? named->getName().trim('_') : "";
}

StringRef parameterName(const Tree &tree, const Expr *argument) {
  const FunctionDecl *callee = nullptr;
  ArrayRef<const Expr *> arguments;
  const Stmt *user = tree.parent(argument);
  if (const auto *call = dyn_cast<CallExpr>(user); call && !isa<CXXOperatorCallExpr>(call)) {
    callee = call->getDirectCallee();
    arguments = {call->getArgs(), call->getNumArgs()};
  } else if (const auto *construction = dyn_cast<CXXConstructExpr>(user)) {
    callee = construction->getConstructor();
    arguments = {construction->getArgs(), construction->getNumArgs()};
  }
  const size_t position = llvm::find(arguments, argument) - arguments.begin();
  return callee && position < arguments.size() && position < callee->getNumParams()
             ? plainName(callee->getParamDecl(position))
             : "";
}

/// "byte" for read_byte(), and "uniqueId" for getUniqueId().
std::string withoutVerb(StringRef callee) {
  for (const StringRef verb : {"get", "read", "next", "make", "new", "create", "pop", "parse", "fetch", "take"}) {
    const StringRef rest = callee.drop_front(std::min(verb.size(), callee.size()));
    if (!callee.take_front(verb.size()).equals_insensitive(verb) || rest.size() < 3 || isLowercase(rest.front()))
      continue;
    std::string noun = rest.ltrim('_').str();
    if (!noun.empty() && llvm::isAlpha(noun[0]))
      return llvm::toLower(noun[0]) + noun.substr(1);
  }
  return "";
}

/// The macro that stands for the whole value, or for its callee. One in capitals is given in small letters.
std::string macroName(const ASTContext &context, const Expr *value) {
  const SourceManager &sources = context.getSourceManager();
  const auto *call = dyn_cast<CallExpr>(value);
  const SourceLocation first = value->getBeginLoc(), last = (call ? call->getCallee() : value)->getEndLoc();
  if (!first.isMacroID() || sources.getExpansionLoc(first) != sources.getExpansionLoc(last))
    return "";
  SmallString<32> buffer;
  const StringRef name = Lexer::getSpelling(sources.getExpansionLoc(first), buffer, sources, context.getLangOpts());
  return llvm::any_of(name, isLowercase) ? name.trim('_').str() : name.trim('_').lower();
}

std::string ownName(const ASTContext &context, const Expr *value) {
  value = value->IgnoreUnlessSpelledInSource()->IgnoreParenCasts();
  const std::string macro = macroName(context, value);
  StringRef source = macro;
  if (!macro.empty()) {
    if (std::string noun = withoutVerb(source); !noun.empty())
      return noun;
  } else if (const auto *call = dyn_cast<CallExpr>(value)) {
    source = plainName(call->getCalleeDecl());
    if (std::string noun = withoutVerb(source); !noun.empty())
      return noun;
  } else if (const auto *member = dyn_cast<MemberExpr>(value)) {
    source = plainName(member->getMemberDecl());
    if (!member->isImplicitAccess() && !source.empty())
      return source.str();
  } else if (const auto *variable = dyn_cast<DeclRefExpr>(value)) {
    source = plainName(variable->getDecl());
  }
  if (source.empty() || !llvm::isAlpha(source.front()))
    return isa<ConditionalOperator>(value) ? "choice" : "value";
  const bool isCamelCase = !source.contains('_') && llvm::any_of(source.drop_front(), isUppercase);
  return llvm::toLower(source.front()) + source.drop_front().str() + (isCamelCase ? "Value" : "_value");
}

bool hasWord(StringRef text, StringRef word) {
  const auto isPart = [&](size_t at) { return at < text.size() && (llvm::isAlnum(text[at]) || text[at] == '_'); };
  for (size_t at = text.find(word); at != StringRef::npos; at = text.find(word, at + 1))
    if (!isPart(at - 1) && !isPart(at + word.size()) &&
        (at < 2 || (text[at - 1] != '.' && text.substr(at - 2, 2) != "->")))
      return true;
  return false;
}

bool isDeclaredIn(const DeclContext *scope, DeclarationName name) {
  if (!scope->getPrimaryContext()->lookup(name).empty())
    return true;
  // An unnamed namespace has such a directive too.
  for (const UsingDirectiveDecl *directive : scope->getPrimaryContext()->using_directives())
    if (!directive->getNominatedNamespace()->lookup(name).empty())
      return true;
  const auto *record = dyn_cast<CXXRecordDecl>(scope);
  return record && record->hasDefinition() && llvm::any_of(record->bases(), [&](const CXXBaseSpecifier &base) {
           const CXXRecordDecl *parent = base.getType()->getAsCXXRecordDecl();
           return parent && isDeclaredIn(parent, name);
         });
}

bool isInUse(const Tree &tree, StringRef name) {
  const SourceManager &sources = tree.context.getSourceManager();
  const IdentifierInfo &identifier = tree.context.Idents.get(name);
  // A header may also be read as C++.
  const StringRef keywords = "bool class delete new operator private public template this virtual";
  if (identifier.hadMacroDefinition() || identifier.getTokenID() != tok::identifier || identifier.getBuiltinID() ||
      hasWord(keywords, name))
    return true;
  for (const DeclContext *scope = tree.function; scope; scope = scope->getParent()) {
    if (const auto *function = dyn_cast<FunctionDecl>(scope)) {
      // The text also holds what the preprocessor leaves out in this build.
      const CharSourceRange range = sources.getExpansionRange(function->getSourceRange());
      const auto begin = sources.getDecomposedLoc(range.getBegin());
      if (hasWord(sources.getBufferData(begin.first).slice(begin.second, sources.getFileOffset(range.getEnd())), name))
        return true;
    } else if ((scope->isFileContext() || scope->isRecord()) && isDeclaredIn(scope, &identifier)) {
      return true;
    }
  }
  const auto isIt = [&](const Decl *declaration) {
    const auto *named = dyn_cast<NamedDecl>(declaration);
    return named && named->getIdentifier() == &identifier;
  };
  // Macros mention names too.
  return llvm::any_of(tree.below(tree.function->getBody()), [&](const Stmt *node) {
    const auto *reference = dyn_cast<DeclRefExpr>(node);
    const auto *declarations = dyn_cast<DeclStmt>(node);
    return (reference && isIt(reference->getDecl())) || (declarations && llvm::any_of(declarations->decls(), isIt));
  });
}

} // namespace

std::string nameFor(const Tree &tree, const Operand &operand, const llvm::StringSet<> &taken) {
  const auto isFree = [&](StringRef name) { return !taken.count(name) && !isInUse(tree, name); };
  const StringRef parameter = parameterName(tree, operand.whole);
  if (parameter.size() > 1 && llvm::isAlpha(parameter.front()) && isFree(parameter))
    return parameter.str();
  std::string stem = ownName(tree.context, operand.value);
  // A number suits a second variable of ours, and not a first whose name means something else.
  if (isInUse(tree, stem) && !StringRef(stem).contains_insensitive("value"))
    stem += llvm::any_of(stem, isUppercase) ? "Value" : "_value";
  std::string name = stem;
  for (unsigned number = 2; !isFree(name); ++number)
    name = stem + (llvm::isDigit(stem.back()) ? "_" : "") + std::to_string(number);
  return name;
}

} // namespace seqpoint::fix
