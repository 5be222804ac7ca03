// Finds the accesses that the engine names, and chooses the operands to move.
#include "fix.h"

#include "clang/AST/ExprCXX.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

/// Whether a node runs only after, or only depending on, an earlier operand of its parent.
bool startsRegion(const Tree &tree, const Stmt *node) {
  const Stmt *parent = tree.parent(node);
  if (const auto *binary = dyn_cast<BinaryOperator>(parent))
    return (binary->isLogicalOp() || binary->isCommaOp()) && node == binary->getRHS();
  if (const auto *conditional = dyn_cast<ConditionalOperator>(parent))
    return node != conditional->getCond();
  return !isa<Expr>(parent);
}

/// Whether a node is known to evaluate its operands once, so that they can move out of it.
bool releasesOperands(const ASTContext &context, const Stmt *node) {
  if (const auto *call = dyn_cast<CallExpr>(node))
    return !call->isUnevaluatedBuiltinCall(context);
  return isa<ParenExpr, CastExpr, UnaryOperator, BinaryOperator, ConditionalOperator, MemberExpr, ArraySubscriptExpr,
             InitListExpr, CompoundLiteralExpr, CXXConstructExpr, CXXNewExpr, CXXThrowExpr, CXXStdInitializerListExpr,
             MaterializeTemporaryExpr, CXXBindTemporaryExpr, ExprWithCleanups, CXXRewrittenBinaryOperator>(node);
}

class Chooser {
public:
  explicit Chooser(const Tree &tree) : tree(tree) {}

  /// Makes `first` run before `second`, given the choices for all later accesses.
  void order(const Expr *first, const Expr *second, const SeqpointPair &pair) {
    const Stmt *region = tree.commonAncestor(first, second);
    const bool isNested = region == first || region == second;
    if (isNested && (!pair.is_reported || first == region))
      return fail(pair.is_reported, "the operands are within a macro");
    if (!isa<Expr>(region))
      return fail(pair.is_reported, "the accesses are in a statement expression");
    while (!startsRegion(tree, region))
      region = tree.parent(region);
    const auto separates = [&](const Expr *moved, const Expr *left) {
      return llvm::any_of(operands, [&](const Operand &each) {
        return each.region == region && tree.contains(each.whole, moved) && !tree.contains(each.whole, left);
      });
    };
    const bool isOvertaken = separates(second, first);
    if ((!pair.is_open && !isOvertaken) || separates(first, second))
      return;
    const Stmt *node = first;
    for (const Stmt *above = first; above != region; above = tree.parent(above))
      if (!releasesOperands(tree.context, tree.parent(above)) || startsRegion(tree, above))
        node = tree.parent(above);
    const char *reason = nullptr;
    for (; !tree.contains(node, second); node = tree.parent(node)) {
      std::optional<Operand> operand = operandAt(tree, cast<Expr>(node), reason);
      if (operand && !tree.contains(operand->whole, second)) {
        operand->region = cast<Expr>(region);
        operands.push_back(*operand);
        return;
      }
    }
    fail(pair.is_reported || isOvertaken, reason ? reason : "no variable can take the operand's place");
  }

  std::vector<Operand> operands;
  const char *refusal = nullptr;

private:
  /// A pair that nothing depends on may stay open.
  void fail(bool matters, const char *reason) { refusal = matters && !refusal ? reason : refusal; }

  const Tree &tree;
};

bool mixesDeclarations(const CompilerInstance &compiler) {
  bool isAllowed = true;
  for (StringRef warning : compiler.getDiagnosticOpts().Warnings)
    if (warning.consume_back("declaration-after-statement") && warning != "no-error=")
      isAllowed = warning == "no-";
  return isAllowed && compiler.getLangOpts().C99;
}

} // namespace

bool Fixer::isAt(SourceRange range, SeqpointText file, const SeqpointSpan &span) {
  const SeqpointSpan own = locations.span(range);
  return own.line == span.line && own.column == span.column && own.end_line == span.end_line &&
         own.end_column == span.end_column && own.file == tables.string({file.data, file.length});
}

