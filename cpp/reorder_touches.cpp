#include "reorder_touches.h"
#include "reorder_children.h"

#include "clang/AST/Attr.h"
#include "clang/Basic/Builtins.h"

using namespace clang;

namespace seqpoint::reorder {

constexpr unsigned PRIVATE_BITS = 63;
/// Mirroring recurses this deep.
constexpr unsigned GREATEST_HEIGHT = 400;

static SmallVector<Stmt *, 4> partsOf(Stmt *node) {
  SmallVector<Stmt *, 4> parts;
  if (isUnevaluated(node))
    return parts;
  llvm::copy_if(node->children(), std::back_inserter(parts), [](const Stmt *child) { return child; });
  parts.append(hiddenChildren(node));
  return parts;
}

/// The object that a node itself loads or stores.
static const Expr *accessed(const Stmt *node) {
  if (const auto *conversion = dyn_cast<CastExpr>(node))
    return conversion->getCastKind() == CK_LValueToRValue || conversion->getCastKind() == CK_LValueToRValueBitCast
               ? conversion->getSubExpr()
               : nullptr;
  if (const auto *binary = dyn_cast<BinaryOperator>(node))
    return binary->isAssignmentOp() ? binary->getLHS() : nullptr;
  const auto *unary = dyn_cast<UnaryOperator>(node);
  return unary && unary->isIncrementDecrementOp() ? unary->getSubExpr() : nullptr;
}

/// Clang remembers where it put a declaration, an array's size or a long-lived temporary, and can do so only once.
static bool canBeRepeated(const Stmt *node) {
  const auto *expression = dyn_cast<Expr>(node);
  if (!expression || isa<StmtExpr, PseudoObjectExpr, CoroutineSuspendExpr, BlockExpr>(node))
    return false;
  if (const auto *temporary = dyn_cast<MaterializeTemporaryExpr>(node))
    return temporary->getStorageDuration() == SD_FullExpression;
  if (const auto *size = dyn_cast<UnaryExprOrTypeTraitExpr>(node))
    return !size->getTypeOfArgument()->isVariablyModifiedType();
  if (const auto *call = dyn_cast<CallExpr>(node))
    return !call->getDirectCallee() || !call->getDirectCallee()->hasAttr<ReturnsTwiceAttr>();
  return !isa<ExplicitCastExpr, CompoundLiteralExpr, VAArgExpr>(node) ||
         !expression->getType()->isVariablyModifiedType();
}

void Touches::begin(ArrayRef<Stmt *> roots) {
  summaries.clear();
  escaped.clear();
  numbers.clear();
  // Parents come before their children.
  std::vector<Stmt *> nodes(roots.begin(), roots.end());
  llvm::DenseSet<const Stmt *> plainUses;
  for (size_t index = 0; index < nodes.size(); ++index) {
    Stmt *node = nodes[index];
    if (const Expr *object = accessed(node))
      plainUses.insert(object->IgnoreParens());
    if (const auto *name = dyn_cast<DeclRefExpr>(node); name && !plainUses.contains(name))
      escaped.insert(name->getDecl());
    llvm::append_range(nodes, partsOf(node));
  }
  for (Stmt *node : llvm::reverse(nodes)) {
    const SeqpointTouch touch = own(node);
    Summary summary{touch, touch, 0, canBeRepeated(node)};
    const auto *lambda = dyn_cast<LambdaExpr>(node);
    for (const Stmt *child : partsOf(node)) {
      if (lambda && child == lambda->getBody())
        continue;
      const Summary part = of(child);
      summary.touch.reads |= part.touch.reads;
      summary.touch.writes |= part.touch.writes;
      summary.height = std::max(summary.height, part.height + 1);
      summary.canBeRepeated &= part.canBeRepeated && summary.height <= GREATEST_HEIGHT;
    }
    summaries[node] = summary;
  }
}

uint64_t Touches::place(const Expr *object) {
  const auto *name = dyn_cast<DeclRefExpr>(object->IgnoreParens());
  const auto *variable = name ? dyn_cast<VarDecl>(name->getDecl()) : nullptr;
  if (!variable || variable->getType()->isReferenceType() || variable->getType().isVolatileQualified())
    return SHARED_MEMORY;
  if (variable->getType().isConstQualified())
    return 0;
  if (!variable->hasLocalStorage() || name->refersToEnclosingVariableOrCapture() || escaped.contains(variable) ||
      variable->hasAttr<BlocksAttr>())
    return SHARED_MEMORY;
  return uint64_t(2) << numbers.try_emplace(variable, numbers.size()).first->second % PRIVATE_BITS;
}

SeqpointTouch Touches::own(const Stmt *node) {
  if (isUnevaluated(node))
    return {};
  if (const Expr *object = accessed(node)) {
    const uint64_t where = place(object);
    return {where, isa<CastExpr>(node) ? 0 : where};
  }
  if (const auto *call = dyn_cast<CallExpr>(node); call && call->getDirectCallee()) {
    if (call->getDirectCallee()->hasAttr<ConstAttr>())
      return {};
    if (call->getDirectCallee()->hasAttr<PureAttr>())
      return {SHARED_MEMORY, 0};
  }
  if (const auto *construction = dyn_cast<CXXConstructExpr>(node);
      construction && construction->getConstructor()->isTrivial())
    return {construction->getNumArgs() ? SHARED_MEMORY : 0, 0};
  if (isa<CallExpr, CXXConstructExpr, CXXNewExpr, CXXDeleteExpr, CXXThrowExpr, AtomicExpr, VAArgExpr, AsmStmt,
          CoroutineSuspendExpr>(node))
    return {SHARED_MEMORY, SHARED_MEMORY};
  return {};
}

} // namespace seqpoint::reorder
