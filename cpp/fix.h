// Rewrites an expression so that its accesses are made in the order that the engine asks for.
#pragma once

#include "locations.h"

#include "clang/Frontend/CompilerInstance.h"
#include "llvm/ADT/StringSet.h"

#include <optional>

namespace seqpoint::fix {

/// A function's body, without those of its lambdas.
class Tree {
public:
  explicit Tree(const clang::FunctionDecl *function);

  const clang::Stmt *parent(const clang::Stmt *node) const { return entries.lookup(node).parent; }
  bool contains(const clang::Stmt *outer, const clang::Stmt *inner) const;
  const clang::Stmt *commonAncestor(const clang::Stmt *a, const clang::Stmt *b) const;
  /// In pre-order.
  llvm::ArrayRef<const clang::Stmt *> below(const clang::Stmt *node) const;

  const clang::FunctionDecl *function;
  clang::ASTContext &context;

private:
  struct Entry {
    const clang::Stmt *parent;
    unsigned first, end;
  };
  llvm::DenseMap<const clang::Stmt *, Entry> entries;
  std::vector<const clang::Stmt *> nodes;
};

/// Bytes of a file.
struct Stretch {
  clang::FileID file;
  unsigned begin, end;
};

/// None if the range is only a part of what a macro expands to.
std::optional<Stretch> stretchOf(const clang::ASTContext &context, clang::SourceRange range);

/// An operand that moves into a variable.
struct Operand {
  /// With its parentheses and implicit conversions, and without them.
  const clang::Expr *whole, *value;
  Stretch replaced, text;
  clang::QualType type;
  /// Whether its user takes it by a reference to const, or as an rvalue.
  bool isBound = false, isMoved = false;
  /// It moves to the start of this: the full expression, or a part that runs only after another.
  const clang::Expr *region = nullptr;
  unsigned rank = 0;
  std::string name{};
};

struct Edit {
  unsigned begin, end;
  std::string text;
  bool operator==(const Edit &other) const { return begin == other.begin && end == other.end && text == other.text; }
};

/// Edits in ascending order, or why there are none.
struct Result {
  clang::FileID file{};
  std::vector<Edit> edits{};
  const char *refusal = nullptr;
};

/// The operand that a node stands for. If a variable cannot take its place, `refusal` may say why.
std::optional<Operand> operandAt(const Tree &tree, const clang::Expr *node, const char *&refusal);
/// A name that hides nothing and is not in `taken`.
std::string nameFor(const Tree &tree, const Operand &operand, const llvm::StringSet<> &taken);
/// The operands are in the order in which they are to run.
Result rewrite(const Tree &tree, const clang::Expr *root, llvm::ArrayRef<Operand> operands, bool mixesDeclarations);

class Fixer {
public:
  Fixer(clang::CompilerInstance &compiler, Tables &tables, Locations &locations)
      : compiler(compiler), tables(tables), locations(locations) {}

  SeqpointFix fix(const SeqpointOrdering &ordering);
  /// The last fix, as Clang shows it.
  std::vector<clang::FixItHint> hints() const;

private:
  bool isAt(clang::SourceRange range, SeqpointText file, const SeqpointSpan &span);
  /// None if the function does not hold the expression.
  std::optional<Result> fixIn(const Tree &tree, const SeqpointOrdering &ordering, llvm::StringSet<> &taken);

  clang::CompilerInstance &compiler;
  Tables &tables;
  Locations &locations;
  /// The names that earlier fixes have given, by where the function's body starts.
  llvm::DenseMap<clang::SourceLocation, llvm::StringSet<>> names;
  Result last;
  std::vector<SeqpointEdit> lent;
};

} // namespace seqpoint::fix
