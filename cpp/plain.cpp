#include "plain.h"

#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/Builtins.h"

using namespace clang;

namespace seqpoint {
namespace {

/// A bit for each parameter, one for the other locals, and one for all that may lead to a global.
using Variables = uint64_t;
constexpr Variables globals = 1, otherLocals = 2;
constexpr unsigned mostParameters = 62;
/// A deeper tree is left to the flattener, which needs no stack.
constexpr unsigned deepestPlainTree = 64;
/// The engine takes an argument of many nodes to name every variable.
constexpr unsigned mostPlainArgumentParts = 12;

/// What a subtree does.
struct Glance {
  Variables named = 0;
  bool reads = false;
  bool calls = false;
  bool stores = false;
  bool isDoubtful = false;
  /// How many operands and statements it has been put together from.
  unsigned parts = 0;

  bool acts() const { return calls || stores; }
  bool touches() const { return reads || acts(); }

  void add(const Glance &other) {
    named |= other.named;
    reads |= other.reads;
    calls |= other.calls;
    stores |= other.stores;
    isDoubtful |= other.isDoubtful;
    parts += other.parts + 1;
  }

  /// Every operator is taken to leave its operands unordered.
  void addOperand(const Glance &other) {
    isDoubtful |= (acts() && other.touches()) || (touches() && other.acts());
    add(other);
  }
};

constexpr Glance doubtful{0, false, false, false, true};

struct Walk {
  const Tables &tables;

