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
  bool isInTemplate() const;
  /// Whether the node's text stands once for each element of a pack.
  bool isInPackExpansion(const clang::Stmt *node) const;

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

/// What a call or a construction runs. Null for any other node, and for a call through a pointer.
const clang::FunctionDecl *calleeOf(const clang::Stmt *node);
/// Whether it may throw, or end the program.
bool mayNotReturn(const clang::Expr *call);

/// What the text of a stretch means for that which follows it, in any configuration.
struct Approach {
  unsigned lastToken = 0;
  bool hasDirective = false, endsWithDirective = false;
  /// Whether what follows may be the rest of a statement, or belong to a pragma.
  bool mayContinue = false;
  /// Whether the stretch ends within an #if that it starts, and whether it ends a branch of one that it starts in.
  bool entersGroup = false, leavesGroup = false;
};
Approach approach(const clang::ASTContext &context, Stretch stretch);

bool isMap(clang::QualType type);
bool isSmartPointer(clang::QualType type);
/// Whether it points to nothing that it does not own, and no program can tell when it is destroyed.
bool isPlainValue(clang::QualType type);
/// Whether no program can tell that it was moved once more.
bool movesUnseen(clang::QualType type);
/// Whether the type, as Clang prints it, means the same in any function.
bool readsAlikeEverywhere(clang::QualType type);
bool isLocalType(clang::QualType type);
/// A declaration of `name`. None if the type cannot be named in the function.
std::optional<std::string> spell(const Tree &tree, clang::QualType type, llvm::StringRef name);

/// An operand that moves into a variable.
struct Operand {
  /// With its parentheses and implicit conversions, and without them.
  const clang::Expr *whole, *value;
  Stretch replaced, text;
  clang::QualType type;
  /// Whether it is a temporary whose address its user may see.
  bool isTemporary = false;
  /// Whether a program can tell when that is destroyed, so that the variable must end with the statement.
  bool isScoped = false;
  /// Whether the type is not that of its text, so that `auto` will not do.
  bool isConverted = false;
  /// What keeps the choice among overloads as it was.
  bool isConst = false, isMoved = false;
  /// Whether another overload could take a variable of its type.
  bool isOverloaded = false;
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
  /// A function's nodes in pre-order, by the line and column at which they are marked.
  struct Index {
    Tree tree;
    llvm::DenseMap<std::pair<uint32_t, uint32_t>, llvm::SmallVector<const clang::Expr *, 2>> starts{};
  };
  struct Body {
    const clang::FunctionDecl *function;
    SeqpointSpan span;
    std::unique_ptr<Index> index{};
  };

  const Index &indexOf(Body &body);
  llvm::SmallVector<const clang::Expr *, 1> nodesAt(const Index &index, const clang::Stmt *top, SeqpointText file,
                                                    const SeqpointSpan &span);
  /// None if the function does not hold the expression.
  std::optional<Result> fixIn(const Index &index, const SeqpointOrdering &ordering, llvm::StringSet<> &taken);

  clang::CompilerInstance &compiler;
  Tables &tables;
  Locations &locations;
  /// Listed at the first request.
  std::vector<Body> bodies;
  /// The names that earlier fixes have given, by where the function's body starts.
  llvm::DenseMap<clang::SourceLocation, llvm::StringSet<>> names;
  Result last;
  std::vector<SeqpointEdit> lent;
};

} // namespace seqpoint::fix
