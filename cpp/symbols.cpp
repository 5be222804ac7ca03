// Functions and variables with static storage.
#include "compat.h"
#include "tables.h"

#include "clang/AST/Attr.h"
#include "clang/AST/DeclFriend.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/AST/StmtCXX.h"
#include "clang/Basic/SourceManager.h"

using namespace clang;

namespace seqpoint {

/// Most of a unit is prototypes and types, and finding the file of each would cost more than all else here.
static bool mayDefine(const Decl *declaration) {
  if (const auto *function = dyn_cast<FunctionDecl>(declaration))
    return function->doesThisDeclarationHaveABody();
  if (const auto *variable = dyn_cast<VarDecl>(declaration))
    return variable->hasInit();
  return isa<CXXRecordDecl>(declaration) || !isa<TypeDecl, FieldDecl>(declaration);
}

void Tables::addDefinitions(const DeclContext *scope) {
  // What a precompiled header holds was checked when it was built, so it is loaded only where it is used.
  for (const Decl *declaration : scope->noload_decls())
    if (mayDefine(declaration) && isJudged(declaration))
      addDefinition(declaration);
}

void Tables::addDefinition(const Decl *declaration) {
  if (const auto *function = dyn_cast<FunctionDecl>(declaration)) {
    if (function->doesThisDeclarationHaveABody() && !function->isDependentContext())
      symbol(function);
  } else if (const auto *variable = dyn_cast<VarDecl>(declaration)) {
    if (variable->hasGlobalStorage() && variable->hasInit() && !variable->isTemplated())
      symbol(variable);
  } else if (const auto *pattern = dyn_cast<FunctionTemplateDecl>(declaration)) {
    for (const FunctionDecl *instance : pattern->specializations())
      if (const FunctionDecl *definition = instance->getDefinition())
        addDefinition(definition);
  } else if (const auto *pattern = dyn_cast<ClassTemplateDecl>(declaration)) {
    if (pattern->isCanonicalDecl())
      for (const ClassTemplateSpecializationDecl *instance : pattern->specializations())
        addDefinitions(instance);
  } else if (const auto *pattern = dyn_cast<VarTemplateDecl>(declaration)) {
    for (const VarDecl *instance : pattern->specializations())
      addDefinition(instance);
  } else if (const auto *grant = dyn_cast<FriendDecl>(declaration)) {
    if (grant->getFriendDecl() && grant->getFriendDecl()->getAsFunction())
      addDefinition(grant->getFriendDecl());
  } else if (isa<NamespaceDecl, LinkageSpecDecl, ExportDecl, CXXRecordDecl>(declaration)) {
    if (!cast<DeclContext>(declaration)->isDependentContext())
      addDefinitions(cast<DeclContext>(declaration));
  }
}

static const ValueDecl *definitionOf(const ValueDecl *declaration) {
  if (const auto *function = dyn_cast<FunctionDecl>(declaration)) {
    const FunctionDecl *definition = nullptr;
    return function->hasBody(definition) ? definition : function->getMostRecentDecl();
  }
  const VarDecl *initialized = nullptr;
  const auto *variable = dyn_cast<VarDecl>(declaration);
  return variable && variable->getAnyInitializer(initialized) ? initialized : declaration;
}

uint32_t Tables::symbol(const ValueDecl *declaration) {
  auto [entry, added] = symbolIds.try_emplace(declaration->getCanonicalDecl(), symbols.size());
  if (added) {
    declarations.push_back(definitionOf(declaration));
    symbols.push_back(describe(declarations.back()));
  }
  return entry->second;
}

uint32_t Tables::builtin(StringRef name) {
  auto [entry, added] = builtinIds.try_emplace(name, symbols.size());
  if (added) {
    declarations.push_back(nullptr);
    symbols.push_back({string(name), 0, SYMBOL_FUNCTION | SYMBOL_EXTERNAL | SYMBOL_LIBRARY | SYMBOL_C_LINKAGE});
  }
  return entry->second;
}

bool Tables::isJudged(const Decl *declaration) {
  return !systemHeaders.contain(declaration) || (systemHeaders.areJudged && !inStandardNamespace(declaration));
}

static std::string qualifiedName(const NamedDecl *declaration) {
  std::string name = declaration->getNameAsString();
  if (isa<CXXConstructorDecl>(declaration))
    name = cast<CXXConstructorDecl>(declaration)->getParent()->getNameAsString();
  for (const DeclContext *scope = declaration->getDeclContext(); scope && !scope->isFunctionOrMethod();
       scope = scope->getParent()) {
    const auto *named = dyn_cast<NamedDecl>(scope);
    if (const auto *record = dyn_cast<CXXRecordDecl>(scope); record && record->isLambda())
      return "lambda";
    if (named && named->getIdentifier() && !scope->isInlineNamespace())
      name = named->getName().str() + "::" + name;
  }
  return name;
}

bool inStandardNamespace(const Decl *declaration) {
  const NamespaceDecl *outermost = nullptr;
  for (const DeclContext *scope = declaration->getDeclContext(); scope; scope = scope->getParent())
    if (const auto *space = dyn_cast<NamespaceDecl>(scope))
      outermost = space;
  return outermost && (outermost->getName() == "std" || outermost->getName() == "__gnu_cxx");
}

SeqpointSymbol Tables::describe(const ValueDecl *declaration) {
  SeqpointSymbol result{};
  const bool qualified = context.getLangOpts().CPlusPlus || !declaration->getIdentifier();
  result.name = qualified ? string(qualifiedName(declaration)) : name(declaration);
  if (const auto *function = dyn_cast<FunctionDecl>(declaration)) {
    result.type = type(function->getReturnType());
    result.flags = functionFlags(function);
  } else {
    result.type = type(declaration->getType());
    if (const auto *variable = dyn_cast<VarDecl>(declaration))
      result.flags = variableFlags(variable);
  }
  if (declaration->isExternallyVisible())
    result.flags |= SYMBOL_EXTERNAL;
  if (declaration->isWeak())
    result.flags |= SYMBOL_WEAK;
  if (!isJudged(declaration))
    result.flags |= SYMBOL_SYSTEM;
  if (systemHeaders.contain(declaration))
    result.flags |= SYMBOL_LIBRARY | (inStandardNamespace(declaration) ? SYMBOL_STD : 0);
  else if (!declaration->isCanonicalDecl() && systemHeaders.contain(declaration->getCanonicalDecl()))
    result.flags |= SYMBOL_LIBRARY;
  return result;
}

uint32_t Tables::functionFlags(const FunctionDecl *function) const {
  const FunctionDecl *latest = function->getMostRecentDecl();
  const auto *method = dyn_cast<CXXMethodDecl>(function);
  const bool isGenericInvoker = method && method->isLambdaStaticInvoker() && method->getParent()->isGenericLambda();
  const bool hasBody = function->doesThisDeclarationHaveABody() && !function->isDependentContext() &&
                       function->getBody() && !isGenericInvoker;
  const auto when = [](bool condition, uint32_t flag) { return condition ? flag : 0; };
  return SYMBOL_FUNCTION | when(hasBody, SYMBOL_HAS_BODY) | when(function->getBuiltinID(), SYMBOL_LIBRARY) |
         when(function->isExternC(), SYMBOL_C_LINKAGE) | when(latest->isNoReturn(), SYMBOL_NO_RETURN) |
         when(latest->hasAttr<ConstAttr>(), SYMBOL_CONST) | when(latest->hasAttr<PureAttr>(), SYMBOL_PURE) |
         when(latest->hasAttr<RestrictAttr>() || latest->hasAttr<AllocSizeAttr>(), SYMBOL_ALLOCATES) |
         when(hasBody && isa<CoroutineBodyStmt>(function->getBody()), SYMBOL_COROUTINE) |
         when(compat::hasThis(function), SYMBOL_METHOD) |
         when(function->isTemplateInstantiation(), SYMBOL_INSTANTIATION);
}

static bool isConstantInitialized(const VarDecl *variable) {
  return !variable->getASTContext().getLangOpts().CPlusPlus || variable->hasConstantInitialization();
}

bool isInitializedOnFirstUse(const VarDecl *variable) {
  return variable->isStaticLocal() && !isConstantInitialized(variable);
}

uint32_t Tables::variableFlags(const VarDecl *variable) const {
  uint32_t flags = variable->getType().isConstant(context) || variable->getType()->isReferenceType() ? SYMBOL_CONST : 0;
  flags |= variable->isStaticLocal() ? SYMBOL_STATIC_LOCAL : 0;
  if (!variable->getInit() || variable->getInit()->isInstantiationDependent() || isInitializedOnFirstUse(variable))
    return flags;
  const bool onlyNumbers = context.getBaseElementType(variable->getType())->isArithmeticType();
  return onlyNumbers && isConstantInitialized(variable) ? flags : flags | SYMBOL_HAS_BODY;
}

std::string Tables::linkName(uint32_t symbol) {
  const ValueDecl *declaration = declarations[symbol];
  const SeqpointText name = strings[symbols[symbol].name];
  if (!declaration || !context.getLangOpts().CPlusPlus || !isa<FunctionDecl, VarDecl>(declaration) ||
      symbols[symbol].flags & SYMBOL_C_LINKAGE)
    return {name.data, name.length};
  // Mangling some of the library's functions is slow or not possible.
  if (symbols[symbol].flags & SYMBOL_STD)
    return {name.data, name.length};
  if (!mangler)
    mangler = std::make_unique<ASTNameGenerator>(context);
  return mangler->getName(declaration);
}

std::string Tables::fullName(uint32_t symbol) const {
  std::string name;
  llvm::raw_string_ostream stream(name);
  if (const ValueDecl *declaration = declarations[symbol])
    declaration->getNameForDiagnostic(stream, context.getPrintingPolicy(), true);
  return stream.str();
}

} // namespace seqpoint
