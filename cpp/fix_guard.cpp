// Tells a call that only looks something up from one that may be a check, which nothing may overtake.
#include "fix.h"

#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/Builtins.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

constexpr unsigned MostFunctionsRead = 64;

bool isKnownToReturn(const FunctionDecl *function) {
  if (function->isNoReturn())
    return function->getBuiltinID() == Builtin::BI__builtin_unreachable;
  const auto *prototype = function->getType()->getAs<FunctionProtoType>();
  const bool isNothrow =
      prototype && !isUnresolvedExceptionSpec(prototype->getExceptionSpecType()) && prototype->isNothrow();
  return function->isTrivial() || function->getBuiltinID() ||
         (isNothrow && function->getASTContext().getSourceManager().isInSystemHeader(function->getLocation()));
}

} // namespace

bool mayNotReturn(const Expr *call) {
  // No variable can hold `p->`, and all that it could check is that p is not null.
  if (const auto *arrow = dyn_cast<CXXOperatorCallExpr>(call->IgnoreImplicit());
      arrow && arrow->getOperator() == OO_Arrow)
    return false;
  SmallVector<const Stmt *> open{call};
  llvm::SmallPtrSet<const FunctionDecl *, 8> read;
  while (!open.empty()) {
    const Stmt *node = open.pop_back_val();
    if (!node)
      continue;
    if (isa<CXXThrowExpr>(node))
      return true;
    open.append(node->child_begin(), node->child_end());
    if (!isa<CallExpr, CXXConstructExpr>(node))
      continue;
    const FunctionDecl *callee = calleeOf(node);
    if (callee && isKnownToReturn(callee))
      continue;
    const auto *method = dyn_cast_or_null<CXXMethodDecl>(callee);
    if (!callee || !callee->hasBody(callee) || (method && method->isVirtual()) || read.size() == MostFunctionsRead)
      return true;
    if (!read.insert(callee).second)
      continue;
    open.push_back(callee->getBody());
    if (const auto *constructor = dyn_cast<CXXConstructorDecl>(callee))
      for (const CXXCtorInitializer *initializer : constructor->inits())
        open.push_back(initializer->getInit());
  }
  return false;
}

} // namespace seqpoint::fix
