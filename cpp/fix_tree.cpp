// Finds the way up a body's tree, and from its nodes to the text of the file.
#include "fix.h"

#include "clang/AST/ExprCXX.h"
#include "clang/Lex/Lexer.h"

using namespace clang;

namespace seqpoint::fix {

Tree::Tree(const FunctionDecl *function) : function(function), context(function->getASTContext()) {
  std::vector<std::pair<const Stmt *, const Stmt *>> open{{function->getBody(), nullptr}};
  while (!open.empty()) {
    const auto [node, above] = open.back();
    open.pop_back();
    const unsigned index = nodes.size();
    if (!node || !entries.try_emplace(node, Entry{above, index, index + 1}).second)
      continue;
    nodes.push_back(node);
    const auto *lambda = dyn_cast<LambdaExpr>(node);
    const size_t start = open.size();
    for (const Stmt *child : node->children())
      if (!lambda || child != lambda->getBody())
        open.push_back({child, node});
    std::reverse(open.begin() + start, open.end());
  }
  for (const Stmt *node : llvm::reverse(nodes))
    if (const Entry entry = entries.lookup(node); entry.parent)
      entries[entry.parent].end = std::max(entries[entry.parent].end, entry.end);
}

bool Tree::contains(const Stmt *outer, const Stmt *inner) const {
  const Entry a = entries.lookup(outer), b = entries.lookup(inner);
  return a.first <= b.first && b.first < a.end;
}

const Stmt *Tree::commonAncestor(const Stmt *a, const Stmt *b) const {
  while (a && !contains(a, b))
    a = parent(a);
  return a;
}

ArrayRef<const Stmt *> Tree::below(const Stmt *node) const {
  const Entry entry = entries.lookup(node);
  return ArrayRef<const Stmt *>(nodes).slice(entry.first, entry.end - entry.first);
}

bool Tree::isInTemplate() const {
  for (const DeclContext *scope = function; scope; scope = scope->getParent())
    if (const auto *each = dyn_cast<FunctionDecl>(scope); each && each->isTemplateInstantiation())
      return true;
  return false;
}

bool Tree::isInPackExpansion(const Stmt *node) const {
  const FunctionDecl *pattern = function->getTemplateInstantiationPattern();
  if (!pattern || !pattern->getBody())
    return false;
  const SourceManager &sources = context.getSourceManager();
  return llvm::any_of(Tree(pattern).nodes, [&](const Stmt *each) {
    if (!isa<PackExpansionExpr, CXXFoldExpr>(each))
      return false;
    const CharSourceRange range = sources.getExpansionRange(each->getSourceRange());
    return sources.isPointWithin(sources.getExpansionLoc(node->getBeginLoc()), range.getBegin(), range.getEnd());
  });
}

const FunctionDecl *calleeOf(const Stmt *node) {
  if (const auto *construction = dyn_cast<CXXConstructExpr>(node))
    return construction->getConstructor();
  const auto *call = dyn_cast<CallExpr>(node);
  return call ? call->getDirectCallee() : nullptr;
}

std::optional<Stretch> stretchOf(const ASTContext &context, SourceRange range) {
  const SourceManager &sources = context.getSourceManager();
  const LangOptions &language = context.getLangOpts();
  SourceLocation first = range.getBegin(), last = range.getEnd();
  if (range.isInvalid() || (first.isMacroID() && !Lexer::isAtStartOfMacroExpansion(first, sources, language, &first)) ||
      (last.isMacroID() && !Lexer::isAtEndOfMacroExpansion(last, sources, language, &last)))
    return std::nullopt;
  const auto begin = sources.getDecomposedLoc(first), end = sources.getDecomposedLoc(last);
  if (begin.first != end.first || end.second < begin.second)
    return std::nullopt;
  return Stretch{begin.first, begin.second, end.second + Lexer::MeasureTokenLength(last, sources, language)};
}

} // namespace seqpoint::fix
