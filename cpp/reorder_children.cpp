#include "reorder_children.h"

#include "clang/AST/Attr.h"
#include "clang/AST/StmtOpenMP.h"

using namespace clang;

namespace seqpoint::reorder {

bool isUnevaluated(const Stmt *node) {
  if (const auto *call = dyn_cast<CallExpr>(node))
    return call->getDirectCallee() && call->isUnevaluatedBuiltinCall(call->getDirectCallee()->getASTContext());
  if (const auto *size = dyn_cast<UnaryExprOrTypeTraitExpr>(node))
    return size->getKind() != UETT_SizeOf || !size->getTypeOfArgument()->isVariableArrayType();
  if (const auto *identity = dyn_cast<CXXTypeidExpr>(node))
    return !identity->isPotentiallyEvaluated();
  return isa<ConstantExpr, CXXNoexceptExpr>(node);
}

bool isRigid(const Stmt *node) {
  if (const auto *attributed = dyn_cast<AttributedStmt>(node))
    return hasSpecificAttr<MustTailAttr>(attributed->getAttrs());
  return isa<AsmStmt, OMPExecutableDirective, CapturedStmt, PseudoObjectExpr, CoroutineSuspendExpr, CXXTypeidExpr,
             ArrayInitLoopExpr, UnaryExprOrTypeTraitExpr>(node);
}

SmallVector<Stmt **, 4> evaluatedChildren(Stmt *node) {
  SmallVector<Stmt **, 4> slots;
  if (isUnevaluated(node))
    return slots;
  const auto *lambda = dyn_cast<LambdaExpr>(node);
  const auto *selection = dyn_cast<GenericSelectionExpr>(node);
  for (Stmt *&child : node->children())
    if (child && !(lambda && child == lambda->getBody()) && !(selection && child != selection->getResultExpr()))
      slots.push_back(&child);
  return slots;
}

SmallVector<Stmt *, 2> hiddenChildren(Stmt *node) {
  SmallVector<Stmt *, 2> hidden;
  if (auto *argument = dyn_cast<CXXDefaultArgExpr>(node)) {
    hidden = {argument->getExpr()};
  } else if (auto *initializer = dyn_cast<CXXDefaultInitExpr>(node)) {
    hidden = {initializer->getExpr()};
  } else if (auto *list = dyn_cast<InitListExpr>(node)) {
    hidden = {list->getArrayFiller()};
  } else if (auto *loop = dyn_cast<ArrayInitLoopExpr>(node)) {
    hidden = {loop->getCommonExpr()->getSourceExpr()};
  } else if (auto *block = dyn_cast<BlockExpr>(node)) {
    hidden = {block->getBody()};
  } else if (auto *region = dyn_cast<CapturedStmt>(node)) {
    hidden = {region->getCapturedStmt()};
  } else if (auto *directive = dyn_cast<OMPExecutableDirective>(node)) {
    for (OMPClause *clause : directive->clauses())
      llvm::append_range(hidden, clause->children());
  } else if (auto *declarations = dyn_cast<DeclStmt>(node)) {
    for (const Decl *declaration : declarations->decls())
      hidden.append(arraySizes(declaration));
  } else if (isa<ExplicitCastExpr, CompoundLiteralExpr, VAArgExpr>(node)) {
    hidden = arraySizes(cast<Expr>(node)->getType());
  }
  hidden.erase(std::remove(hidden.begin(), hidden.end(), nullptr), hidden.end());
  return hidden;
}

SmallVector<Stmt *, 2> arraySizes(QualType type) {
  SmallVector<Stmt *, 2> sizes;
  while (!type.isNull() && type->isVariablyModifiedType()) {
    const Type *spelled = type.IgnoreParens().getTypePtr();
    if (const auto *array = dyn_cast<VariableArrayType>(spelled); array && array->getSizeExpr())
      sizes.push_back(array->getSizeExpr());
    const auto *array = dyn_cast<ArrayType>(spelled);
    type = array ? array->getElementType() : isa<PointerType>(spelled) ? spelled->getPointeeType() : QualType();
  }
  return sizes;
}

SmallVector<Stmt *, 2> arraySizes(const Decl *declaration) {
  if (const auto *parameter = dyn_cast<ParmVarDecl>(declaration))
    return arraySizes(parameter->getOriginalType());
  if (const auto *alias = dyn_cast<TypedefNameDecl>(declaration))
    return arraySizes(alias->getUnderlyingType());
  const auto *variable = dyn_cast<VarDecl>(declaration);
  return arraySizes(variable ? variable->getType() : QualType());
}

} // namespace seqpoint::reorder
