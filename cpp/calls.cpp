// Calls, and the operations that behave like one.
#include "compat.h"
#include "flattener.h"
#include "operators.h"

#include "clang/Basic/Builtins.h"

using namespace clang;

namespace seqpoint {

/// The one call operator of a user's class that the program uses, or null.
static const FunctionDecl *soleCallOperator(const CXXRecordDecl *record) {
  if (!record || !record->hasDefinition() || record->isInStdNamespace())
    return nullptr;
  SmallVector<const FunctionDecl *, 2> used;
  for (const NamedDecl *member : record->lookup(record->getASTContext().DeclarationNames.getCXXOperatorName(OO_Call))) {
    if (const auto *generic = dyn_cast<FunctionTemplateDecl>(member))
      llvm::copy_if(generic->specializations(), std::back_inserter(used), [](auto *it) { return it->isDefined(); });
    else if (const auto *method = dyn_cast<CXXMethodDecl>(member))
      used.push_back(method);
  }
  return used.size() == 1 && compat::hasThis(used[0]) ? used[0] : nullptr;
}

/// The constructor of the program's own that a container's `emplace`, or one of its kin, runs on its last arguments.
static const CXXConstructorDecl *emplacedConstructor(const CXXMethodDecl *method, ArrayRef<const Expr *> arguments) {
  if (!method->getIdentifier() || !method->getName().contains("emplace") || !method->getParent()->isInStdNamespace())
    return nullptr;
  const QualType element = valueType(method->getParent());
  const CXXRecordDecl *record = element.isNull() ? nullptr : element->getAsCXXRecordDecl();
  if (record && record->isInStdNamespace() && record->getName() == "pair" && !record->field_empty()) {
    record = std::next(record->field_begin())->getType()->getAsCXXRecordDecl();
    arguments = arguments.drop_front(!arguments.empty());
  } else if (method->getName() == "emplace" && !arguments.empty() && !method->getParent()->getName().contains("set")) {
    arguments = arguments.drop_front();
  }
  if (!record || !record->hasDefinition() || inStandardNamespace(record))
    return nullptr;
  const auto plain = [](QualType type) { return type.getNonReferenceType()->getCanonicalTypeUnqualified(); };
  const CXXConstructorDecl *best = nullptr;
  size_t bestLikeness = 0;
  for (const CXXConstructorDecl *each : record->ctors()) {
    if (!each->isUsed() || each->isTrivial() || arguments.size() < each->getMinRequiredArguments() ||
        arguments.size() > each->getNumParams())
      continue;
    size_t likeness = !each->isCopyOrMoveConstructor();
    for (size_t index = 0; index < arguments.size(); ++index)
      likeness += 2 * (plain(each->getParamDecl(index)->getType()) == plain(arguments[index]->getType()));
    if (likeness > bestLikeness)
      std::tie(best, bestLikeness) = std::pair(each, likeness);
  }
  return best;
}

/// Returns the slot for the callee.
Flattener::Slot Flattener::openCall(Slot slot, SeqpointKind kind, ArrayRef<const Expr *> arguments,
                                    const FunctionDecl *target) {
  const Slot callee = open(slot, kind, arguments.size() + 1);
  // Some of the library's bodies are not read, so what they could call is named here.
  const bool isLibrary = target && context.getLangOpts().CPlusPlus && tables.isStandard(target);
  for (size_t index = arguments.size(); index-- > 0;) {
    Slot argument = callee + 1 + index;
    const Expr *value = arguments[index];
    if (const FunctionDecl *functor = isLibrary ? soleCallOperator(value->getType()->getAsCXXRecordDecl()) : nullptr) {
      nodes[argument].value = tables.symbol(functor);
      nodes[argument].type = tables.type(value->getType());
      setCategory(argument, value);
      argument = open(argument, KIND_CALLABLE, 1);
    }
    defer(argument, value);
  }
  return callee;
}

void Flattener::functionNode(Slot slot, uint32_t symbol) {
  open(slot, KIND_FUNCTION);
  nodes[slot].value = symbol;
}

void Flattener::method(Slot slot, const CXXMethodDecl *method, const Expr *dispatchedOn) {
  if (method->isVirtual() && dispatchedOn) {
    const CXXMethodDecl *certain = method->getDevirtualizedMethod(dispatchedOn, false);
    if (certain)
      method = certain;
    else
      nodes[slot].flags |= NODE_VIRTUAL;
  }
  functionNode(slot, tables.symbol(method));
}

void Flattener::call(Slot slot, const CallExpr *call) {
  if (builtinCall(slot, call))
    return;
  SmallVector<const Expr *, 8> arguments(call->arguments());
  const Expr *callee = call->getCallee()->IgnoreParens();

  if (isa<CXXMemberCallExpr>(call)) {
    if (const auto *access = dyn_cast<MemberExpr>(callee)) {
      const auto *target = cast<CXXMethodDecl>(access->getMemberDecl());
      setHelper(slot, emplacedConstructor(target, arguments));
      arguments.insert(arguments.begin(), access->getBase());
      nodes[slot].flags |= NODE_HAS_OBJECT | (access->isArrow() ? NODE_ARROW : 0);
      return method(openCall(slot, KIND_CALL, arguments, target), target,
                    access->hasQualifier() ? nullptr : access->getBase());
    }
    if (const auto *selection = dyn_cast<BinaryOperator>(callee)) {
      arguments.insert(arguments.begin(), selection->getLHS());
      nodes[slot].flags |= NODE_HAS_OBJECT | (selection->getOpcode() == BO_PtrMemI ? NODE_ARROW : 0);
      return defer(openCall(slot, KIND_CALL, arguments), selection->getRHS());
    }
  }
  if (const auto *notation = dyn_cast<CXXOperatorCallExpr>(call)) {
    nodes[slot].op = notation->isAssignmentOp() ? OPERATOR_ASSIGN : flatOperator(notation->getOperator());
    nodes[slot].name = tables.string(getOperatorSpelling(notation->getOperator()));
    if (const auto *target = dyn_cast_or_null<CXXMethodDecl>(call->getDirectCallee())) {
      nodes[slot].flags |= NODE_HAS_OBJECT | (target->isStatic() ? NODE_DISCARDS_OBJECT : 0);
      nodes[slot].flags |= target->isTrivial() ? NODE_TRIVIAL_COPY : 0;
      return method(openCall(slot, KIND_CALL, arguments, target), target, call->getArg(0));
    }
  }
  defer(openCall(slot, KIND_CALL, arguments, call->getDirectCallee()), call->getCallee());
}

bool Flattener::builtinCall(Slot slot, const CallExpr *call) {
  switch (call->getBuiltinCallee()) {
  case Builtin::NotBuiltin:
    return false;
  case Builtin::BI__builtin_expect:
  case Builtin::BI__builtin_expect_with_probability:
  case Builtin::BI__builtin_unpredictable:
    nodes[slot].flags |= NODE_IMPLICIT;
    defer(open(slot, KIND_CAST, 1), call->getArg(0));
    return true;
  case Builtin::BI__builtin_constant_p:
    // An optimiser may later prove more, but never of an argument with side effects.
    if (!fold(slot, call))
      constant(slot, 0);
    return true;
  case Builtin::BI__builtin_is_constant_evaluated:
    constant(slot, 0);
    return true;
  case Builtin::BI__builtin_assume:
  case Builtin::BI__assume:
    open(slot, KIND_LITERAL);
    return true;
  default:
    if (!call->isUnevaluatedBuiltinCall(context))
      return false;
    open(slot, KIND_LITERAL);
    return true;
  }
}

void Flattener::builtinOperation(Slot slot, StringRef name, ArrayRef<const Expr *> arguments) {
  functionNode(openCall(slot, KIND_CALL, arguments), tables.builtin(name));
}

void Flattener::atomic(Slot slot, const AtomicExpr *atomic) {
  // Clang stores the pointer, the order, then the values; the models expect the values after the pointer.
  SmallVector<const Expr *, 6> arguments(atomic->getSubExprs(), atomic->getSubExprs() + atomic->getNumSubExprs());
  if (arguments.size() > 2)
    std::rotate(arguments.begin() + 1, arguments.begin() + 2, arguments.end());
  builtinOperation(slot, compat::atomicName(atomic), arguments);
}

void Flattener::construct(Slot slot, const CXXConstructExpr *construction) {
  const CXXConstructorDecl *constructor = construction->getConstructor();
  if (constructor->isTrivial() && construction->getNumArgs() == 0)
    return void(open(slot, construction->requiresZeroInitialization() ? KIND_LIST : KIND_LITERAL));
  if (constructor->isTrivial()) {
    nodes[slot].flags |= NODE_TRIVIAL_COPY;
    return defer(open(slot, KIND_LOAD, 1), construction->getArg(0));
  }
  nodes[slot].flags |= construction->isListInitialization() ? NODE_BRACED : 0;
  nodes[slot].flags |= construction->getParenOrBraceRange().isInvalid() ? NODE_IMPLICIT : 0;
  const ArrayRef<const Expr *> arguments(construction->getArgs(), construction->getNumArgs());
  functionNode(openCall(slot, KIND_CONSTRUCT, arguments, constructor), tables.symbol(constructor));
}

/// A call that the compiler writes, whose arguments are this function's own parameters.
void Flattener::passParametersOn(Slot slot, SeqpointKind kind, const FunctionDecl *callee) {
  const ArrayRef<ParmVarDecl *> parameters = cast<FunctionDecl>(tables.declaration(current))->parameters();
  Slot next = open(slot, kind, parameters.size() + (kind == KIND_CALL ? 2 : 1));
  functionNode(next++, tables.symbol(callee));
  if (kind == KIND_CALL) {
    const QualType result = callee->getReturnType();
    nodes[slot].type = tables.type(result.getNonReferenceType());
    nodes[slot].flags |= result->isReferenceType() ? NODE_GLVALUE : 0;
    constant(next++, 0);
  }
  for (const ParmVarDecl *parameter : parameters) {
    const uint32_t type = tables.type(parameter->getType().getNonReferenceType());
    nodes[next].type = type;
    const Slot name = parameter->getType()->isReferenceType() ? next : open(next, KIND_LOAD, 1);
    variable(name, parameter);
    nodes[name].type = type;
    ++next;
  }
}

void Flattener::allocation(Slot slot, const CXXNewExpr *allocation) {
  SmallVector<const Stmt *, 4> children{allocation->getInitializer()};
  children.append(allocation->placement_arg_begin(), allocation->placement_arg_end());
  if (const auto size = allocation->getArraySize(); size && *size)
    children.push_back(*size);
  open(slot, KIND_NEW, children);
  if (allocation->getOperatorNew() && allocation->getOperatorNew()->isReservedGlobalPlacementOperator())
    nodes[slot].flags |= NODE_IN_PLACE;
}

void Flattener::await(Slot slot, const CoroutineSuspendExpr *suspension) {
  const Expr *awaiter = suspension->getCommonExpr();
  if (!suspension->getOpaqueValue() || !awaiter->isGLValue())
    return defer(open(slot, KIND_UNKNOWN, 1), awaiter);
  const uint32_t index = addLocal(tables.string("awaiter"), context.getLValueReferenceType(awaiter->getType()));
  localIds[suspension->getOpaqueValue()] = index;
  const Slot setUp = open(slot, KIND_AWAIT, 2);
  const Slot target = open(setUp, KIND_INITIALIZE, 2);
  localNode(target, index);
  nodes[target].flags |= NODE_REFERENCE;
  defer(target + 1, awaiter);
  defer(setUp + 1, suspension->getResumeExpr());
}

} // namespace seqpoint
