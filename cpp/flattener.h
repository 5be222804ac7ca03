// Turns one function's body, or one variable's initializer, into flat nodes.
#pragma once

#include "tables.h"

#include "clang/AST/ExprCXX.h"
#include "clang/AST/StmtCXX.h"
#include "llvm/ADT/PointerUnion.h"

namespace seqpoint {

/// Where a node is in the source.
using Origin = llvm::PointerUnion<const clang::Stmt *, const clang::Decl *>;

class Flattener {
public:
  explicit Flattener(Tables &tables) : tables(tables), context(tables.context) {}

  /// Replaces the previous body. The same symbol always gives the same nodes.
  SeqpointBody flatten(uint32_t symbol);
  Origin origin(SeqpointHandle handle);

private:
  using Slot = uint32_t;

  /// A node still to be filled. A work list takes the place of recursion, so that no depth overflows the stack.
  struct Task {
    const clang::Stmt *source = nullptr;
    /// The use of a default argument or a binding, which stands for the position of everything in it.
    const clang::Stmt *use = nullptr;
    Slot slot = 0;
    /// In an aggregate's default member initializer, `this` is not the function's.
    bool foreignThis = false;
  };

  // These run for every node, and mostly with a constant count.
  [[gnu::always_inline]] Slot addNodes(size_t count, Origin origin) {
    const Slot first = nodeCount;
    nodeCount += count;
    if (count > 0 && nodeCount > nodes.size())
      makeRoom();
    std::fill_n(nodes.data() + first, count,
                SeqpointNode{0, 0, 0, 0, SEQPOINT_NONE, SEQPOINT_NONE, 0, KIND_EMPTY, OPERATOR_NONE});
    std::fill_n(origins.data() + first, count, origin);
    return first;
  }
  /// Makes `slot` a node with room for `count` children, and returns the first of them.
  [[gnu::always_inline]] Slot open(Slot slot, SeqpointKind kind, size_t count = 0) {
    SeqpointNode &node = nodes[slot];
    node.first_child = nodeCount;
    node.child_count = count;
    node.kind = kind;
    return addNodes(count, origins[slot]);
  }
  [[gnu::always_inline]] void open(Slot slot, SeqpointKind kind, llvm::ArrayRef<const clang::Stmt *> children) {
    const Slot first = open(slot, kind, children.size());
    for (size_t child = children.size(); child-- > 0;)
      defer(first + child, children[child]);
  }
  [[gnu::always_inline]] void defer(Slot slot, const clang::Stmt *source) {
    if (source)
      tasks.push_back({source, task.use, slot, task.foreignThis});
  }
  [[gnu::always_inline]] void setCategory(Slot slot, const clang::Expr *expression) {
    const clang::QualType type = expression->getType();
    nodes[slot].flags = (nodes[slot].flags & ~NODE_GLVALUE) | (expression->isGLValue() ? NODE_GLVALUE : 0) |
                        (expression->isXValue() ? NODE_XVALUE : 0) |
                        (!type.isNull() && type.isConstQualified() ? NODE_CONST : 0);
  }

  // flattener.cpp
  void makeRoom();
  void function(const clang::FunctionDecl *function);
  /// Returns the slot for the object.
  Slot base(Slot slot, const clang::CXXRecordDecl *derived, const clang::CXXRecordDecl *base, bool isVirtual);
  void memberInitializer(Slot slot, const clang::CXXCtorInitializer *initializer);
  uint32_t local(const clang::VarDecl *variable);
  uint32_t addLocal(uint32_t name, clang::QualType type);
  void localNode(Slot slot, uint32_t index);
  void variable(Slot slot, const clang::VarDecl *variable);
  void capture(Slot slot, const clang::FieldDecl *field, const clang::NamedDecl *captured);
  void thisPointer(Slot slot);
  void partOfThis(Slot part, Slot object);
  Slot member(Slot slot, SeqpointKind kind, const clang::FieldDecl *field);

  // statements.cpp
  void statement(Slot slot, const clang::Stmt *statement);
  Slot after(Slot slot, llvm::ArrayRef<const clang::Stmt *> preamble);
  void declaration(Slot slot, const clang::Decl *declaration);
  void initialize(Slot slot, const clang::VarDecl *variable);

