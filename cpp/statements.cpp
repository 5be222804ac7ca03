// Statements and declarations.
#include "flattener.h"

#include "clang/AST/StmtOpenMP.h"

using namespace clang;

namespace seqpoint {

void Flattener::statement(Slot slot, const Stmt *source) {
  origins[slot] = source;
  switch (source->getStmtClass()) {
  case Stmt::CompoundStmtClass: {
    const auto *block = cast<CompoundStmt>(source);
    return open(slot, KIND_BLOCK, ArrayRef<const Stmt *>(block->body_begin(), block->size()));
  }
  case Stmt::DeclStmtClass: {
    const auto *group = cast<DeclStmt>(source);
    if (group->isSingleDecl())
      return declaration(slot, group->getSingleDecl());
    nodes[slot].flags |= NODE_IMPLICIT;
    Slot next = open(slot, KIND_BLOCK, std::distance(group->decl_begin(), group->decl_end()));
    for (const Decl *declared : group->decls())
      declaration(next++, declared);
    return;
  }
  case Stmt::IfStmtClass: {
    const auto *branch = cast<IfStmt>(source);
    if (branch->isConsteval())
      return defer(slot, branch->isNegatedConsteval() ? branch->getThen() : branch->getElse());
    return open(after(slot, {branch->getInit(), branch->getConditionVariableDeclStmt()}), KIND_IF,
                {branch->getCond(), branch->getThen(), branch->getElse()});
  }
  case Stmt::WhileStmtClass: {
    const auto *loop = cast<WhileStmt>(source);
    return open(slot, KIND_LOOP, {loop->getConditionVariableDeclStmt(), loop->getCond(), loop->getBody(), nullptr});
  }
  case Stmt::ForStmtClass: {
    const auto *loop = cast<ForStmt>(source);
    return open(after(slot, {loop->getInit()}), KIND_LOOP,
                {loop->getConditionVariableDeclStmt(), loop->getCond(), loop->getBody(), loop->getInc()});
  }
  case Stmt::CXXForRangeStmtClass: {
    const auto *loop = cast<CXXForRangeStmt>(source);
    slot = after(slot, {loop->getInit(), loop->getRangeStmt(), loop->getBeginStmt(), loop->getEndStmt()});
    const Slot first = open(slot, KIND_LOOP, 4);
    defer(first + 1, loop->getCond());
    open(first + 2, KIND_BLOCK, {loop->getLoopVarStmt(), loop->getBody()});
    return defer(first + 3, loop->getInc());
  }
  case Stmt::DoStmtClass:
    return open(slot, KIND_DO_LOOP, {cast<DoStmt>(source)->getBody(), cast<DoStmt>(source)->getCond()});
  case Stmt::SwitchStmtClass: {
    const auto *choice = cast<SwitchStmt>(source);
    return open(after(slot, {choice->getInit(), choice->getConditionVariableDeclStmt()}), KIND_SWITCH,
                {choice->getCond(), choice->getBody()});
  }
  case Stmt::CaseStmtClass: {
    const auto *label = cast<CaseStmt>(source);
    return open(slot, KIND_CASE, {label->getLHS(), label->getRHS(), label->getSubStmt()});
  }
  case Stmt::DefaultStmtClass:
    return defer(open(slot, KIND_DEFAULT, 1), cast<DefaultStmt>(source)->getSubStmt());
  case Stmt::LabelStmtClass:
    nodes[slot].name = tables.name(cast<LabelStmt>(source)->getDecl());
    return defer(open(slot, KIND_LABEL, 1), cast<LabelStmt>(source)->getSubStmt());
  case Stmt::GotoStmtClass:
    nodes[slot].name = tables.name(cast<GotoStmt>(source)->getLabel());
    return void(open(slot, KIND_GOTO));
  case Stmt::IndirectGotoStmtClass:
    return void(open(after(slot, {cast<IndirectGotoStmt>(source)->getTarget()}), KIND_GOTO));
  case Stmt::BreakStmtClass:
    return void(open(slot, KIND_BREAK));
  case Stmt::ContinueStmtClass:
    return void(open(slot, KIND_CONTINUE));
  case Stmt::ReturnStmtClass:
    return defer(open(slot, KIND_RETURN, 1), cast<ReturnStmt>(source)->getRetValue());
  case Stmt::CoreturnStmtClass:
    return defer(open(slot, KIND_RETURN, 1), cast<CoreturnStmt>(source)->getOperand());
  case Stmt::CoroutineBodyStmtClass:
    return defer(slot, cast<CoroutineBodyStmt>(source)->getBody());
  case Stmt::CXXTryStmtClass:
    return open(slot, KIND_TRY, SmallVector<const Stmt *>(source->children()));
  case Stmt::GCCAsmStmtClass:
    nodes[slot].value = cast<GCCAsmStmt>(source)->getNumOutputs();
    return open(slot, KIND_ASM, SmallVector<const Stmt *>(source->children()));
  default:
    if (const auto *directive = dyn_cast<OMPExecutableDirective>(source))
      return defer(slot, directive->hasAssociatedStmt() ? directive->getRawStmt() : nullptr);
    return open(slot, KIND_BLOCK, SmallVector<const Stmt *>(source->children()));
  }
}

/// Puts `preamble` at `slot`, and returns the slot for the statement that follows it.
Flattener::Slot Flattener::after(Slot slot, ArrayRef<const Stmt *> preamble) {
  if (llvm::all_of(preamble, [](const Stmt *part) { return !part; }))
    return slot;
  Slot next = open(slot, KIND_BLOCK, preamble.size() + 1);
  for (const Stmt *part : preamble)
    defer(next++, part);
  return next;
}

void Flattener::declaration(Slot slot, const Decl *declared) {
  origins[slot] = declared;
  if (const auto *alias = dyn_cast<TypedefNameDecl>(declared)) {
    if (alias->getUnderlyingType()->isVariablyModifiedType())
      withSizes(slot, KIND_SIZES, nullptr, alias->getUnderlyingType());
    return;
  }
  const auto *variable = dyn_cast<VarDecl>(declared);
  if (!variable || (variable->hasGlobalStorage() && !isInitializedOnFirstUse(variable)))
    return tables.addDefinition(declared);

  const bool hasSizes = variable->getType()->isVariablyModifiedType();
  SmallVector<const VarDecl *, 4> initialized;
  if (variable->getInit())
    initialized.push_back(variable);
  if (const auto *decomposition = dyn_cast<DecompositionDecl>(variable))
    for (const BindingDecl *binding : decomposition->bindings())
      if (binding->getBinding() && isa<DeclRefExpr>(binding->getBinding()) && binding->getHoldingVar())
        initialized.push_back(binding->getHoldingVar());
  const bool hasCleanup = needsCleanup(variable);

  const size_t count = hasSizes + initialized.size() + hasCleanup;
  nodes[slot].flags |= count == 1 ? 0 : NODE_IMPLICIT;
  Slot next = count == 1 ? slot : open(slot, KIND_BLOCK, count);
  if (hasSizes)
    withSizes(next++, KIND_SIZES, nullptr, variable->getType());
  for (const VarDecl *each : initialized)
    initialize(next++, each);
  if (hasCleanup)
    cleanup(next, variable);
}

void Flattener::initialize(Slot slot, const VarDecl *declared) {
  const Slot target = open(slot, KIND_INITIALIZE, 2);
  variable(target, declared);
  defer(target + 1, declared->getInit());
  if (isInitializedOnFirstUse(declared))
    nodes[slot].flags |= NODE_ONCE;
}

} // namespace seqpoint
