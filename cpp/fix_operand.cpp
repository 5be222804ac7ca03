// Decides whether a variable can take an operand's place, and with what type.
#include "fix.h"

#include "clang/AST/ExprCXX.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

const CXXConstructExpr *asImplicitConstruction(const Stmt *node) {
  const auto *construction = dyn_cast<CXXConstructExpr>(node);
  return construction && !isa<CXXTemporaryObjectExpr>(node) && construction->getParenOrBraceRange().isInvalid() &&
                 construction->getNumArgs() > 0
             ? construction
             : nullptr;
}

bool isWrapper(const Stmt *node) {
  return isa<ParenExpr, ImplicitCastExpr, MaterializeTemporaryExpr, CXXBindTemporaryExpr>(node) ||
         asImplicitConstruction(node);
}

bool isOperatorCall(const Expr *node, OverloadedOperatorKind kind) {
  const auto *call = dyn_cast<CXXOperatorCallExpr>(node);
  return call && call->getOperator() == kind;
}

bool isStandardClass(QualType type, ArrayRef<StringRef> names) {
  const CXXRecordDecl *record = type->getAsCXXRecordDecl();
  return record && record->isInStdNamespace() && record->getIdentifier() &&
         llvm::is_contained(names, record->getName());
}

/// No program can tell when a string is destroyed, or whether it was moved once more.
bool isString(QualType type) { return isStandardClass(type, {"basic_string"}); }

/// Temporaries within the operand would end with the new statement.
bool needsItsTemporaries(const Tree &tree, const Operand &operand) {
  const auto *call = dyn_cast<CallExpr>(operand.value);
  // A map's element outlives the key that finds it.
  const bool isElement = isOperatorCall(operand.value, OO_Subscript) && isa<DeclRefExpr>(call->getArg(0)) &&
                         isStandardClass(call->getArg(0)->getType(), {"map", "unordered_map"});
  const bool standsAlone =
      isElement || operand.type->isArithmeticType() || operand.type->isEnumeralType() || isString(operand.type);
  return tree.context.getLangOpts().CPlusPlus && llvm::any_of(tree.below(operand.value), [&](const Stmt *node) {
           if (const auto *bound = dyn_cast<CXXBindTemporaryExpr>(node))
             return !isString(bound->getType()) || !standsAlone;
           return isa<MaterializeTemporaryExpr>(node) && !standsAlone;
         });
}

/// Steps through the wrappers to what the variable is to hold. False if one of them runs the user's conversion.
bool unwrap(const ASTContext &context, Operand &operand) {
  for (const Expr *&node = operand.value; isWrapper(node); node = cast<Expr>(*node->child_begin())) {
    if (const auto *temporary = dyn_cast<MaterializeTemporaryExpr>(node)) {
      // One that is only copied from by an elided constructor is no argument.
      if (!operand.isMoved)
        (temporary->isLValue() || temporary->getType().isConstQualified() ? operand.isBound : operand.isMoved) = true;
    } else if (const auto *conversion = dyn_cast<ImplicitCastExpr>(node)) {
      const CastKind kind = conversion->getCastKind();
      if (kind == CK_LValueToRValue)
        return true;
      if (kind == CK_UserDefinedConversion || kind == CK_ConstructorConversion)
        return false;
    } else if (const CXXConstructExpr *construction = asImplicitConstruction(node)) {
      if (!construction->getConstructor()->isCopyOrMoveConstructor() ||
          !context.hasSameUnqualifiedType(node->getType(), construction->getArg(0)->IgnoreParenImpCasts()->getType()))
        return false;
      if (!construction->isElidable())
        return true;
    }
  }
  return true;
}

/// The type that the operand is converted to, where its own would draw a warning or read worse.
QualType preferredType(ASTContext &context, const Operand &operand) {
  const QualType own = operand.value->getType().getUnqualifiedType();
  const QualType wanted = operand.whole->getType().getUnqualifiedType();
  if (context.getLangOpts().CPlusPlus || isa<CallExpr, ImplicitCastExpr>(operand.value))
    return own;
  const bool addsConst = own->isPointerType() && wanted->isPointerType() &&
                         context.hasSameType(own->getPointeeType().withConst(), wanted->getPointeeType());
  const bool dropsSign = own->isSignedIntegerType() && wanted->isUnsignedIntegerType() &&
                         context.getTypeSize(wanted) >= context.getTypeSize(own);
  return addsConst || dropsSign ? wanted : own;
}

} // namespace

std::optional<Operand> operandAt(const Tree &tree, const Expr *node, const char *&refusal) {
  ASTContext &context = tree.context;
  const auto refuse = [&](const char *reason) {
    refusal = refusal ? refusal : reason;
    return std::nullopt;
  };
  while (isWrapper(tree.parent(node)))
    node = cast<Expr>(tree.parent(node));
  Operand operand{node, node, {}, {}, {}};
  if (!unwrap(context, operand))
    return refuse("the operand is converted by a constructor or an operator");
  const Expr *value = operand.value;
  // Its text is `p->`, which is no expression.
  if (isOperatorCall(value, OO_Arrow))
    return std::nullopt;
  operand.type = preferredType(context, operand);
  if (value->isGLValue()) {
    if (!isa<CallExpr>(value) || !value->isLValue())
      return std::nullopt;
    operand.type = context.getLValueReferenceType(value->getType());
  } else if (operand.type->isVoidType() || operand.type->isArrayType() || operand.type->isPlaceholderType() ||
             operand.type->isVariablyModifiedType() || isa<InitListExpr, CXXStdInitializerListExpr>(value)) {
    return std::nullopt;
  } else if (operand.type->getAsCXXRecordDecl()) {
    const bool isHandedOn = !operand.isBound && operand.whole->isPRValue();
    if (operand.type.isTriviallyCopyableType(context) && operand.type->getAsCXXRecordDecl()->hasSimpleCopyConstructor())
      operand.isMoved &= !isHandedOn;
    else if (isString(operand.type) || (isHandedOn && isStandardClass(operand.type, {"unique_ptr", "shared_ptr"})))
      operand.isMoved = !operand.isBound && context.getLangOpts().CPlusPlus11;
    else
      return refuse("a variable would change when an object is copied or destroyed");
  }
  operand.isMoved &= context.getLangOpts().CPlusPlus11;
  if (needsItsTemporaries(tree, operand))
    return refuse("a temporary in the operand would end too early");
  if (value->getSourceBitField()) {
    // A narrow unsigned bit-field computes as an int.
    operand.type = context.isPromotableBitField(const_cast<Expr *>(value));
    if (operand.type.isNull() || context.getLangOpts().CPlusPlus)
      return refuse("no type behaves as the bit-field does");
  }

  const std::optional<Stretch> replaced = stretchOf(context, node->getSourceRange());
  if (!replaced)
    return refuse("the operands are within a macro");
  const Expr *bare = node->IgnoreParenImpCasts();
  const auto *binary = dyn_cast<BinaryOperator>(bare);
  const std::optional<Stretch> inner = stretchOf(context, bare->getSourceRange());
  const StringRef all = context.getSourceManager().getBufferData(replaced->file).slice(replaced->begin, replaced->end);
  // The parentheses stay if a comment may stand between them and the operand.
  const bool dropsParentheses = inner && !(binary && binary->isCommaOp()) && !all.contains("/*") && !all.contains("//");
  operand.replaced = *replaced;
  operand.text = dropsParentheses ? *inner : *replaced;
  return operand;
}

} // namespace seqpoint::fix
