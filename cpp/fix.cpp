// Finds the accesses that the engine names, and chooses the operands to move.
#include "fix.h"

#include "clang/AST/ExprCXX.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

constexpr const char *InstantiationsDiffer = "the template's instantiations need different edits";

/// Whether a node runs only after, or only depending on, an earlier operand of its parent.
bool startsRegion(const Tree &tree, const Stmt *node) {
  const Stmt *parent = tree.parent(node);
  if (const auto *binary = dyn_cast<BinaryOperator>(parent))
    return (binary->isLogicalOp() || binary->isCommaOp()) && node == binary->getRHS();
  if (const auto *conditional = dyn_cast<ConditionalOperator>(parent))
    return node != conditional->getCond();
  if (const auto *conditional = dyn_cast<BinaryConditionalOperator>(parent))
    return node == conditional->getFalseExpr();
  return !isa<Expr>(parent);
}

/// Whether a node is known to evaluate its operands once, so that they can move out of it.
bool releasesOperands(const ASTContext &context, const Stmt *node) {
  if (const auto *call = dyn_cast<CallExpr>(node))
    return !call->isUnevaluatedBuiltinCall(context);
  if (const auto *allocation = dyn_cast<CXXNewExpr>(node))
    return !allocation->shouldNullCheckAllocation();
  return isa<ParenExpr, CastExpr, UnaryOperator, BinaryOperator, ConditionalOperator, MemberExpr, ArraySubscriptExpr,
             InitListExpr, CompoundLiteralExpr, CXXConstructExpr, CXXDeleteExpr, CXXThrowExpr,
             CXXStdInitializerListExpr, MaterializeTemporaryExpr, CXXBindTemporaryExpr, ExprWithCleanups,
             CXXRewrittenBinaryOperator>(node);
}

/// Whether the variable may hold an address within what the operand reads. A pointer that is only read is no such.
bool mayPointIntoSource(const Operand &operand) {
  const auto *conversion = dyn_cast<ImplicitCastExpr>(operand.value->IgnoreParens());
  return !isPlainValue(operand.type) && !isSmartPointer(operand.type) &&
         !(conversion && conversion->getCastKind() == CK_LValueToRValue);
}

/// The object of a smart pointer stays where it is when that is moved.
bool movesSmartPointer(const Expr *node) {
  return isa<CXXConstructExpr>(node->IgnoreImplicit()) && isSmartPointer(node->getType());
}

/// Whether an object may take over or copy what the operand points to. Until it has, an exception would leak that.
bool awaitsOwner(const Tree &tree, const Operand &operand, const Expr *other) {
  const auto *owner = dyn_cast<CXXConstructExpr>(tree.parent(operand.whole));
  return owner && operand.type->isPointerType() && isa<CallExpr, CXXNewExpr>(operand.value) &&
         owner->getType().isDestructedType() && !tree.contains(owner, other);
}

