// Decides whether a variable can take an operand's place, and with what type.
#include "fix.h"

#include "clang/AST/DeclTemplate.h"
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

/// Whether the node's text is an expression that gives its value. That of `T(a)` in `new T(a)`, or of `{a}`, is not.
bool hasOwnText(const Expr *value) {
  if (const CXXConstructExpr *construction = asImplicitConstruction(value))
    return hasOwnText(construction->getArg(0)->IgnoreImplicit()->IgnoreParens()) ||
           construction->getArg(0)->IgnoreImplicit()->isLValue();
  return !isOperatorCall(value, OO_Arrow) &&
         isa<CallExpr, CastExpr, UnaryOperator, BinaryOperator, AbstractConditionalOperator, MemberExpr,
             ArraySubscriptExpr, StmtExpr, VAArgExpr, AtomicExpr, GenericSelectionExpr, ChooseExpr, CXXNewExpr,
             CXXTemporaryObjectExpr, CXXRewrittenBinaryOperator, LambdaExpr, CoroutineSuspendExpr>(value);
}

/// Temporaries within the operand would end with the new statement.
bool needsItsTemporaries(const Tree &tree, const Operand &operand) {
  const auto *call = dyn_cast<CallExpr>(operand.value);
  // A map's element outlives the key that finds it.
  const bool isElement = isOperatorCall(operand.value, OO_Subscript) && isa<DeclRefExpr>(call->getArg(0)) &&
                         isMap(call->getArg(0)->getType());
  const bool standsAlone = isElement || isPlainValue(operand.type);
  // What a cast constructs is the operand itself.
  const auto *conversion = dyn_cast<ExplicitCastExpr>(operand.value);
  const Stmt *own =
      conversion && conversion->getCastKind() == CK_ConstructorConversion ? conversion->getSubExpr() : nullptr;
  return llvm::any_of(tree.below(operand.value), [&](const Stmt *node) {
    if (const auto *bound = dyn_cast<CXXBindTemporaryExpr>(node))
      return node != own && (!isPlainValue(bound->getType()) || !standsAlone);
    // C has temporaries too: a returned structure whose array is used.
    const auto *member = dyn_cast<MemberExpr>(node);
    const bool isReturnedArray = member && member->getType()->isArrayType() && !member->isLValue();
    return (isa<MaterializeTemporaryExpr>(node) || isReturnedArray) && !standsAlone;
  });
}

/// Steps through the wrappers to what the variable is to hold. False if no initializer would convert as they do.
bool unwrap(const ASTContext &context, Operand &operand) {
  bool isCopied = false;
  for (const Expr *&node = operand.value; isWrapper(node); node = cast<Expr>(*node->child_begin())) {
    if (const auto *temporary = dyn_cast<MaterializeTemporaryExpr>(node)) {
      // One that is only copied from by an elided constructor is no argument.
      if (!isCopied) {
        operand.isTemporary = true;
        operand.isConst = temporary->getType().isConstQualified();
      }
    } else if (const auto *conversion = dyn_cast<ImplicitCastExpr>(node)) {
      const CastKind kind = conversion->getCastKind();
      if (kind == CK_LValueToRValue)
        return true;
      if (kind == CK_UserDefinedConversion || kind == CK_ConstructorConversion) {
        const auto *function =
            dyn_cast_or_null<CXXConversionDecl>(calleeOf(conversion->getSubExpr()->IgnoreImplicit()));
        operand.isConverted = true;
        return !conversion->isPartOfExplicitCast() && !(function && function->isExplicit());
      }
    } else if (const CXXConstructExpr *construction = asImplicitConstruction(node)) {
      if (!construction->getConstructor()->isCopyOrMoveConstructor() ||
          !context.hasSameUnqualifiedType(node->getType(), construction->getArg(0)->IgnoreParenImpCasts()->getType())) {
        operand.isConverted = true;
        return !construction->getConstructor()->isExplicit();
      }
      if (!construction->isElidable())
        return true;
      isCopied = true;
    }
  }
  return true;
}

/// A compiler may know that an expression is not negative, and would warn of a signed variable in its place.
bool dropsSign(const ASTContext &context, QualType own, QualType wanted) {
  return own->isSignedIntegerType() && wanted->isUnsignedIntegerType() && !wanted->isEnumeralType() &&
         context.getTypeSize(wanted) >= context.getTypeSize(own);
}

