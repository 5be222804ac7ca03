#include "reorder.h"
#include "diagnostics.h"
#include "reorder_children.h"

#include "clang/AST/DeclFriend.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/AST/StmtCXX.h"
#include "clang/Basic/TargetInfo.h"
#include "llvm/Support/Regex.h"

using namespace clang;

namespace seqpoint::reorder {

/// A module declaration must come first in its unit, which leaves no place for the run-time support.
static bool isModuleUnit(CompilerInstance &compiler) {
  const SourceManager &sources = compiler.getSourceManager();
  const llvm::Regex declaration("^[ \t]*(export[ \t]+)?module([ \t]+[A-Za-z_][A-Za-z0-9_.:]*)?[ \t]*;",
                                llvm::Regex::Newline);
  return compiler.getLangOpts().CPlusPlusModules && declaration.match(sources.getBufferData(sources.getMainFileID()));
}

std::unique_ptr<Unit> Unit::begin(CompilerInstance &compiler, bool inSystemHeaders) {
  const LangOptions &language = compiler.getLangOpts();
  const llvm::Triple &target = compiler.getTarget().getTriple();
  if (compiler.getASTContext().TUKind == TU_Prefix)
    return nullptr;
  if (!target.isOSLinux() || !(target.isAArch64() || target.isX86()) || !target.isArch64Bit() || target.isX32()) {
    report(compiler.getDiagnostics(), LEVEL_ERROR, "seqpoint: 'reorder' needs Linux on x86-64 or AArch64", {});
    return nullptr;
  }
  if (language.ObjC || language.CUDA || language.OpenCL || language.isCompilingModule() || isModuleUnit(compiler)) {
    report(compiler.getDiagnostics(), LEVEL_NOTICE,
           "seqpoint: nothing in this file is reordered, as it is a module, or neither C nor C++", {});
    return nullptr;
  }
  return std::make_unique<Unit>(compiler, inSystemHeaders);
}

Unit::Unit(CompilerInstance &compiler, bool inSystemHeaders)
    : compiler(compiler), systemHeaders(compiler.getPreprocessor(), inSystemHeaders), switches(compiler, systemHeaders),
      touches(compiler.getASTContext()) {}

void Unit::add(DeclGroupRef group) {
  if (compiler.getDiagnostics().hasUncompilableErrorOccurred())
    return;
  for (Decl *declaration : group)
    if (!switches.claim(declaration))
      visit(declaration);
}

void Unit::asWritten(llvm::function_ref<void()> work) {
  for (const auto &exchange : llvm::reverse(exchanges))
    exchange();
  work();
  for (const auto &exchange : exchanges)
    exchange();
}

void Unit::finish() {
  if (compiler.getDiagnostics().hasUncompilableErrorOccurred())
    return;
  isParsed = true;
  visit(compiler.getASTContext().getTranslationUnitDecl());
  switches.finish();
}

/// The place of an initializer that runs with the program, or null.
static Stmt **dynamicInitializer(VarDecl *variable) {
  if (!variable->hasInit() || variable->isConstexpr() || isa<ParmVarDecl>(variable))
    return nullptr;
  const bool isConstant = variable->hasGlobalStorage() &&
                          (!variable->getASTContext().getLangOpts().CPlusPlus || variable->hasConstantInitialization());
  return isConstant ? nullptr : variable->getInitAddress();
}

/// Clang generates these wherever they are used, which may be before they could be rewritten.
static SmallVector<Stmt *, 4> defaultsOf(Decl *declaration) {
  SmallVector<Stmt *, 4> roots;
  if (auto *field = dyn_cast<FieldDecl>(declaration); field && field->getInClassInitializer())
    roots.push_back(field->getInClassInitializer());
  if (auto *function = dyn_cast<FunctionDecl>(declaration))
    for (ParmVarDecl *parameter : function->parameters())
      if (parameter->hasInit())
        roots.push_back(parameter->getInit());
  if (auto *constructor = dyn_cast<CXXConstructorDecl>(declaration))
    for (const CXXCtorInitializer *initializer : constructor->inits())
      if (!initializer->isWritten())
        roots.push_back(initializer->getInit());
  return roots;
}

void Unit::visit(Decl *declaration) {
  if (!declaration || declaration->isInvalidDecl() || switches.claim(declaration))
    return;
  const auto visitInstances = [&](auto *pattern) {
    if (isParsed && pattern->isCanonicalDecl())
      for (Decl *instance : llvm::to_vector<8>(pattern->specializations()))
        visit(instance);
  };
  if (auto *pattern = dyn_cast<FunctionTemplateDecl>(declaration))
    return visitInstances(pattern);
  if (auto *pattern = dyn_cast<ClassTemplateDecl>(declaration))
    return visitInstances(pattern);
  if (auto *befriended = dyn_cast<FriendDecl>(declaration)) {
    // A class template that befriends itself would be visited without end.
    if (!isa_and_nonnull<ClassTemplateDecl>(befriended->getFriendDecl()))
      visit(befriended->getFriendDecl());
    return;
  }
  if (declaration->isTemplated())
    return;
  if (isParsed)
    for (Stmt *root : defaultsOf(declaration))
      if (!systemHeaders.contain(declaration)) {
        touches.begin({root});
        countMissed(root, Tree::Frozen, cast<NamedDecl>(declaration));
      }
  if (auto *function = dyn_cast<FunctionDecl>(declaration)) {
    if (!function->doesThisDeclarationHaveABody() || systemHeaders.contain(function))
      return;
    rewriteFunction(function);
  } else if (auto *variable = dyn_cast<VarDecl>(declaration); variable && variable->isFileVarDecl()) {
    Stmt **slot = dynamicInitializer(variable);
    if (slot && !systemHeaders.contain(variable) && rewritten.insert(variable).second) {
      touches.begin({*slot});
      protectPattern(variable);
      countMissed(*slot, Tree::Replaceable, variable);
      rewrite(slot, variable);
    }
  }
  // A function holds its local classes and the closures of its lambdas.
  if (auto *scope = dyn_cast<DeclContext>(declaration))
    for (Decl *member : llvm::to_vector<16>(scope->decls()))
      visit(member);
}

void Unit::rewriteFunction(FunctionDecl *function) {
  const TemplateSpecializationKind kind = function->getTemplateSpecializationKind();
  const bool isEmittedAtOnce = kind == TSK_ExplicitInstantiationDefinition ||
                               (kind != TSK_ImplicitInstantiation && function->hasAttr<UsedAttr>());
  const bool mustWait = !isEmittedAtOnce && (function->isConstexpr() || function->isTemplateInstantiation());
  const bool isEmitted = isEmittedAtOnce || function->isUsed() ||
                         (isParsed && compiler.getASTContext().DeclMustBeEmitted(function)) ||
                         (!isParsed && !function->isInlined()) ||
                         (!compiler.getLangOpts().CPlusPlus && function->getStorageClass() != SC_Static);
  if ((mustWait && !isParsed) || !isEmitted || function->isConsteval() || function->isDefaulted() ||
      !function->getBody() || !rewritten.insert(function).second)
    return;
  Stmt *body = function->getBody();
  if (auto *coroutine = dyn_cast<CoroutineBodyStmt>(body))
    body = coroutine->getBody();
  SmallVector<Stmt *, 4> roots{body};
  auto *constructor = dyn_cast<CXXConstructorDecl>(function);
  if (constructor)
    for (const CXXCtorInitializer *initializer : constructor->inits())
      if (initializer->isWritten())
        roots.push_back(initializer->getInit());
  SmallVector<Stmt *, 4> sizes;
  for (const ParmVarDecl *parameter : function->parameters())
    sizes.append(arraySizes(parameter));
  roots.append(sizes);
  touches.begin(roots);
  protectPattern(function);
  if (areOpenSizes(sizes, touches))
    switches.leaveAlone(sizes.front(), function);
  for (Stmt *root : roots)
    countMissed(root, llvm::is_contained(sizes, root) ? Tree::Frozen : Tree::Replaceable, function);
  if (constructor)
    for (CXXCtorInitializer *&initializer : constructor->inits())
      if (initializer->isWritten())
        rewriteInitializer(initializer, function);
  // A body is a statement, so only what lies below it is replaced.
  rewrite(&body, function);
}

void Unit::rewriteInitializer(CXXCtorInitializer *&initializer, const FunctionDecl *owner) {
  ASTContext &context = compiler.getASTContext();
  Stmt **slot = new (context) Stmt *(initializer->getInit());
  rewrite(slot, owner);
  Expr *value = cast<Expr>(*slot);
  if (value == initializer->getInit())
    return;
  // An initializer's expression cannot be set.
  const SourceLocation at = initializer->getSourceLocation(), open = initializer->getLParenLoc(),
                       close = initializer->getRParenLoc();
  TypeSourceInfo *type = initializer->getTypeSourceInfo();
  replace(initializer,
          initializer->isMemberInitializer()
              ? new (context) CXXCtorInitializer(context, initializer->getMember(), at, open, value, close)
          : initializer->isIndirectMemberInitializer()
              ? new (context) CXXCtorInitializer(context, initializer->getIndirectMember(), at, open, value, close)
          : initializer->isBaseInitializer()
              ? new (context) CXXCtorInitializer(context, type, initializer->isBaseVirtual(), open, value, close, {})
              : new (context) CXXCtorInitializer(context, type, open, value, close));
}

void Unit::rewrite(Stmt **root, const NamedDecl *owner) {
  SmallVector<Pending, 32> open{{root, nullptr}};
  while (!open.empty()) {
    const Pending next = open.pop_back_val();
    Stmt *node = *next.slot;
    // Instantiations share the parts of their template that depend on no parameter.
    if (!node || made.contains(node))
      continue;
    auto *expression = dyn_cast<Expr>(node);
    const Expr *full = !expression ? nullptr : next.full ? next.full : expression;
    const auto descend = [&](Stmt *parent) {
      if (patternNodes.contains(parent))
        return countMissed(parent, Tree::Frozen, owner);
      // What stands for a rewritten operator can only be copied as a whole.
      if (!isRigid(parent) && !isa<CXXRewrittenBinaryOperator>(parent))
        for (Stmt **child : evaluatedChildren(parent))
          open.push_back({child, full});
    };
    if (auto *declarations = dyn_cast<DeclStmt>(node)) {
      for (Decl *declaration : declarations->decls())
        if (auto *variable = dyn_cast<VarDecl>(declaration))
          if (Stmt **slot = dynamicInitializer(variable))
            open.push_back({slot, nullptr});
      continue;
    }
    if (!expression) {
      descend(node);
      continue;
    }
    Mirror mirror(touches);
    if (!mirror.beginsAt(expression)) {
      descend(node);
    } else if (!touches.of(expression).canBeRepeated) {
      switches.leaveAlone(full, owner);
      descend(node);
    } else if (!expression->isEvaluatable(compiler.getASTContext())) {
      if (Expr *reversed = mirror.of(expression); reversed != expression) {
        Stmt *choice = switches.choose(reversed, expression, full, owner);
        made.insert(choice);
        replace(*next.slot, choice);
      }
      if (mirror.isPartial)
        switches.leaveAlone(full, owner);
      for (Expr *shared : mirror.shared)
        if (!made.contains(shared))
          descend(shared);
    }
  }
}

/// While Clang may instantiate a template again, the nodes that an instantiation shares with it must not change.
void Unit::protectPattern(const Decl *instance) {
  patternNodes.clear();
  if (isParsed)
    return;
  SmallVector<const Stmt *, 32> open;
  if (const auto *variable = dyn_cast<VarDecl>(instance)) {
    if (const VarDecl *pattern = variable->getTemplateInstantiationPattern())
      open.push_back(pattern->getAnyInitializer());
  } else if (const FunctionDecl *pattern = cast<FunctionDecl>(instance)->getTemplateInstantiationPattern()) {
    open.push_back(pattern->getBody());
    if (const auto *constructor = dyn_cast<CXXConstructorDecl>(pattern))
      for (const CXXCtorInitializer *initializer : constructor->inits())
        open.push_back(initializer->getInit());
  }
  while (!open.empty())
    if (const Stmt *node = open.pop_back_val(); node && patternNodes.insert(node).second)
      llvm::append_range(open, node->children());
}

void Unit::countMissed(Stmt *root, Tree tree, const NamedDecl *owner) {
  for (const Stmt *missed : missedOrders(root, tree, touches, made))
    switches.leaveAlone(missed, owner);
}

template <class Node> void Unit::replace(Node *&slot, Node *replacement) {
  exchanges.push_back([&slot, other = slot]() mutable { std::swap(slot, other); });
  slot = replacement;
}

} // namespace seqpoint::reorder