  // destructors.cpp
  /// The destructor of `type`, if it runs any of the program's own code.
  const clang::CXXDestructorDecl *destructorOf(clang::QualType type);
  /// Returns the slot for the object.
  Slot openCleanup(Slot slot, const clang::FunctionDecl *function);
  void cleanup(Slot slot, const clang::VarDecl *variable);
  bool needsCleanup(const clang::VarDecl *variable);
  void destroyParts(Slot slot, const clang::CXXRecordDecl *record);
  void setHelper(Slot slot, const clang::FunctionDecl *helper);

  // expressions.cpp
  void expression(Slot slot, const clang::Expr *expression);
  [[gnu::always_inline]] inline const clang::Expr *standsFor(const clang::Expr *expression);
  [[gnu::always_inline]] inline void operation(Slot slot, const clang::Expr *expression);
  bool fold(Slot slot, const clang::Expr *expression);
  void constant(Slot slot, int64_t value);
  void literal(Slot slot, const clang::Expr *expression);
  void reference(Slot slot, const clang::Expr *expression, const clang::ValueDecl *declaration);
  void memberAccess(Slot slot, const clang::MemberExpr *access);
  void part(Slot slot, const clang::Expr *whole, uint64_t offset, llvm::StringRef name);
  void vectorElements(Slot slot, const clang::ExtVectorElementExpr *elements);
  void conversion(Slot slot, const clang::CastExpr *cast);
  void load(Slot slot, const clang::Expr *lvalue);
  void baseConversion(Slot slot, const clang::CastExpr *cast);
  void unary(Slot slot, const clang::UnaryOperator *unary);
  void binary(Slot slot, const clang::BinaryOperator *binary);
  void withSizes(Slot slot, SeqpointKind kind, const clang::Expr *first, clang::QualType type);
  void unknown(Slot slot, const clang::Expr *expression);

  // calls.cpp
  void call(Slot slot, const clang::CallExpr *call);
  bool builtinCall(Slot slot, const clang::CallExpr *call);
  void builtinOperation(Slot slot, llvm::StringRef name, llvm::ArrayRef<const clang::Expr *> arguments);
  void atomic(Slot slot, const clang::AtomicExpr *atomic);
  Slot openCall(Slot slot, SeqpointKind kind, llvm::ArrayRef<const clang::Expr *> arguments,
                const clang::FunctionDecl *target = nullptr);
  void functionNode(Slot slot, uint32_t symbol);
  void method(Slot slot, const clang::CXXMethodDecl *method, const clang::Expr *dispatchedOn);
  void construct(Slot slot, const clang::CXXConstructExpr *construction);
  void passParametersOn(Slot slot, SeqpointKind kind, const clang::FunctionDecl *callee);
  void allocation(Slot slot, const clang::CXXNewExpr *allocation);
  void await(Slot slot, const clang::CoroutineSuspendExpr *suspension);

  // aggregates.cpp
  void list(Slot slot, clang::QualType type, llvm::ArrayRef<const clang::Expr *> values,
            const clang::FieldDecl *unionMember);
  void lambda(Slot slot, const clang::LambdaExpr *lambda);

  Tables &tables;
  clang::ASTContext &context;
  uint32_t current = SEQPOINT_NONE;
  uint32_t parameterCount = 0;
  Task task;
  llvm::SmallVector<Task, 0> tasks;
  /// Both lists keep their length from body to body, and this many are in use.
  uint32_t nodeCount = 0;
  llvm::SmallVector<SeqpointNode, 0> nodes;
  llvm::SmallVector<Origin, 0> origins;
  std::vector<SeqpointLocal> locals;
  std::vector<uint32_t> overridden;
  /// Keyed by a variable, or by the placeholder for an awaiter.
  llvm::DenseMap<const void *, uint32_t> localIds;
  llvm::DenseMap<const clang::Decl *, const clang::FieldDecl *> captures;
  const clang::FieldDecl *capturedThis = nullptr;
  bool hasThis = false;
  /// The origins of the bodies that were flattened again for a finding. The next finding may be in them too.
  llvm::DenseMap<uint32_t, std::vector<Origin>> keptOrigins;
};

} // namespace seqpoint