/// The operand's type as it is declared, or the one that it is converted to where its own would draw a warning.
QualType preferredType(const Tree &tree, const Operand &operand) {
  ASTContext &context = tree.context;
  QualType own = operand.value->getType().getAtomicUnqualifiedType();
  // A library function has the type of Clang's builtin, without its typedefs.
  if (const FunctionDecl *callee = calleeOf(operand.value);
      callee && callee->getBuiltinID() && context.hasSameType(callee->getDeclaredReturnType(), own))
    own = callee->getDeclaredReturnType();
  const QualType wanted = operand.whole->getType().getUnqualifiedType();
  // Only a built-in operator has no overload that another type could select.
  if (isa<CallExpr, ImplicitCastExpr>(operand.value) ||
      (context.getLangOpts().CPlusPlus && !isa<BinaryOperator>(tree.parent(operand.whole))))
    return own;
  const bool addsConst = own->isPointerType() && wanted->isPointerType() &&
                         context.hasSameType(own->getPointeeType().withConst(), wanted->getPointeeType());
  return addsConst || dropsSign(context, own, wanted) ? wanted : own;
}

/// Whether the operand's user has an overload that takes an lvalue whose type passes the test.
bool hasOverloadFor(const Tree &tree, const Operand &operand, llvm::function_ref<bool(QualType)> test) {
  const FunctionDecl *callee = calleeOf(tree.parent(operand.whole));
  if (!callee)
    return false;
  const auto takesIt = [&](const ParmVarDecl *parameter) {
    const QualType type = parameter->getType().getCanonicalType();
    return type->isLValueReferenceType() && !type->getPointeeType().isConstQualified() && test(type->getPointeeType());
  };
  const Decl *chosen = callee->getPrimaryTemplate() ? callee->getPrimaryTemplate()->getTemplatedDecl() : callee;
  return llvm::any_of(callee->getDeclContext()->getRedeclContext()->lookup(callee->getDeclName()),
                      [&](NamedDecl *each) {
                        const FunctionDecl *overload = each->getUnderlyingDecl()->getAsFunction();
                        return overload && overload->getCanonicalDecl() != chosen->getCanonicalDecl() &&
                               llvm::any_of(overload->parameters(), takesIt);
                      });
}

/// Whether the operand is the object of a member for which an lvalue and an rvalue are alike.
bool ignoresCategory(const Tree &tree, const Operand &operand) {
  const auto *member = dyn_cast<MemberExpr>(tree.parent(operand.whole));
  if (!member)
    return false;
  const auto *method = dyn_cast<CXXMethodDecl>(member->getMemberDecl());
  const auto *read = dyn_cast<ImplicitCastExpr>(tree.parent(member));
  return method ? method->getRefQualifier() == RQ_None : read && read->getCastKind() == CK_LValueToRValue;
}

/// Makes the variable pass for the value that it holds. False if it cannot.
bool keepCategory(const Tree &tree, Operand &operand) {
  ASTContext &context = tree.context;
  const bool hasMove = context.getLangOpts().CPlusPlus11;
  const CXXRecordDecl *record = operand.type->getAsCXXRecordDecl();
  const bool isTrivial =
      !record || (operand.type.isTriviallyCopyableType(context) && record->hasSimpleCopyConstructor());
  if (operand.isTemporary) {
    operand.isScoped = !isTrivial && !isPlainValue(operand.type);
    operand.isMoved = !operand.isConst && hasMove && !ignoresCategory(tree, operand);
    if (operand.isScoped && (operand.isConst || hasMove))
      operand.type = operand.isConst ? context.getLValueReferenceType(operand.type.withConst())
                                     : context.getRValueReferenceType(operand.type);
    else if (operand.isScoped)
      return false;
  } else if (!isTrivial) {
    operand.isMoved = hasMove;
    return hasMove ? movesUnseen(operand.type) : isPlainValue(operand.type);
  } else {
    // Without const, an overload that takes a plain reference could win.
    operand.isOverloaded = hasOverloadFor(tree, operand, [&](QualType type) {
      return isa<TemplateTypeParmType>(type) || context.hasSameType(type, operand.type) ||
             (type->isPointerType() && type->isDependentType());
    });
    operand.isConst = !operand.type->isPointerType() || operand.isOverloaded;
  }
  // A template's `T &` takes a constant too, though no value.
  const bool wasVariable = !operand.isConverted && isa<ImplicitCastExpr, CXXConstructExpr>(operand.value) &&
                           !isa<CXXTemporaryObjectExpr>(operand.value);
  if (!operand.isConst || wasVariable ||
      !hasOverloadFor(tree, operand, [](QualType type) { return isa<TemplateTypeParmType>(type); }))
    return true;
  operand.isConst = false;
  operand.isMoved = true;
  return hasMove && !operand.isScoped;
}

} // namespace