  Glance at(const Stmt *source, unsigned depth) const;
  Glance atChildren(const Stmt *source, void (Glance::*add)(const Glance &), unsigned depth) const;
  Glance atName(const DeclRefExpr *name, bool isRead) const;
  Glance atLoad(const Expr *lvalue, unsigned depth) const;
  /// `readsTarget` is for an update.
  Glance atStore(const Expr *store, const Expr *target, bool readsTarget, unsigned depth) const;
  Glance atCall(const CallExpr *call, unsigned depth) const;
};

Glance Walk::atChildren(const Stmt *source, void (Glance::*add)(const Glance &), unsigned depth) const {
  Glance all;
  for (const Stmt *child : source->children())
    if (child && ((all.*add)(at(child, depth)), all.isDoubtful))
      break;
  return all;
}

Glance Walk::atName(const DeclRefExpr *name, bool isRead) const {
  const auto *variable = dyn_cast<VarDecl>(name->getDecl());
  if (!variable)
    return isa<EnumConstantDecl>(name->getDecl()) ? Glance() : doubtful;
  if (variable->hasGlobalStorage())
    return (isRead || name->getType().isConstQualified()) && tables.hasSymbol(variable) ? Glance{globals} : doubtful;
  if (const auto *parameter = dyn_cast<ParmVarDecl>(variable))
    return {otherLocals << (1 + parameter->getFunctionScopeIndex() % mostParameters)};
  return {variable->getType()->isArithmeticType() ? otherLocals : ~Variables(0)};
}

Glance Walk::atLoad(const Expr *lvalue, unsigned depth) const {
  const auto *name = dyn_cast<DeclRefExpr>(lvalue);
  Glance all = name ? atName(name, true) : at(lvalue, depth);
  all.isDoubtful |= all.stores || lvalue->getType().isVolatileQualified();
  all.reads = true;
  return all;
}

Glance Walk::atStore(const Expr *store, const Expr *target, bool readsTarget, unsigned depth) const {
  const auto *name = dyn_cast<DeclRefExpr>(target->IgnoreParenCasts());
  Glance all = atChildren(store, &Glance::addOperand, depth);
  // A parameter that is given another's value is a second name for that.
  all.isDoubtful |= all.stores || (readsTarget && all.calls) || (name && isa<ParmVarDecl>(name->getDecl()));
  all.stores = true;
  return all;
}

Glance Walk::atCall(const CallExpr *call, unsigned depth) const {
  const auto *callee = dyn_cast<DeclRefExpr>(call->getCallee()->IgnoreParenImpCasts());
  const auto *function = callee ? dyn_cast<FunctionDecl>(callee->getDecl()) : nullptr;
  // A hint to the optimiser is flattened as its argument, and never gets a symbol.
  if (!function || (!tables.hasSymbol(function) && function->getBuiltinID() != Builtin::BI__builtin_expect))
    return doubtful;
  Glance all;
  for (const Expr *argument : call->arguments()) {
    const Glance own = at(argument, depth);
    all.isDoubtful |= (own.named & (all.named | globals)) || own.parts > mostPlainArgumentParts ||
                      argument->getType()->getAsCXXRecordDecl();
    all.addOperand(own);
    if (all.isDoubtful)
      break;
  }
  all.calls = true;
  return all;
}

/// Any other declaration may define a function, or run code when its scope ends.
bool isPlainLocal(const Decl *declaration) {
  const auto *variable = dyn_cast<VarDecl>(declaration);
  return variable && variable->hasLocalStorage() && !variable->hasAttr<CleanupAttr>() &&
         !variable->getType()->isVariablyModifiedType() &&
         !variable->getType()->getBaseElementTypeUnsafe()->getAsCXXRecordDecl();
}

Glance Walk::at(const Stmt *source, unsigned depth) const {
  // Floating-point operations may set flags.
  const auto *value = dyn_cast<Expr>(source);
  if (++depth > deepestPlainTree || (value && (value->getType().isNull() || value->getType()->isFloatingType() ||
                                               value->getType()->isVariablyModifiedType())))
    return doubtful;
  switch (source->getStmtClass()) {
  case Stmt::DeclRefExprClass:
    return atName(cast<DeclRefExpr>(source), false);
  case Stmt::CallExprClass:
    return atCall(cast<CallExpr>(source), depth);
  case Stmt::ImplicitCastExprClass:
  case Stmt::CStyleCastExprClass:
    if (cast<CastExpr>(source)->getCastKind() == CK_LValueToRValue)
      return atLoad(cast<CastExpr>(source)->getSubExpr(), depth);
    return at(cast<CastExpr>(source)->getSubExpr(), depth);
  case Stmt::UnaryOperatorClass:
    if (const auto *unary = cast<UnaryOperator>(source); unary->isIncrementDecrementOp())
      return atStore(unary, unary->getSubExpr(), true, depth);
    break;
  case Stmt::BinaryOperatorClass:
  case Stmt::CompoundAssignOperatorClass:
    if (const auto *binary = cast<BinaryOperator>(source); binary->isAssignmentOp())
      return atStore(binary, binary->getLHS(), binary->isCompoundAssignmentOp(), depth);
    break;
  case Stmt::MemberExprClass:
    if (!isa<FieldDecl>(cast<MemberExpr>(source)->getMemberDecl()))
      return doubtful;
    break;
  case Stmt::ParenExprClass:
  case Stmt::ArraySubscriptExprClass:
  case Stmt::ConditionalOperatorClass:
  case Stmt::OffsetOfExprClass:
  case Stmt::GCCAsmStmtClass:
    break;
  case Stmt::UnaryExprOrTypeTraitExprClass:
    return cast<UnaryExprOrTypeTraitExpr>(source)->getTypeOfArgument()->isVariablyModifiedType() ? doubtful : Glance();
  case Stmt::IntegerLiteralClass:
  case Stmt::CharacterLiteralClass:
  case Stmt::StringLiteralClass:
  case Stmt::ConstantExprClass:
  case Stmt::PredefinedExprClass:
    return {};
  case Stmt::DeclStmtClass:
    if (!llvm::all_of(cast<DeclStmt>(source)->decls(), isPlainLocal))
      return doubtful;
    [[fallthrough]];
  case Stmt::CompoundStmtClass:
  case Stmt::StmtExprClass:
  case Stmt::NullStmtClass:
  case Stmt::IfStmtClass:
  case Stmt::WhileStmtClass:
  case Stmt::DoStmtClass:
  case Stmt::ForStmtClass:
  case Stmt::SwitchStmtClass:
  case Stmt::CaseStmtClass:
  case Stmt::DefaultStmtClass:
  case Stmt::LabelStmtClass:
  case Stmt::GotoStmtClass:
  case Stmt::BreakStmtClass:
  case Stmt::ContinueStmtClass:
  case Stmt::ReturnStmtClass:
    return atChildren(source, &Glance::add, depth);
  default:
    return doubtful;
  }
  return atChildren(source, &Glance::addOperand, depth);
}

} // namespace

bool isPlain(const Tables &tables, uint32_t symbol) {
  const auto *function = dyn_cast_or_null<FunctionDecl>(tables.declaration(symbol));
  return function && !isa<CXXMethodDecl>(function) && function->getBody() &&
         !Walk{tables}.at(function->getBody(), 0).isDoubtful;
}

} // namespace seqpoint
