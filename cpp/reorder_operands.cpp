#include "reorder_operands.h"
#include "compat.h"
#include "operators.h"
#include "reorder_children.h"

using namespace clang;

namespace seqpoint::reorder {

MemberExpr *calledMember(Expr *node) {
  auto *call = dyn_cast<CXXMemberCallExpr>(node);
  return call ? dyn_cast<MemberExpr>(call->getCallee()->IgnoreParens()) : nullptr;
}

Operands operandsOf(Expr *node) {
  Operands operands;
  if (MemberExpr *member = calledMember(node)) {
    operands = {nullptr, member->getBase()};
    llvm::append_range(operands, cast<CallExpr>(node)->arguments());
    return operands;
  }
  if (isa<CXXConstructExpr>(node))
    operands.push_back(nullptr);
  for (Stmt *child : node->children())
    operands.push_back(dyn_cast_or_null<Expr>(child));
  return operands;
}

template <class Nodes> static SmallVector<SeqpointTouch, 4> touchesOf(const Nodes &nodes, const Touches &touches) {
  SmallVector<SeqpointTouch, 4> touched;
  for (const Stmt *node : nodes)
    touched.push_back(touches.of(node).touch);
  return touched;
}

static uint32_t ask(SeqpointOperation operation, ArrayRef<SeqpointTouch> touched, const LangOptions &language) {
  operation.operands = touched.data();
  operation.operand_count = touched.size();
  operation.standard_year = compat::standardYear(language);
  operation.is_cxx = language.CPlusPlus;
  return seqpoint_first_reversed(&operation);
}

uint32_t firstReversed(Expr *node, const Touches &touches) {
  SeqpointOperation operation{};
  if (const auto *binary = dyn_cast<BinaryOperator>(node)) {
    operation.form = binary->isAssignmentOp() ? FORM_ASSIGN : binary->isPtrMemOp() ? FORM_MEMBER_POINTER : FORM_BINARY;
    if (operation.form == FORM_BINARY)
      operation.op = flatOperator(BinaryOperator::getOverloadedOperator(binary->getOpcode()));
  } else if (const auto *call = dyn_cast<CXXOperatorCallExpr>(node)) {
    operation.form = FORM_OPERATOR_CALL;
    operation.op = call->isAssignmentOp() ? OPERATOR_ASSIGN : flatOperator(call->getOperator());
  } else if (const auto *construction = dyn_cast<CXXConstructExpr>(node)) {
    operation.form = construction->isListInitialization() ? FORM_BRACED_CONSTRUCT : FORM_CONSTRUCT;
  } else if (isa<CallExpr>(node)) {
    operation.form = calledMember(node) ? FORM_MEMBER_CALL : FORM_CALL;
  } else if (isa<ArraySubscriptExpr, InitListExpr>(node)) {
    operation.form = isa<InitListExpr>(node) ? FORM_LIST : FORM_SUBSCRIPT;
  } else {
    return SEQPOINT_NONE;
  }
  return ask(operation, touchesOf(operandsOf(node), touches), touches.context.getLangOpts());
}

static SeqpointTouch joined(ArrayRef<SeqpointTouch> parts) {
  SeqpointTouch whole{};
  for (const SeqpointTouch part : parts)
    whole = {whole.reads | part.reads, whole.writes | part.writes};
  return whole;
}

static bool isOpenForm(SeqpointForm form, ArrayRef<SeqpointTouch> touched, const Touches &touches) {
  SeqpointOperation operation{};
  operation.form = form;
  return ask(operation, touched, touches.context.getLangOpts()) != SEQPOINT_NONE;
}

bool areOpenSizes(ArrayRef<Stmt *> sizes, const Touches &touches) {
  return sizes.size() > 1 && isOpenForm(FORM_SIZES, touchesOf(sizes, touches), touches);
}

bool hasIrreversibleOrder(Stmt *node, const Touches &touches) {
  const auto isOpen = [&](SeqpointForm form, ArrayRef<SeqpointTouch> touched) {
    return isOpenForm(form, touched, touches);
  };
  const auto areOpenArguments = [&](SmallVector<SeqpointTouch, 4> touched) {
    touched.insert(touched.begin(), SeqpointTouch{});
    return isOpen(FORM_CALL, touched);
  };
  if (const auto *update = dyn_cast<CompoundAssignOperator>(node))
    return isOpen(FORM_UPDATE, {{touches.of(node).own.reads, 0}, touches.of(update->getRHS()).touch});
  if (auto *lambda = dyn_cast<LambdaExpr>(node))
    return isOpen(FORM_CAPTURES, touchesOf(lambda->capture_inits(), touches));
  if (isa<AsmStmt>(node))
    return isOpen(FORM_ASM, touchesOf(node->children(), touches));
  if (isa<AtomicExpr, ShuffleVectorExpr, MatrixSubscriptExpr>(node))
    return areOpenArguments(touchesOf(node->children(), touches));
  if (const auto *size = dyn_cast<UnaryExprOrTypeTraitExpr>(node))
    return size->isArgumentType() && areOpenSizes(arraySizes(size->getArgumentType()), touches);
  if (isa<ExplicitCastExpr, CompoundLiteralExpr, VAArgExpr>(node))
    return areOpenSizes(hiddenChildren(node), touches);
  if (const auto *declarations = dyn_cast<DeclStmt>(node))
    return llvm::any_of(declarations->decls(),
                        [&](const Decl *declaration) { return areOpenSizes(arraySizes(declaration), touches); });

  auto *allocation = dyn_cast<CXXNewExpr>(node);
  if (!allocation)
    return false;
  SmallVector<SeqpointTouch, 4> arguments = touchesOf(allocation->placement_arguments(), touches);
  if (const auto size = allocation->getArraySize())
    arguments.push_back(touches.of(*size).touch);
  if (areOpenArguments(arguments))
    return true;
  if (const FunctionDecl *allocator = allocation->getOperatorNew();
      allocator && !allocator->isReplaceableGlobalAllocationFunction() &&
      !allocator->isReservedGlobalPlacementOperator())
    arguments.push_back({SHARED_MEMORY, SHARED_MEMORY});
  // The constructor itself needs the storage, so only its arguments can come first.
  const Expr *initializer = allocation->getInitializer();
  const SeqpointTouch values = isa_and_nonnull<CXXConstructExpr>(initializer)
                                   ? joined(touchesOf(initializer->children(), touches))
                                   : touches.of(initializer).touch;
  return isOpen(FORM_NEW, {values, joined(arguments)});
}

} // namespace seqpoint::reorder