std::optional<Operand> operandAt(const Tree &tree, const Expr *node, const char *&refusal) {
  ASTContext &context = tree.context;
  const bool isCxx = context.getLangOpts().CPlusPlus;
  const auto refuse = [&](const char *reason) {
    refusal = refusal ? refusal : reason;
    return std::nullopt;
  };
  // The call of a conversion function has no text of its own.
  const auto isConversion = [&](const Stmt *above) {
    const auto *member = dyn_cast<MemberExpr>(above);
    const auto *call = dyn_cast<CXXMemberCallExpr>(member ? tree.parent(above) : above);
    return call && call->getImplicitObjectArgument() && isa_and_nonnull<CXXConversionDecl>(call->getMethodDecl()) &&
           call->getEndLoc() == call->getImplicitObjectArgument()->getEndLoc();
  };
  while (isWrapper(tree.parent(node)) || isConversion(tree.parent(node)))
    node = cast<Expr>(tree.parent(node));
  // What a cast converts is a part of the cast.
  if (const auto *conversion = dyn_cast<ExplicitCastExpr>(tree.parent(node));
      conversion && conversion->getCastKind() == CK_ConstructorConversion)
    return std::nullopt;
  Operand operand{node, node, {}, {}, {}};
  if (!unwrap(context, operand))
    return refuse("the operand is converted by a constructor or an operator");
  // The converted value is the variable, and no temporary within it.
  while (operand.isConverted && isa<ImplicitCastExpr, CXXBindTemporaryExpr>(operand.value))
    operand.value = cast<Expr>(*operand.value->child_begin());
  const Expr *value = operand.value;
  if (!hasOwnText(value))
    return std::nullopt;
  operand.type = preferredType(tree, operand);
  if (value->isGLValue()) {
    if (!isa<CallExpr>(value) || !value->isLValue())
      return std::nullopt;
    operand.type = context.getLValueReferenceType(value->getType());
  } else if (operand.type->isVoidType() || operand.type->isArrayType() || operand.type->isPlaceholderType() ||
             operand.type->isVariablyModifiedType()) {
    return std::nullopt;
  } else if (isCxx && !keepCategory(tree, operand)) {
    return refuse("a variable would change when an object is copied or destroyed");
  }
  if (needsItsTemporaries(tree, operand))
    return refuse("a temporary in the operand would end too early");
  if (value->getSourceBitField()) {
    // A narrow unsigned bit-field computes as an int. In C++ its user may be an overload for another type.
    operand.type =
        isCxx ? node->getType().getUnqualifiedType() : context.isPromotableBitField(const_cast<Expr *>(value));
    operand.isConverted = isCxx;
    if (operand.type.isNull())
      return refuse("no type behaves as the bit-field does");
    if (dropsSign(context, operand.type, node->getType()))
      operand.type = node->getType().getUnqualifiedType();
  }

  const std::optional<Stretch> replaced = stretchOf(context, node->getSourceRange());
  if (!replaced)
    return refuse("the operands are within a macro");
  const Expr *bare = node->IgnoreParenImpCasts();
  const auto *binary = dyn_cast<BinaryOperator>(bare);
  const bool isComma = (binary && binary->isCommaOp()) || isOperatorCall(bare->IgnoreImplicit(), OO_Comma);
  const std::optional<Stretch> inner = stretchOf(context, bare->getSourceRange());
  const StringRef all = context.getSourceManager().getBufferData(replaced->file).slice(replaced->begin, replaced->end);
  // The parentheses stay if a comment may stand between them and the operand.
  const bool dropsParentheses = inner && !isComma && !all.contains("/*") && !all.contains("//");
  operand.replaced = *replaced;
  operand.text = dropsParentheses ? *inner : *replaced;
  return operand;
}

} // namespace seqpoint::fix