std::optional<Result> Fixer::fixIn(const Tree &tree, const SeqpointOrdering &ordering, llvm::StringSet<> &taken) {
  const ArrayRef<SeqpointPair> pairs(ordering.pairs, ordering.pair_count);
  // A macro gives many nodes one position, and so do implicit conversions. The outermost stands for those within it.
  const auto nodesAt = [&](const Stmt *top, uint32_t access) {
    SmallVector<const Expr *, 1> found;
    for (const Stmt *node : tree.below(top))
      if (isa<Expr>(node) && (found.empty() || !tree.contains(found.back(), node)) &&
          isAt(markedRange(node), ordering.file, ordering.accesses[access]))
        found.push_back(cast<Expr>(node));
    return found;
  };
  const auto *reported = llvm::find_if(pairs, [](const SeqpointPair &each) { return each.is_reported; });
  if (reported == pairs.end())
    return std::nullopt;
  const Stmt *body = tree.function->getBody();
  const auto firsts = nodesAt(body, reported->first), seconds = nodesAt(body, reported->second);
  if (firsts.empty() || seconds.empty())
    return std::nullopt;
  const auto *root = dyn_cast<Expr>(tree.commonAncestor(firsts.front(), seconds.back()));
  if (!root)
    return Result{{}, {}, "the operands are within a macro"};
  while (const auto *above = dyn_cast<Expr>(tree.parent(root)))
    root = above;
  for (const Stmt *above = root; above; above = tree.parent(above))
    if (isa<CapturedStmt>(above))
      return Result{{}, {}, "threads might share the variable"};

  std::vector<SmallVector<const Expr *, 1>> nodes;
  for (uint32_t access = 0; access < ordering.access_count; ++access)
    nodes.push_back(nodesAt(root, access));
  Chooser chooser(tree);
  for (const SeqpointPair &pair : llvm::reverse(pairs))
    for (const Expr *first : nodes[pair.first])
      for (const Expr *second : nodes[pair.second])
        chooser.order(first, second, pair);
  std::vector<Operand> &operands = chooser.operands;
  if (chooser.refusal || operands.empty())
    return Result{{}, {}, chooser.refusal ? chooser.refusal : "no variable can take the operand's place"};

  for (Operand &operand : operands)
    for (uint32_t access = 0; access < nodes.size(); ++access)
      if (llvm::any_of(nodes[access], [&](const Expr *node) { return tree.contains(operand.whole, node); }))
        operand.rank = access;
  llvm::stable_sort(operands, [&](const Operand &a, const Operand &b) {
    return std::pair(a.rank, tree.below(a.whole).size()) < std::pair(b.rank, tree.below(b.whole).size());
  });
  for (Operand &operand : operands)
    taken.insert(operand.name = nameFor(tree, operand, taken));
  const SourceManager &sources = compiler.getSourceManager();
  const SourceLocation start = sources.getComposedLoc(operands[0].replaced.file, operands[0].replaced.begin);
  if (StringRef(sources.getPresumedLoc(start).getFilename()) != sources.getPresumedLoc(start, false).getFilename())
    return Result{{}, {}, "the code is generated from another file"};
  return rewrite(tree, root, operands, mixesDeclarations(compiler));
}

SeqpointFix Fixer::fix(const SeqpointOrdering &ordering) {
  // Under a caret Clang leaves out the hints that have several lines, and the rest would mislead.
  const DiagnosticOptions &options = compiler.getDiagnosticOpts();
  if (options.ShowCarets && !options.ShowParseableFixits)
    return {};
  std::optional<Result> agreed;
  llvm::StringSet<> given;
  SourceLocation owner;
  for (uint32_t symbol = 0, count = tables.view().symbol_count; symbol < count; ++symbol) {
    const auto *function = dyn_cast_or_null<FunctionDecl>(tables.declaration(symbol));
    const Stmt *body = function && tables.hasBody(symbol) ? function->getBody() : nullptr;
    if (!body)
      continue;
    const SeqpointSpan span = locations.span(body->getSourceRange());
    if (span.file != tables.string({ordering.file.data, ordering.file.length}) || ordering.line < span.line ||
        ordering.line > span.end_line)
      continue;
    llvm::StringSet<> taken = names.lookup(body->getBeginLoc());
    const std::optional<Result> result = fixIn(Tree(function), ordering, taken);
    if (!result)
      continue;
    if (!agreed || (result->refusal && !agreed->refusal))
      agreed = result;
    else if (!agreed->refusal && agreed->edits != result->edits)
      agreed = Result{{}, {}, "the template's instantiations need different edits"};
    given = std::move(taken);
    owner = body->getBeginLoc();
  }
  last = agreed.value_or(Result{});
  if (!last.edits.empty())
    names[owner] = std::move(given);
  lent.clear();
  for (const Edit &edit : last.edits)
    lent.push_back({edit.begin, edit.end, {edit.text.data(), edit.text.size()}});
  const StringRef refusal = last.refusal ? last.refusal : "";
  return {lent.data(), uint32_t(lent.size()), {refusal.data(), refusal.size()}};
}

std::vector<FixItHint> Fixer::hints() const {
  const auto at = [&](unsigned offset) { return compiler.getSourceManager().getComposedLoc(last.file, offset); };
  std::vector<FixItHint> all;
  for (const Edit &edit : last.edits)
    all.push_back(FixItHint::CreateReplacement(CharSourceRange::getCharRange(at(edit.begin), at(edit.end)), edit.text));
  return all;
}

} // namespace seqpoint::fix
