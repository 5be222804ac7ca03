#include "reorder_mirror.h"
#include "compat.h"

#include "clang/Basic/Builtins.h"

using namespace clang;

namespace seqpoint::reorder {

/// A builtin that is no library function may need its arguments as they were written.
static bool isSpecialBuiltin(const Expr *node, const ASTContext &context) {
  const auto *call = dyn_cast<CallExpr>(node);
  const unsigned id = call ? call->getBuiltinCallee() : 0;
  return id && !context.BuiltinInfo.isPredefinedLibFunction(id) && !context.BuiltinInfo.isLibFunction(id);
}

static bool canCopy(Expr *node, const ASTContext &context) {
  if (const auto *conversion = dyn_cast<CastExpr>(node))
    return conversion->getCastKind() != CK_Dynamic;
  if (const auto *binary = dyn_cast<BinaryOperator>(node))
    return !binary->isPtrMemOp();
  if (const auto *construction = dyn_cast<CXXConstructExpr>(node))
    return !construction->getType()->isArrayType();
  if (isa<CallExpr>(node))
    return !isSpecialBuiltin(node, context) &&
           (calledMember(node) || isa<CXXOperatorCallExpr>(node) || node->getStmtClass() == Stmt::CallExprClass);
  return isa<ParenExpr, UnaryOperator, ConditionalOperator, ArraySubscriptExpr, MemberExpr, MaterializeTemporaryExpr,
             CXXBindTemporaryExpr>(node);
}

/// The call and comparison that C++20 puts in the place of an operator, or else the node.
static Expr *meaning(Expr *node) {
  auto *rewritten = dyn_cast<CXXRewrittenBinaryOperator>(node);
  return rewritten ? rewritten->getSemanticForm() : node;
}

bool Mirror::beginsAt(Expr *node) const {
  if (!touches.of(node).touch.writes)
    return false;
  // Nothing below a rewritten operator can be replaced, so the copy must start here.
  return meaning(node) != node || firstReversed(node, touches) != SEQPOINT_NONE;
}

Expr *Mirror::of(Expr *node) {
  if (!node || !touches.of(node).touch.writes)
    return node;
  if (Expr *meant = meaning(node); meant != node) {
    Expr *mirrored = of(meant);
    return mirrored == meant ? node : mirrored;
  }
  const Operands written = operandsOf(node);
  const uint32_t first = firstReversed(node, touches);
  // A bit-field or a vector's element has no address for the two orders to agree on.
  if (!canCopy(node, context) || (first != SEQPOINT_NONE && node->getObjectKind() != OK_Ordinary)) {
    isPartial |= first != SEQPOINT_NONE;
    shared.push_back(node);
    return node;
  }
  Operands operands;
  for (Expr *operand : written)
    operands.push_back(of(operand));
  if (first != SEQPOINT_NONE) {
    if (Expr *reversed = reverse(node, written, operands, first))
      return reversed;
    isPartial = true;
  }
  return operands == written ? node : copy(node, operands);
}

/// Clang takes operands from the left, except in assignments other than those of C's structures.
static bool runsFromTheRight(const Expr *node) {
  if (const auto *call = dyn_cast<CXXOperatorCallExpr>(node))
    return call->isAssignmentOp();
  const auto *binary = dyn_cast<BinaryOperator>(node);
  return binary && binary->isAssignmentOp() && !binary->getType()->isRecordType();
}

/// Each operand is bound to an opaque value, in the wanted order, and the operator then uses those. Null if that fails.
Expr *Mirror::reverse(Expr *node, const Operands &written, Operands operands, unsigned first) {
  SmallVector<unsigned, 4> leading, order;
  for (unsigned index = 0; index < written.size(); ++index)
    if (const SeqpointTouch touch = touches.of(written[index]).touch; touch.reads || touch.writes)
      (index < first ? leading : order).push_back(index);
  if (!runsFromTheRight(node))
    std::reverse(order.begin(), order.end());
  // Clang copies a structure that is passed by value only as it makes the call.
  for (auto each = order.begin(); isa<CallExpr>(node) && each != order.end(); ++each) {
    const auto *load = dyn_cast<ImplicitCastExpr>(written[*each]);
    if (load && load->getCastKind() == CK_LValueToRValue && load->getType()->isRecordType() &&
        !touches.of(load).touch.writes)
      std::rotate(order.begin(), each, each + 1);
  }
  // The last runs where it stands.
  order.pop_back();

  const auto isBindable = [&](unsigned index) { return canBind(written[index]); };
  if (!llvm::all_of(leading, isBindable))
    return nullptr;
  const bool bindsAll = llvm::all_of(order, isBindable);
  if (bindsAll)
    leading.append(order);
  else if (!isa<CallExpr>(node) || runsFromTheRight(node))
    return nullptr;
  SmallVector<Expr *, 4> steps;
  for (const unsigned index : leading)
    steps.push_back(operands[index] = bind(operands[index]));
  Expr *result = bindsAll ? copy(node, operands) : callFromTheRight(cast<CallExpr>(node), operands);
  if (!result || steps.empty())
    return result;
  steps.push_back(result);
  return PseudoObjectExpr::Create(context, node, steps, steps.size() - 1);
}

bool Mirror::canBind(const Expr *operand) const {
  const QualType type = operand->getType();
  if (operand->isGLValue())
    return operand->isOrdinaryOrBitFieldObject();
  // A bound value is copied byte by byte.
  if (const RecordDecl *record = type->getAsRecordDecl())
    return type.isTriviallyCopyableType(context) && record->canPassInRegisters();
  // Binding would round away the extra precision that narrow types are computed in.
  if (type->isRealFloatingType())
    return context.getTypeSize(type) >= context.getTypeSize(context.FloatTy);
  return type->isScalarType() || type->isVectorType();
}

Expr *Mirror::bind(Expr *operand) {
  const SourceLocation at = operand->getExprLoc();
  if (operand->isPRValue() && operand->getType()->isRecordType()) {
    // Without braces, Clang would bind the structure's address and read it later.
    auto *snapshot = new (context) InitListExpr(context, at, operand, at);
    snapshot->setType(operand->getType());
    operand = snapshot;
  }
  return new (context)
      OpaqueValueExpr(at, operand->getType(), operand->getValueKind(), operand->getObjectKind(), operand);
}

/// An object such as a string must be built in its parameter, so it cannot be bound. But Clang evaluates the arguments
/// of an overloaded assignment from the right, whatever function it calls.
Expr *Mirror::callFromTheRight(CallExpr *call, Operands operands) {
  auto *method = dyn_cast_or_null<CXXMethodDecl>(call->getCalleeDecl());
  const MemberExpr *member = calledMember(call);
  if (call->getBuiltinCallee() || (method && !compat::hasThis(method)) || (member && member->hasQualifier()) ||
      operands[0] != (member ? nullptr : call->getCallee()))
    return nullptr;
  const SourceLocation at = call->getExprLoc();
  if (member) {
    operands[0] = new (context) DeclRefExpr(context, method, false, method->getType(), VK_LValue, at);
    if (member->isArrow())
      operands[1] = UnaryOperator::Create(context, operands[1], UO_Deref, operands[1]->getType()->getPointeeType(),
                                          VK_LValue, OK_Ordinary, at, false, {});
  }
  return CXXOperatorCallExpr::Create(context, OO_Equal, operands[0], ArrayRef<Expr *>(operands).drop_front(),
                                     call->getType(), call->getValueKind(), at, call->getFPFeatures());
}

static Expr *copyMember(ASTContext &context, const MemberExpr *member, Expr *base) {
  return MemberExpr::Create(context, base, member->isArrow(), member->getOperatorLoc(), member->getQualifierLoc(), {},
                            member->getMemberDecl(), member->getFoundDecl(), member->getMemberNameInfo(), nullptr,
                            member->getType(), member->getValueKind(), member->getObjectKind(), member->isNonOdrUse());
}

Expr *Mirror::copy(Expr *node, const Operands &operands) {
  const QualType type = node->getType();
  const ExprValueKind category = node->getValueKind();
  const ExprObjectKind kind = node->getObjectKind();
  const ArrayRef<Expr *> rest = ArrayRef<Expr *>(operands).drop_front();
  if (auto *conversion = dyn_cast<CastExpr>(node)) {
    const CXXCastPath path(conversion->path_begin(), conversion->path_end());
    auto *copied = ImplicitCastExpr::Create(context, type, conversion->getCastKind(), operands[0], &path, category,
                                            conversion->getFPFeatures());
    const auto *implicit = dyn_cast<ImplicitCastExpr>(node);
    copied->setIsPartOfExplicitCast(!implicit || implicit->isPartOfExplicitCast());
    copied->setObjectKind(kind);
    return copied;
  }
  if (auto *binary = dyn_cast<BinaryOperator>(node)) {
    const FPOptionsOverride floating =
        binary->hasStoredFPFeatures() ? binary->getStoredFPFeatures() : FPOptionsOverride();
    if (auto *update = dyn_cast<CompoundAssignOperator>(node))
      return CompoundAssignOperator::Create(context, operands[0], operands[1], binary->getOpcode(), type, category,
                                            kind, binary->getOperatorLoc(), floating, update->getComputationLHSType(),
                                            update->getComputationResultType());
    return BinaryOperator::Create(context, operands[0], operands[1], binary->getOpcode(), type, category, kind,
                                  binary->getOperatorLoc(), floating);
  }
  if (auto *call = dyn_cast<CallExpr>(node)) {
    if (const MemberExpr *member = calledMember(node))
      return CXXMemberCallExpr::Create(context, copyMember(context, member, operands[1]), rest.drop_front(), type,
                                       category, call->getRParenLoc(), call->getFPFeatures());
    if (auto *overloaded = dyn_cast<CXXOperatorCallExpr>(node))
      return CXXOperatorCallExpr::Create(context, overloaded->getOperator(), operands[0], rest, type, category,
                                         overloaded->getOperatorLoc(), call->getFPFeatures());
    return CallExpr::Create(context, operands[0], rest, type, category, call->getRParenLoc(), call->getFPFeatures());
  }
  if (auto *built = dyn_cast<CXXConstructExpr>(node))
    return CXXConstructExpr::Create(context, type, built->getLocation(), built->getConstructor(), built->isElidable(),
                                    rest, built->hadMultipleCandidates(), built->isListInitialization(),
                                    built->isStdInitListInitialization(), built->requiresZeroInitialization(),
                                    built->getConstructionKind(), built->getParenOrBraceRange());
  if (auto *unary = dyn_cast<UnaryOperator>(node))
    return UnaryOperator::Create(context, operands[0], unary->getOpcode(), type, category, kind,
                                 unary->getOperatorLoc(), unary->canOverflow(), unary->getFPOptionsOverride());
  if (auto *choice = dyn_cast<ConditionalOperator>(node))
    return new (context) ConditionalOperator(operands[0], choice->getQuestionLoc(), operands[1], choice->getColonLoc(),
                                             operands[2], type, category, kind);
  if (auto *element = dyn_cast<ArraySubscriptExpr>(node))
    return new (context) ArraySubscriptExpr(operands[0], operands[1], type, category, kind, element->getRBracketLoc());
  if (auto *member = dyn_cast<MemberExpr>(node))
    return copyMember(context, member, operands[0]);
  if (auto *temporary = dyn_cast<MaterializeTemporaryExpr>(node))
    return new (context) MaterializeTemporaryExpr(type, operands[0], temporary->isBoundToLvalueReference());
  if (auto *temporary = dyn_cast<CXXBindTemporaryExpr>(node))
    return CXXBindTemporaryExpr::Create(context, temporary->getTemporary(), operands[0]);
  auto *parentheses = cast<ParenExpr>(node);
  return new (context) ParenExpr(parentheses->getLParen(), parentheses->getRParen(), operands[0]);
}

} // namespace seqpoint::reorder
