// Expressions other than calls and aggregates.
#include "compat.h"
#include "flattener.h"
#include "operators.h"

#include "clang/AST/RecordLayout.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/DJB.h"

#include <cstring>

using namespace clang;

namespace seqpoint {

void Flattener::expression(Slot slot, const Expr *outer) {
  const Expr *inner = outer;
  while (const Expr *next = standsFor(inner))
    inner = next;
  origins[slot] = task.use ? task.use : inner;
  operation(slot, inner);

  // The expression's type has the object's qualifiers, and is never a reference.
  const bool retyped = inner != outer && outer->isGLValue();
  const uint32_t type = tables.type(retyped ? outer->getType() : inner->getType());
  const auto *access = dyn_cast<MemberExpr>(inner);
  const auto *field = access ? dyn_cast<FieldDecl>(access->getMemberDecl()) : nullptr;
  nodes[slot].type = field && field->isBitField() ? tables.bitFieldType(type, tables.field(field).width) : type;
  setCategory(slot, outer);
}

/// The expression that is evaluated in place of `source`, or null when it is an operation itself.
const Expr *Flattener::standsFor(const Expr *source) {
  switch (source->getStmtClass()) {
  case Stmt::ParenExprClass:
    return cast<ParenExpr>(source)->getSubExpr();
  case Stmt::ExprWithCleanupsClass:
    return cast<FullExpr>(source)->getSubExpr();
  case Stmt::CXXBindTemporaryExprClass:
    return cast<CXXBindTemporaryExpr>(source)->getSubExpr();
  case Stmt::SubstNonTypeTemplateParmExprClass:
    return cast<SubstNonTypeTemplateParmExpr>(source)->getReplacement();
  case Stmt::GenericSelectionExprClass:
    return cast<GenericSelectionExpr>(source)->getResultExpr();
  case Stmt::ChooseExprClass:
    return cast<ChooseExpr>(source)->getChosenSubExpr();
  case Stmt::CXXRewrittenBinaryOperatorClass:
    return cast<CXXRewrittenBinaryOperator>(source)->getSemanticForm();
  case Stmt::CXXDefaultInitExprClass:
    return cast<CXXDefaultInitExpr>(source)->getExpr();
  case Stmt::CXXDefaultArgExprClass:
    task.use = task.use ? task.use : source;
    return cast<CXXDefaultArgExpr>(source)->getExpr();
  case Stmt::DeclRefExprClass: {
    const auto *binding = dyn_cast<BindingDecl>(cast<DeclRefExpr>(source)->getDecl());
    if (!binding || captures.count(binding))
      return nullptr;
    task.use = task.use ? task.use : source;
    return binding->getBinding();
  }
  case Stmt::UnaryOperatorClass:
    return cast<UnaryOperator>(source)->getOpcode() == UO_Extension ? cast<UnaryOperator>(source)->getSubExpr()
                                                                    : nullptr;
  case Stmt::InitListExprClass: {
    const auto *list = cast<InitListExpr>(source);
    const bool single = list->getNumInits() == 1 && (list->isTransparent() || list->getType()->isScalarType());
    return single ? list->getInit(0) : nullptr;
  }
  case Stmt::CXXConstructExprClass: {
    const auto *construction = cast<CXXConstructExpr>(source);
    const auto *elided =
        construction->isElidable() ? dyn_cast<MaterializeTemporaryExpr>(construction->getArg(0)) : nullptr;
    return elided ? elided->getSubExpr() : nullptr;
  }
  default:
    break;
  }
  const auto *conversion = dyn_cast<CastExpr>(source);
  if (!conversion)
    return nullptr;
  switch (conversion->getCastKind()) {
  case CK_NoOp:
    return isa<ExplicitCastExpr>(source) && source->getType()->isVariablyModifiedType() ? nullptr
                                                                                        : conversion->getSubExpr();
  case CK_FunctionToPointerDecay:
  case CK_BuiltinFnToFnPtr:
  case CK_ConstructorConversion:
  case CK_UserDefinedConversion:
  case CK_AtomicToNonAtomic:
  case CK_NonAtomicToAtomic:
    return conversion->getSubExpr();
  default:
    return nullptr;
  }
}

void Flattener::operation(Slot slot, const Expr *source) {
  switch (source->getStmtClass()) {
  case Stmt::ImplicitCastExprClass:
    return conversion(slot, cast<CastExpr>(source));
  case Stmt::DeclRefExprClass:
    return reference(slot, source, cast<DeclRefExpr>(source)->getDecl());
  case Stmt::MemberExprClass:
    return memberAccess(slot, cast<MemberExpr>(source));
  case Stmt::IntegerLiteralClass:
    return constant(slot, cast<IntegerLiteral>(source)->getValue().getLimitedValue());
  case Stmt::UnaryOperatorClass:
    return unary(slot, cast<UnaryOperator>(source));
  case Stmt::BinaryOperatorClass:
  case Stmt::CompoundAssignOperatorClass:
    return binary(slot, cast<BinaryOperator>(source));
  case Stmt::ArraySubscriptExprClass:
    return open(slot, KIND_SUBSCRIPT,
                {cast<ArraySubscriptExpr>(source)->getLHS(), cast<ArraySubscriptExpr>(source)->getRHS()});
  case Stmt::ConditionalOperatorClass: {
    const auto *choice = cast<ConditionalOperator>(source);
    return open(slot, KIND_CONDITIONAL, {choice->getCond(), choice->getTrueExpr(), choice->getFalseExpr()});
  }
  case Stmt::BinaryConditionalOperatorClass: {
    const auto *choice = cast<BinaryConditionalOperator>(source);
    return open(slot, KIND_OR_ELSE, {choice->getCommon(), choice->getFalseExpr()});
  }
  case Stmt::UnaryExprOrTypeTraitExprClass: {
    const auto *trait = cast<UnaryExprOrTypeTraitExpr>(source);
    if (trait->getKind() != UETT_SizeOf || !trait->getTypeOfArgument()->isVariableArrayType())
      return literal(slot, source);
    if (trait->isArgumentType())
      return withSizes(slot, KIND_SIZES, nullptr, trait->getArgumentType());
    return defer(open(slot, KIND_SIZES, 1), trait->getArgumentExpr());
  }
  case Stmt::InitListExprClass: {
    const auto *braces = cast<InitListExpr>(source);
    return list(slot, source->getType(), ArrayRef<const Expr *>(braces->getInits(), braces->getNumInits()),
                braces->getInitializedFieldInUnion());
  }
  case Stmt::CompoundLiteralExprClass: {
    const auto *compound = cast<CompoundLiteralExpr>(source);
    return withSizes(slot, KIND_TEMPORARY, compound->getInitializer(), compound->getTypeSourceInfo()->getType());
  }
  case Stmt::MaterializeTemporaryExprClass: {
    const auto *temporary = cast<MaterializeTemporaryExpr>(source);
    nodes[slot].flags |= NODE_IMPLICIT | (temporary->getExtendingDecl() ? NODE_ONCE : 0);
    if (temporary->getStorageDuration() <= SD_Automatic)
      setHelper(slot, destructorOf(source->getType()));
    return defer(open(slot, KIND_TEMPORARY, 1), temporary->getSubExpr());
  }
  case Stmt::CXXInheritedCtorInitExprClass:
    return passParametersOn(slot, KIND_CONSTRUCT, cast<CXXInheritedCtorInitExpr>(source)->getConstructor());
  case Stmt::ImplicitValueInitExprClass:
  case Stmt::CXXScalarValueInitExprClass:
    return source->getType()->isScalarType() ? literal(slot, source) : void(open(slot, KIND_LIST));
  case Stmt::CXXStdInitializerListExprClass:
    nodes[slot].flags |= NODE_IMPLICIT;
    return defer(open(slot, KIND_CAST, 1), cast<CXXStdInitializerListExpr>(source)->getSubExpr());
  case Stmt::StmtExprClass: {
    const CompoundStmt *block = cast<StmtExpr>(source)->getSubStmt();
    return open(slot, KIND_STATEMENTS, ArrayRef<const Stmt *>(block->body_begin(), block->size()));
  }
  case Stmt::ExtVectorElementExprClass:
    return vectorElements(slot, cast<ExtVectorElementExpr>(source));
  case Stmt::VAArgExprClass:
    return builtinOperation(slot, "va_arg", {cast<VAArgExpr>(source)->getSubExpr()});
  case Stmt::AtomicExprClass:
    return atomic(slot, cast<AtomicExpr>(source));
  case Stmt::CXXThisExprClass:
    nodes[slot].flags |= cast<CXXThisExpr>(source)->isImplicit() ? NODE_IMPLICIT : 0;
    return thisPointer(slot);
  case Stmt::LambdaExprClass:
    return lambda(slot, cast<LambdaExpr>(source));
  case Stmt::CXXNewExprClass:
    return allocation(slot, cast<CXXNewExpr>(source));
  case Stmt::CXXDeleteExprClass:
    if (const QualType deleted = cast<CXXDeleteExpr>(source)->getDestroyedType(); !deleted.isNull())
      setHelper(slot, destructorOf(deleted));
    return builtinOperation(slot, "delete", {cast<CXXDeleteExpr>(source)->getArgument()});
  case Stmt::CXXThrowExprClass:
    return defer(open(slot, KIND_THROW, 1), cast<CXXThrowExpr>(source)->getSubExpr());
  case Stmt::CoawaitExprClass:
  case Stmt::CoyieldExprClass:
    return await(slot, cast<CoroutineSuspendExpr>(source));
  case Stmt::OpaqueValueExprClass:
    if (auto awaiter = localIds.find(source); awaiter != localIds.end()) {
      nodes[slot].flags |= NODE_REFERENCE;
      return localNode(slot, awaiter->second);
    }
    return void(open(slot, KIND_UNKNOWN));
  case Stmt::ArrayInitLoopExprClass:
    nodes[slot].flags |= NODE_TRIVIAL_COPY;
    return defer(open(slot, KIND_LOAD, 1), cast<ArrayInitLoopExpr>(source)->getCommonExpr()->getSourceExpr());
  case Stmt::CXXTypeidExprClass:
    return cast<CXXTypeidExpr>(source)->isPotentiallyEvaluated() ? unknown(slot, source) : literal(slot, source);
  case Stmt::ConstantExprClass:
  case Stmt::CXXNoexceptExprClass:
  case Stmt::RequiresExprClass:
  case Stmt::PredefinedExprClass:
  case Stmt::PseudoObjectExprClass:
  case Stmt::CXXUuidofExprClass:
    return literal(slot, source);
  default:
    break;
  }
  if (const auto *cast = dyn_cast<CastExpr>(source))
    return conversion(slot, cast);
  if (const auto *invocation = dyn_cast<CallExpr>(source))
    return call(slot, invocation);
  if (const auto *construction = dyn_cast<CXXConstructExpr>(source))
    return construct(slot, construction);
  if (SmallVector<const Expr *> values; compat::parenthesisedAggregate(source, values))
    return list(slot, source->getType(), values, nullptr);
  source->children().empty() ? literal(slot, source) : unknown(slot, source);
}

void Flattener::unknown(Slot slot, const Expr *source) {
  open(slot, KIND_UNKNOWN, SmallVector<const Stmt *>(source->children()));
}

void Flattener::constant(Slot slot, int64_t value) {
  open(slot, KIND_CONSTANT);
  nodes[slot].value = value;
}

bool Flattener::fold(Slot slot, const Expr *source) {
  Expr::EvalResult result;
  if (source->isValueDependent() || source->getType().isNull() || !source->getType()->isIntegralOrEnumerationType() ||
      !source->EvaluateAsInt(result, context))
    return false;
  constant(slot, result.Val.getInt().extOrTrunc(64).getExtValue());
  return true;
}

static constexpr size_t longestStringShown = 24;

void Flattener::literal(Slot slot, const Expr *source) {
  if (isa<CXXNullPtrLiteralExpr, GNUNullExpr>(source))
    return constant(slot, 0);
  if (const auto *truth = dyn_cast<CXXBoolLiteralExpr>(source))
    nodes[slot].name = tables.string(truth->getValue() ? "true" : "false");
  if (const auto *character = dyn_cast<CharacterLiteral>(source)) {
    SmallString<16> spelling;
    llvm::raw_svector_ostream stream(spelling);
    CharacterLiteral::print(character->getValue(), character->getKind(), stream);
    nodes[slot].name = tables.string(spelling);
  }
  if (fold(slot, source))
    return;
  open(slot, KIND_LITERAL);
  if (const auto *text = dyn_cast<StringLiteral>(source)) {
    nodes[slot].kind = KIND_STRING;
    nodes[slot].value = llvm::djbHash(text->getBytes());
    const StringRef start = text->getBytes().take_front(longestStringShown).take_while(llvm::isPrint);
    nodes[slot].name = tables.string(start);
    nodes[slot].flags |= start.size() == text->getByteLength() ? 0 : NODE_IMPLICIT;
  } else if (const auto *number = dyn_cast<FloatingLiteral>(source)) {
    SmallString<32> digits;
    number->getValue().toString(digits, 15);
    nodes[slot].name = tables.string(digits);
    const double approximation = number->getValueAsApproximateDouble();
    std::memcpy(&nodes[slot].value, &approximation, sizeof approximation);
  }
}

void Flattener::reference(Slot slot, const Expr *source, const ValueDecl *declared) {
  if (const auto *object = dyn_cast<VarDecl>(declared))
    return variable(slot, object);
  if (isa<FunctionDecl>(declared))
    return functionNode(slot, tables.symbol(declared));
  if (const auto *enumerator = dyn_cast<EnumConstantDecl>(declared)) {
    nodes[slot].name = tables.name(enumerator);
    return constant(slot, enumerator->getInitVal().extOrTrunc(64).getExtValue());
  }
  if (const FieldDecl *field = captures.lookup(declared))
    return capture(slot, field, declared);
  literal(slot, source);
}

void Flattener::memberAccess(Slot slot, const MemberExpr *access) {
  if (const auto *field = dyn_cast<FieldDecl>(access->getMemberDecl())) {
    nodes[slot].flags |= access->isArrow() ? NODE_ARROW : 0;
    return defer(member(slot, KIND_MEMBER, field), access->getBase());
  }
  if (!access->getBase()->HasSideEffects(context))
    return reference(slot, access, access->getMemberDecl());
  // A static member: the object is evaluated and dropped.
  const Slot object = open(slot, KIND_BINARY, 2);
  nodes[slot].op = OPERATOR_COMMA;
  defer(object, access->getBase());
  reference(object + 1, access, access->getMemberDecl());
}

void Flattener::part(Slot slot, const Expr *whole, uint64_t offset, StringRef name) {
  defer(open(slot, KIND_MEMBER, 1), whole);
  nodes[slot].value = offset;
  nodes[slot].name = tables.string(name);
  nodes[slot].flags |= whole->getType()->isPointerType() ? NODE_ARROW : 0;
}

void Flattener::vectorElements(Slot slot, const ExtVectorElementExpr *elements) {
  SmallVector<uint32_t, 4> lanes;
  elements->getEncodedElementAccess(lanes);
  for (size_t lane = 1; lane < lanes.size(); ++lane)
    if (lanes[lane] != lanes[0] + lane)
      return unknown(slot, elements);
  const auto *vector = elements->getType()->getAs<VectorType>();
  // Three lanes take the room of four, which would cover a lane that is not accessed.
  if (vector && !llvm::isPowerOf2_32(lanes.size()))
    return unknown(slot, elements);
  const uint64_t laneBits = context.getTypeSize(vector ? vector->getElementType() : elements->getType());
  part(slot, elements->getBase(), lanes[0] * laneBits, elements->getAccessor().getName());
}

static bool readsConstant(const Expr *lvalue) {
  const auto *name = dyn_cast<DeclRefExpr>(lvalue->IgnoreParens());
  const auto *variable = name ? dyn_cast<VarDecl>(name->getDecl()) : nullptr;
  return variable && (variable->hasGlobalStorage() || name->isNonOdrUse());
}

void Flattener::conversion(Slot slot, const CastExpr *cast) {
  const Expr *operand = cast->getSubExpr();
  if (isa<ImplicitCastExpr>(cast))
    nodes[slot].flags |= NODE_IMPLICIT;
  switch (cast->getCastKind()) {
  case CK_LValueToRValue:
    if (operand->getType().isConstQualified() && readsConstant(operand) && fold(slot, cast)) {
      nodes[slot].name = tables.name(llvm::cast<DeclRefExpr>(operand->IgnoreParens())->getDecl());
      return;
    }
    nodes[slot].flags &= ~NODE_IMPLICIT;
    return load(slot, operand);
  case CK_LValueToRValueBitCast:
    return defer(open(slot, KIND_LOAD, 1), operand);
  case CK_ArrayToPointerDecay:
    return defer(open(slot, KIND_DECAY, 1), operand);
  case CK_DerivedToBase:
  case CK_UncheckedDerivedToBase:
  case CK_BaseToDerived:
    return baseConversion(slot, cast);
  case CK_Dynamic:
    return unknown(slot, cast);
  case CK_FloatingCast:
  case CK_FloatingToIntegral:
    if (cast->getFPFeaturesInEffect(context.getLangOpts()).getAllowFEnvAccess())
      nodes[slot].flags |= NODE_FENV_ACCESS;
    break;
  default:
    break;
  }
  const auto *written = dyn_cast<ExplicitCastExpr>(cast);
  if (written)
    nodes[slot].name = tables.typeName(written->getTypeAsWritten());
  if (written && written->getTypeAsWritten()->isVariablyModifiedType())
    return withSizes(slot, KIND_CAST, operand, written->getTypeAsWritten());
  defer(open(slot, KIND_CAST, 1), operand);
}

/// In C++ `?:` and the comma can be lvalues. The load goes to their operands, where C has it.
void Flattener::load(Slot slot, const Expr *lvalue) {
  if (!context.getLangOpts().CPlusPlus)
    return defer(open(slot, KIND_LOAD, 1), lvalue);
  const auto loadOperand = [&](Slot child, const Expr *operand) {
    if (!operand->isGLValue())
      return defer(child, operand);
    origins[child] = task.use ? task.use : operand;
    nodes[child].type = tables.type(operand->getType());
    load(child, operand);
  };
  if (const auto *choice = dyn_cast<ConditionalOperator>(lvalue->IgnoreParens())) {
    const Slot condition = open(slot, KIND_CONDITIONAL, 3);
    defer(condition, choice->getCond());
    loadOperand(condition + 1, choice->getTrueExpr());
    loadOperand(condition + 2, choice->getFalseExpr());
  } else if (const auto *comma = dyn_cast<BinaryOperator>(lvalue->IgnoreParens()); comma && comma->isCommaOp()) {
    const Slot left = open(slot, KIND_BINARY, 2);
    nodes[slot].op = OPERATOR_COMMA;
    defer(left, comma->getLHS());
    loadOperand(left + 1, comma->getRHS());
  } else {
    defer(open(slot, KIND_LOAD, 1), lvalue);
  }
}

void Flattener::baseConversion(Slot slot, const CastExpr *cast) {
  const bool downwards = cast->getCastKind() == CK_BaseToDerived;
  const QualType from = downwards ? cast->getType() : cast->getSubExpr()->getType();
  const CXXRecordDecl *derived = from->isPointerType() ? from->getPointeeCXXRecordDecl() : from->getAsCXXRecordDecl();
  if (!derived)
    return unknown(slot, cast);
  defer(open(slot, KIND_BASE, 1), cast->getSubExpr());
  int64_t offset = 0;
  for (const CXXBaseSpecifier *step : cast->path()) {
    const CXXRecordDecl *base = step->getType()->getAsCXXRecordDecl();
    if (base->isInStdNamespace() && (step->isVirtual() || base->getNumVBases() > 0)) {
      // The library's models take a stream and all of its bases for one object.
    } else if (step->isVirtual()) {
      offset = 0;
      nodes[slot].flags |= NODE_VIRTUAL;
      nodes[slot].key = tables.name(base);
    } else {
      offset += context.toBits(context.getASTRecordLayout(derived).getBaseClassOffset(base));
    }
    derived = base;
  }
  nodes[slot].value = downwards ? -offset : offset;
}

void Flattener::unary(Slot slot, const UnaryOperator *unary) {
  const Expr *operand = unary->getSubExpr();
  SeqpointKind kind = KIND_UNARY;
  switch (unary->getOpcode()) {
  case UO_Deref:
    kind = KIND_DEREFERENCE;
    break;
  case UO_AddrOf:
    if (unary->getType()->isMemberDataPointerType()) {
      const auto *name = dyn_cast<DeclRefExpr>(operand);
      if (name && isa<FieldDecl, IndirectFieldDecl>(name->getDecl()))
        return constant(slot, context.getFieldOffset(name->getDecl()) / 8);
    }
    kind = KIND_ADDRESS;
    break;
  case UO_Real:
  case UO_Imag:
    if (!operand->getType()->isAnyComplexType())
      return unknown(slot, unary);
    return unary->getOpcode() == UO_Real ? part(slot, operand, 0, "real")
                                         : part(slot, operand, context.getTypeSize(unary->getType()), "imag");
  default:
    if (unary->isIncrementDecrementOp()) {
      kind = KIND_INCREMENT;
      nodes[slot].op = unary->isIncrementOp() ? OPERATOR_ADD : OPERATOR_SUBTRACT;
      nodes[slot].flags |= unary->isPrefix() ? NODE_PREFIX : 0;
      if (unary->getType()->isFloatingType() &&
          unary->getFPFeaturesInEffect(context.getLangOpts()).getAllowFEnvAccess())
        nodes[slot].flags |= NODE_FENV_ACCESS;
    } else {
      nodes[slot].op = flatOperator(UnaryOperator::getOverloadedOperator(unary->getOpcode()));
    }
  }
  defer(open(slot, kind, 1), operand);
}

void Flattener::binary(Slot slot, const BinaryOperator *binary) {
  const SeqpointKind kind = binary->isPtrMemOp()       ? KIND_MEMBER_POINTER
                            : binary->isAssignmentOp() ? KIND_ASSIGN
                                                       : KIND_BINARY;
  open(slot, kind, {binary->getLHS(), binary->getRHS()});
  BinaryOperatorKind opcode = binary->getOpcode();
  if (opcode == BO_PtrMemI)
    nodes[slot].flags |= NODE_ARROW;
  if (binary->isPtrMemOp() || opcode == BO_Assign)
    return;
  if (binary->isCompoundAssignmentOp())
    opcode = BinaryOperator::getOpForCompoundAssignment(opcode);
  nodes[slot].op = flatOperator(BinaryOperator::getOverloadedOperator(opcode));
  if (!binary->isLogicalOp() && !binary->isCommaOp() && binary->getRHS()->getType()->isFloatingType() &&
      binary->getFPFeaturesInEffect(context.getLangOpts()).getAllowFEnvAccess())
    nodes[slot].flags |= NODE_FENV_ACCESS;
}

/// Opens a node whose children are `first`, if any, and the expressions that naming `type` evaluates.
void Flattener::withSizes(Slot slot, SeqpointKind kind, const Expr *first, QualType type) {
  SmallVector<const Stmt *, 4> children;
  if (first)
    children.push_back(first);
  // A typedef's sizes were evaluated where it was declared.
  while (!type.isNull() && type->isVariablyModifiedType() && !isa<TypedefType>(type.getTypePtr())) {
    const Type *layer = type.getTypePtr();
    if (const auto *typeOf = dyn_cast<TypeOfExprType>(layer)) {
      children.push_back(typeOf->getUnderlyingExpr());
      break;
    }
    if (const auto *array = dyn_cast<VariableArrayType>(layer); array && array->getSizeExpr())
      children.push_back(array->getSizeExpr());
    if (const auto *array = dyn_cast<ArrayType>(layer))
      type = array->getElementType();
    else if (const auto *pointer = dyn_cast<PointerType>(layer))
      type = pointer->getPointeeType();
    else if (const QualType plainer = layer->getLocallyUnqualifiedSingleStepDesugaredType();
             plainer.getTypePtr() != layer && !isa<DeducedType>(layer))
      type = plainer;
    else
      break;
  }
  open(slot, kind, children);
}

} // namespace seqpoint