/// For the step in `*p++`, the value that is read. Otherwise the node itself.
const Stmt *withItsRead(const Tree &tree, const Stmt *node) {
  const auto above = [&](const Stmt *it) {
    while (isa<ParenExpr>(it = tree.parent(it)))
      ;
    return it;
  };
  const auto *step = dyn_cast<UnaryOperator>(node);
  const auto *star = step && step->isIncrementDecrementOp() ? dyn_cast<UnaryOperator>(above(step)) : nullptr;
  const auto *read = star && star->getOpcode() == UO_Deref ? dyn_cast<ImplicitCastExpr>(above(star)) : nullptr;
  return read && read->getCastKind() == CK_LValueToRValue && read->getType()->isArithmeticType() &&
                 stretchOf(tree.context, read->getSourceRange())
             ? read
             : node;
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
    const auto separates = [&](const Operand &operand, const Expr *moved, const Expr *left) {
      return operand.region == region && tree.contains(operand.whole, moved) && !tree.contains(operand.whole, left);
    };
    const auto dangles = [&](const Operand &operand) {
      return pair.ends_life && !movesSmartPointer(second) && mayPointIntoSource(operand);
    };
    const bool isOvertaken = llvm::any_of(operands, [&](const Operand &it) { return separates(it, second, first); });
    if ((!pair.is_open && !isOvertaken) || (pair.is_check && !mayNotReturn(first)) ||
        llvm::any_of(operands, [&](const Operand &it) { return separates(it, first, second) && !dangles(it); }))
      return;
    const Stmt *node = withItsRead(tree, first);
    for (const Stmt *above = first; above != region; above = tree.parent(above))
      if (!releasesOperands(tree.context, tree.parent(above)) || startsRegion(tree, above))
        node = tree.parent(above);
    const char *reason = nullptr;
    for (; !tree.contains(node, second); node = tree.parent(node)) {
      std::optional<Operand> operand = operandAt(tree, cast<Expr>(node), reason);
      if (operand && dangles(*operand)) {
        reason = "an operand may point into what another frees or moves, so that needs a copy";
      } else if (operand && !tree.contains(operand->whole, second) && !awaitsOwner(tree, *operand, second)) {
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

const Fixer::Index &Fixer::indexOf(Body &body) {
  if (!body.index) {
    body.index.reset(new Index{Tree(body.function)});
    for (const Stmt *node : body.index->tree.below(body.function->getBody()))
      if (const auto *expression = dyn_cast<Expr>(node)) {
        const SeqpointSpan span = locations.span(markedRange(node));
        body.index->starts[{span.line, span.column}].push_back(expression);
      }
  }
  return *body.index;
}

/// A macro gives many nodes one position, and so do implicit conversions. The outermost stands for those within it.
SmallVector<const Expr *, 1> Fixer::nodesAt(const Index &index, const Stmt *top, SeqpointText file,
                                            const SeqpointSpan &span) {
  SmallVector<const Expr *, 1> found;
  for (const Expr *node : index.starts.lookup({span.line, span.column})) {
    if (!index.tree.contains(top, node) || (!found.empty() && index.tree.contains(found.back(), node)))
      continue;
    const SeqpointSpan own = locations.span(markedRange(node));
    if (own.end_line == span.end_line && own.end_column == span.end_column &&
        own.file == tables.string({file.data, file.length}))
      found.push_back(node);
  }
  return found;
}

std::optional<Result> Fixer::fixIn(const Index &index, const SeqpointOrdering &ordering, llvm::StringSet<> &taken) {
  const Tree &tree = index.tree;
  const ArrayRef<SeqpointPair> pairs(ordering.pairs, ordering.pair_count);
  const auto nodesOf = [&](const Stmt *top, uint32_t access) {
    return nodesAt(index, top, ordering.file, ordering.accesses[access]);
  };
  const auto *reported = llvm::find_if(pairs, [](const SeqpointPair &each) { return each.is_reported; });
  if (reported == pairs.end())
    return std::nullopt;
  const Stmt *body = tree.function->getBody();
  const auto firsts = nodesOf(body, reported->first), seconds = nodesOf(body, reported->second);
  if (firsts.empty() != seconds.empty() && tree.isInTemplate())
    return Result{{}, {}, InstantiationsDiffer};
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
    nodes.push_back(nodesOf(root, access));
  Chooser chooser(tree);
  for (const SeqpointPair &pair : llvm::reverse(pairs))
    for (const Expr *first : nodes[pair.first])
      for (const Expr *second : nodes[pair.second])
        chooser.order(first, second, pair);
  std::vector<Operand> &operands = chooser.operands;
  if (chooser.refusal || operands.empty())
    return Result{{}, {}, chooser.refusal ? chooser.refusal : "no variable can take the operand's place"};

  if (llvm::any_of(operands, [&](const Operand &each) { return tree.isInPackExpansion(each.whole); }))
    return Result{{}, {}, "the operand is repeated for each element of a pack"};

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
  if (sources.isInSystemHeader(start))
    return Result{{}, {}, "the code is in a system header"};
  return rewrite(tree, root, operands, mixesDeclarations(compiler));
}

SeqpointFix Fixer::fix(const SeqpointOrdering &ordering) {
  // Under a caret Clang leaves out the hints that have several lines, and the rest would mislead.
  const DiagnosticOptions &options = compiler.getDiagnosticOpts();
  if (options.ShowCarets && !options.ShowParseableFixits)
    return {};
  if (bodies.empty())
    for (uint32_t symbol = 0, count = tables.view().symbol_count; symbol < count; ++symbol)
      if (const auto *function = dyn_cast_or_null<FunctionDecl>(tables.declaration(symbol));
          function && tables.hasBody(symbol) && function->getBody())
        bodies.push_back({function, locations.span(function->getBody()->getSourceRange())});
  std::optional<Result> agreed;
  // A file that is included twice has a body for each time.
  llvm::DenseMap<SourceLocation, llvm::StringSet<>> given;
  const uint32_t file = tables.string({ordering.file.data, ordering.file.length});
  for (Body &body : bodies) {
    if (body.span.file != file || ordering.line < body.span.line || ordering.line > body.span.end_line)
      continue;
    const SourceLocation owner = body.function->getBody()->getBeginLoc();
    llvm::StringSet<> taken = names.lookup(owner);
    const std::optional<Result> result = fixIn(indexOf(body), ordering, taken);
    if (!result)
      continue;
    if (!agreed || (result->refusal && !agreed->refusal))
      agreed = result;
    else if (!agreed->refusal && agreed->edits != result->edits)
      agreed = Result{{}, {}, InstantiationsDiffer};
    given[owner] = std::move(taken);
  }
  last = agreed.value_or(Result{});
  if (!last.edits.empty())
    for (auto &entry : given)
      names[entry.first] = std::move(entry.second);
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
