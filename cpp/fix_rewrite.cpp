// Writes the variables' declarations, and puts their names in place of the operands.
#include "fix.h"

#include "clang/AST/ExprCXX.h"
#include "clang/AST/StmtCXX.h"
#include "clang/Lex/Lexer.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

/// Where the operands of the full expression itself go. Those of its later parts are always `Inline`.
enum class Placement {
  /// `int a = f(); use(a, g());`
  Declared,
  /// The same, in new braces.
  Braced,
  /// `int a; ... a = f(); use(a, g());`
  Assigned,
  /// `int a; ... while (a = f(), use(a, g()))`
  Inline,
};

class Rewriter {
public:
  Rewriter(const Tree &tree, const Expr *root, ArrayRef<Operand> operands, bool mixesDeclarations)
      : tree(tree), context(tree.context), language(context.getLangOpts()), root(root), operands(operands),
        mixesDeclarations(mixesDeclarations), file(operands.front().replaced.file),
        text(context.getSourceManager().getBufferData(file)) {
    const size_t end = std::min(text.find_first_of("\r\n", operands.front().replaced.begin), text.size());
    newline = text.substr(end, 2) == "\r\n" ? "\r\n" : text.substr(end, 1) == "\r" ? "\r" : "\n";
  }

  Result run() {
    const Stmt *statement = enclosingStatement();
    Placement placement = place(statement);
    if (llvm::any_of(operands, [](const Operand &each) { return each.isScoped; }))
      placement = confine(statement, placement);
    std::vector<std::string> early, before;
    for (const Operand &operand : operands) {
      const bool isOwnStatement = operand.region == root && placement != Placement::Inline;
      if (!isOwnStatement || placement == Placement::Assigned)
        early.push_back(bareDeclaration(operand));
      if (isOwnStatement)
        before.push_back((placement == Placement::Assigned ? operand.name : declaration(operand)) + " = " +
                         movedText(operand) + ";");
    }
    isRootInline = placement == Placement::Inline;
    if (!early.empty())
      declareEarly(early);
    if (!before.empty() && placement == Placement::Braced)
      brace(statement, before);
    else if (!before.empty())
      insertBefore(stretch(statement)->begin, before);
    std::vector<Edit> inner;
    addEdits(root, nullptr, inner);
    edits.insert(edits.end(), inner.begin(), inner.end());
    sort(edits);
    if (isSplitByDirective(statement) ||
        llvm::any_of(operands, [&](const Operand &each) { return each.replaced.file != file; }))
      refuse("a preprocessor directive stands within the expression");
    if (tree.function->isConstexpr() && (!language.CPlusPlus14 || (!early.empty() && !language.CPlusPlus20)))
      refuse("a constexpr function cannot have such a variable in this standard");
    return refusal ? Result{{}, {}, refusal} : Result{file, std::move(edits), nullptr};
  }

private:
  void refuse(const char *reason) { refusal = refusal ? refusal : reason; }

  static void sort(std::vector<Edit> &all) {
    llvm::stable_sort(all, [](const Edit &a, const Edit &b) { return a.begin < b.begin; });
  }

  std::optional<Stretch> stretch(const Stmt *node) const {
    const std::optional<Stretch> found = stretchOf(context, node->getSourceRange());
    return found && found->file == file ? found : std::nullopt;
  }

  size_t lineStart(size_t at) const { return text.find_last_of("\r\n", at) + 1; }
  size_t lineEnd(size_t at) const { return std::min(text.find_first_of("\r\n", at), text.size()); }
  bool startsLine(size_t at) const { return text.slice(lineStart(at), at).trim().empty(); }

  std::string indentation(size_t at) const {
    return text.substr(lineStart(at)).take_while([](char each) { return each == ' ' || each == '\t'; }).str();
  }

  /// The line of the last text before `at`, up to there.
  StringRef previousLine(size_t at) const {
    const size_t end = text.take_front(at).rtrim().size();
    return text.slice(lineStart(end), end);
  }

  bool hasDirective(const Stmt *node) const {
    const SourceManager &sources = context.getSourceManager();
    const CharSourceRange range = sources.getExpansionRange(node->getSourceRange());
    const size_t end = sources.getFileOffset(range.getEnd());
    for (size_t at = text.find('#', sources.getFileOffset(range.getBegin())); at < end; at = text.find('#', at + 1))
      if (startsLine(at))
        return true;
    return false;
  }

  /// Whether another build may see more or less of the expression, or the statement's start without it.
  bool isSplitByDirective(const Stmt *statement) const {
    const SourceManager &sources = context.getSourceManager();
    const auto next = Lexer::findNextToken(sources.getExpansionRange(root->getEndLoc()).getEnd(), sources, language);
    if (hasDirective(root) || (next && next->is(tok::hash)))
      return true;
    if (statement)
      return between(statement, root).hasDirective;
    const CompoundStmt *block = blockAround(root);
    return block && between(block, root).endsWithDirective;
  }

  /// The statement that evaluates the expression once, before all else. Null if there is none.
  const Stmt *enclosingStatement() const {
    const Stmt *node = root, *user = tree.parent(root);
    if (const auto *declarations = dyn_cast<DeclStmt>(user)) {
      const auto *first = dyn_cast<VarDecl>(*declarations->decl_begin());
      const bool mentionsItself = llvm::any_of(tree.below(root), [&](const Stmt *each) {
        const auto *reference = dyn_cast<DeclRefExpr>(each);
        return reference && reference->getDecl() == first;
      });
      if (!first || first->getInit() != root || !first->hasLocalStorage() || mentionsItself)
        return nullptr;
      node = user;
      user = tree.parent(user);
    }
    if (const auto *branch = dyn_cast<IfStmt>(user); branch && node != branch->getThen() && node != branch->getElse())
      return node == *branch->child_begin() ? user : nullptr;
    if (const auto *choice = dyn_cast<SwitchStmt>(user); choice && node != choice->getBody())
      return node == *choice->child_begin() ? user : nullptr;
    if (const auto *loop = dyn_cast<ForStmt>(user); loop && node != loop->getBody())
      return node == loop->getInit() ? user : nullptr;
    if (const auto *loop = dyn_cast<WhileStmt>(user))
      return node == loop->getBody() ? node : nullptr;
    if (const auto *loop = dyn_cast<DoStmt>(user))
      return node == loop->getBody() ? node : nullptr;
    if (const auto *loop = dyn_cast<CXXForRangeStmt>(user); loop && node != loop->getBody())
      return node == (loop->getInit() ? loop->getInit() : loop->getRangeStmt()) ? user : nullptr;
    if (isa<ReturnStmt, CoreturnStmt>(user))
      return isa<AttributedStmt>(tree.parent(user)) ? tree.parent(user) : user;
    return isa<CompoundStmt, IfStmt, SwitchStmt, ForStmt, CXXForRangeStmt, SwitchCase, LabelStmt>(user) ? node
                                                                                                        : nullptr;
  }

  /// The innermost block around a node whose braces are written in the file.
  const CompoundStmt *blockAround(const Stmt *node) const {
    while ((node = tree.parent(node)))
      if (const auto *block = dyn_cast<CompoundStmt>(node); block && block->getLBracLoc().isFileID() && stretch(block))
        return block;
    return nullptr;
  }

  unsigned offset(SourceLocation location) const {
    const SourceManager &sources = context.getSourceManager();
    return sources.getFileOffset(sources.getExpansionLoc(location));
  }

  Approach between(const Stmt *outer, const Stmt *inner) const {
    return approach(context, {file, offset(outer->getBeginLoc()), offset(inner->getBeginLoc())});
  }

  /// The last token of the head that a statement is the body of. Invalid if it is none.
  SourceLocation headEnd(const Stmt *statement) const {
    const Stmt *owner = tree.parent(statement);
    if (const auto *branch = dyn_cast<IfStmt>(owner))
      return statement == branch->getElse() ? branch->getElseLoc() : branch->getRParenLoc();
    if (const auto *loop = dyn_cast<ForStmt>(owner))
      return loop->getRParenLoc();
    if (const auto *loop = dyn_cast<CXXForRangeStmt>(owner))
      return loop->getRParenLoc();
    if (const auto *loop = dyn_cast<WhileStmt>(owner))
      return loop->getRParenLoc();
    return isa<DoStmt>(owner) ? owner->getBeginLoc() : SourceLocation();
  }

  /// Whether a directive or an empty macro may, in another build, make the statement a part of something else.
  bool mayBelongElsewhere(const Stmt *statement) const {
    const CompoundStmt *block = blockAround(statement);
    if (!block)
      return true;
    const Approach before = between(block, statement);
    const SourceLocation head = headEnd(statement);
    return head.isValid() ? before.lastToken != offset(context.getSourceManager().getExpansionRange(head).getEnd())
                          : before.mayContinue;
  }

  Placement place(const Stmt *statement) {
    if (!statement || !stretch(statement))
      return Placement::Inline;
    needsParentheses = mayBelongElsewhere(statement);
    if (needsParentheses)
      return Placement::Inline;
    const Stmt *labelled = statement;
    while (isa<SwitchCase, LabelStmt>(tree.parent(labelled)))
      labelled = tree.parent(labelled);
    const auto *block = dyn_cast<CompoundStmt>(tree.parent(labelled));
    if (block && isa<DeclStmt>(statement))
      return Placement::Declared;
    if (block && labelled == statement && canDeclareBefore(block, statement))
      return Placement::Declared;
    // Braces keep the variable within the statement's #if.
    if (block && !language.CPlusPlus &&
        !(canBrace(statement) && between(blockAround(statement), statement).entersGroup))
      return Placement::Assigned;
    return canBrace(statement) ? Placement::Braced : Placement::Inline;
  }

  /// A placement that ends the variables where the statement's temporaries end.
  Placement confine(const Stmt *statement, Placement placement) {
    if (placement == Placement::Declared && isa<ReturnStmt>(statement))
      return placement;
    if (placement == Placement::Inline || !canBrace(statement)) {
      refuse("a variable would change when an object is copied or destroyed");
      return placement;
    }
    const auto *block = dyn_cast<CompoundStmt>(tree.parent(statement));
    return block && block->body_back() == statement && !hasDirective(block) ? placement : Placement::Braced;
  }

  bool canBrace(const Stmt *statement) const {
    const Stmt *owner = tree.parent(statement);
    while (isa<SwitchCase, LabelStmt>(owner))
      owner = tree.parent(owner);
    // Braces would end a compound literal's life.
    const bool hasLiteral = llvm::any_of(tree.below(root), [](const Stmt *it) { return isa<CompoundLiteralExpr>(it); });
    return isa<Expr, ReturnStmt, CoreturnStmt>(statement) && !hasLiteral &&
           text.substr(stretch(statement)->end).ltrim().take_front() == ";" && !isa<AttributedStmt>(owner) &&
           !(isa<CompoundStmt>(owner) && isa_and_nonnull<StmtExpr>(tree.parent(owner)));
  }

  bool canDeclareBefore(const CompoundStmt *block, const Stmt *statement) const {
    const auto *position = llvm::find(block->body(), statement);
    if (!language.CPlusPlus)
      return mixesDeclarations ||
             std::all_of(block->body_begin(), position, [](Stmt *it) { return isa<DeclStmt>(it); });
    // C++ allows no jump past an initialization.
    return std::none_of(position, block->body_end(), [&](const Stmt *later) {
      return llvm::any_of(tree.below(later), [&](const Stmt *node) {
        if (!isa<SwitchCase>(node))
          return isa<LabelStmt>(node);
        while (!isa<SwitchStmt>(node))
          node = tree.parent(node);
        return tree.contains(node, block);
      });
    });
  }

  std::string typed(QualType type, StringRef name) {
    const std::optional<std::string> spelt = spell(tree, type, name);
    if (!spelt)
      refuse("the operand's type cannot be named here");
    return spelt.value_or("");
  }

  std::string declaration(const Operand &operand) {
    const QualType type = operand.type;
    if (language.CPlusPlus11 && !operand.isConverted && (tree.isInTemplate() || !readsAlikeEverywhere(type)))
      return std::string(operand.isConst ? "const auto " : "auto ") +
             (type->isRValueReferenceType() ? "&&"
              : type->isReferenceType()     ? "&"
                                            : "") +
             operand.name;
    return typed(operand.isConst && !type->isReferenceType() ? type.withConst() : type, operand.name);
  }

  std::string bareDeclaration(const Operand &operand) {
    const RecordDecl *record = operand.type->getAsRecordDecl();
    const auto *structure = operand.type->getAs<RecordType>();
    const bool needsConst = operand.isConst && (operand.isTemporary || operand.isOverloaded);
    if (operand.type->isReferenceType() || needsConst ||
        (record && (language.CPlusPlus || structure->hasConstFields())))
      refuse("the operand needs a declaration of its own, and no statement can stand before it");
    if (isLocalType(operand.type))
      refuse("the operand's type may not be declared yet at the start of the block");
    return typed(operand.type, operand.name) + ";";
  }

  std::string use(const Operand &operand) const {
    if (!operand.isMoved)
      return operand.name;
    const auto spaces = context.getTranslationUnitDecl()->lookup(&context.Idents.get("std"));
    const auto *standard = spaces.empty() ? nullptr : dyn_cast<NamespaceDecl>(spaces.front());
    return standard && !standard->lookup(&context.Idents.get("move")).empty()
               ? "std::move(" + operand.name + ")"
               : "static_cast<decltype(" + operand.name + ") &&>(" + operand.name + ")";
  }

  std::string movedText(const Operand &operand) {
    std::vector<Edit> inner;
    addEdits(operand.whole, &operand, inner);
    sort(inner);
    std::string result;
    unsigned at = operand.text.begin;
    for (const Edit &edit : inner) {
      result += text.slice(at, edit.begin).str() + edit.text;
      at = edit.end;
    }
    return result + text.slice(at, operand.text.end).str();
  }

  /// The edits within `top`, except those within the operands that move out of it.
  void addEdits(const Stmt *top, const Operand *self, std::vector<Edit> &into) {
    const ArrayRef<const Stmt *> nodes = tree.below(top);
    std::vector<Edit> closings;
    for (size_t index = 0; index < nodes.size(); ++index) {
      const Stmt *node = nodes[index];
      if ((node != root || isRootInline) && !(self && node == top))
        openRegion(node, into, closings);
      const auto *operand = llvm::find_if(operands, [&](const Operand &each) { return each.whole == node; });
      if (operand == operands.end() || operand == self)
        continue;
      const Stretch place = operand->replaced;
      const auto gap = [&](size_t at) { return at < text.size() && isalnum(uint8_t(text[at])) ? " " : ""; };
      into.push_back({place.begin, place.end, gap(place.begin - 1) + use(*operand) + gap(place.end)});
      index += tree.below(node).size() - 1;
    }
    into.insert(into.end(), closings.begin(), closings.end());
  }

  /// Puts a region's operands before it, with the comma operator.
  void openRegion(const Stmt *node, std::vector<Edit> &into, std::vector<Edit> &closings) {
    std::string assignments;
    for (const Operand &operand : operands)
      if (operand.region == node)
        assignments += operand.name + " = " + movedText(operand) + ", ";
    if (assignments.empty())
      return;
    const Expr *region = cast<Expr>(node), *written = region->IgnoreImplicit();
    const std::optional<Stretch> place = stretch(node);
    if (!place)
      return refuse("the operands are within a macro");
    // A comma may be overloaded for a class, is no initializer for a list, and in C gives no lvalue.
    const Expr *bare = region->IgnoreParenImpCasts();
    if (isa<InitListExpr>(written) || isa<CXXThrowExpr>(bare) ||
        (language.CPlusPlus ? bare->getType()->isRecordType() || bare->getType()->isArrayType() : region->isGLValue()))
      return refuse("no statement can stand before the expression, and it cannot follow a comma");
    const auto *parentheses = dyn_cast<ParenExpr>(written);
    if (parentheses && parentheses->getLParen().isFileID()) {
      into.push_back({place->begin + 1, place->begin + 1, assignments});
    } else if (isa<CompoundStmt, IfStmt, WhileStmt, DoStmt, ForStmt, SwitchStmt>(tree.parent(node)) &&
               !needsParentheses) {
      into.push_back({place->begin, place->begin, assignments});
    } else {
      into.push_back({place->begin, place->begin, "(" + assignments});
      closings.push_back({place->end, place->end, ")"});
    }
  }

  void insertBefore(unsigned at, ArrayRef<std::string> statements) {
    const std::string gap = startsLine(at) ? newline + indentation(at) : " ";
    edits.push_back({at, at, llvm::join(statements, gap) + gap});
  }

  /// At the start of the nearest block, where every standard allows a declaration.
  void declareEarly(ArrayRef<std::string> declarations) {
    for (const CompoundStmt *block = blockAround(root); block; block = blockAround(block)) {
      const Approach way = between(block, root);
      if (isa_and_nonnull<SwitchStmt>(tree.parent(block)) || way.leavesGroup)
        continue;
      if (way.entersGroup)
        return declareInGroup(block, declarations);
      const unsigned brace = stretch(block)->begin;
      const Stmt *first = block->body_front();
      while (const auto *label = dyn_cast<LabelStmt>(first))
        first = label->getSubStmt();
      const StringRef rest = text.slice(brace + 1, lineEnd(brace)).trim();
      const bool endsLine = isOnlyComment(rest);
      const unsigned at = endsLine ? lineEnd(brace) : brace + 1;
      const std::string gap = endsLine ? newline + indentation(offset(first->getBeginLoc())) : " ";
      edits.push_back({at, at, gap + llvm::join(declarations, gap)});
      return;
    }
    refuse("no block can hold the variable");
  }

  /// Within the expression's #if, since other builds would not use the variables, and may lack their types.
  void declareInGroup(const CompoundStmt *block, ArrayRef<std::string> declarations) {
    const Stmt *statement = root;
    while (tree.parent(statement) != block)
      statement = tree.parent(statement);
    const Approach way = between(statement, root);
    if (!stretch(statement) || way.entersGroup || way.leavesGroup || mayBelongElsewhere(statement) ||
        (!language.CPlusPlus && !canDeclareBefore(block, statement)))
      return refuse("no declaration can stand within the expression's #if");
    insertBefore(stretch(statement)->begin, declarations);
  }

  /// Whether the rest of a line is blank or one whole comment.
  static bool isOnlyComment(StringRef rest) {
    return rest.empty() || (rest.take_front(2) == "//" && rest.back() != '\\') ||
           (rest.take_front(2) == "/*" && rest.find("*/", 2) == rest.size() - 2);
  }

  void brace(const Stmt *statement, ArrayRef<std::string> statements) {
    const Stretch whole = *stretch(statement);
    const unsigned end = text.find(';', whole.end) + 1;
    const StringRef head = previousLine(whole.begin);
    const StringRef rest = text.slice(end, lineEnd(end)).trim();
    const bool hasOwnLines = startsLine(whole.begin) && isOnlyComment(rest);
    // GCC heeds a comment on falling through only just before the next label.
    const unsigned closing = rest.contains_insensitive("fall") ? end : lineEnd(end);
    const Stmt *owner = tree.parent(statement);
    if (hasOwnLines && isa<CompoundStmt>(owner))
      return braceInBlock(owner, whole.begin, closing, statements);
    if (!hasOwnLines) {
      edits.push_back({whole.begin, whole.begin, "{ " + llvm::join(statements, " ") + " "});
      edits.push_back({end, end, " }"});
      return;
    }
    const SourceManager &sources = context.getSourceManager();
    const bool followsHead = !head.contains("//") && !head.contains("*/") && !head.contains('#') && head.back() != '\\';
    const std::string margin = indentation(offset(owner->getBeginLoc()));
    const unsigned opening = followsHead ? head.end() - text.begin() : lineStart(whole.begin);
    edits.push_back({opening, opening, followsHead ? " {" : margin + "{" + newline});
    insertBefore(whole.begin, statements);
    const unsigned next = text.size() - text.substr(closing).ltrim().size();
    const auto *branch = dyn_cast<IfStmt>(owner);
    const auto *loop = dyn_cast<DoStmt>(owner);
    const SourceLocation keyword = loop ? loop->getWhileLoc() : branch ? branch->getElseLoc() : SourceLocation();
    if (keyword == sources.getComposedLoc(file, next))
      edits.push_back({next, next, "} "});
    else
      edits.push_back({closing, closing, newline + margin + "}"});
  }

  /// The statement goes in by as much as it is in from the block's braces.
  void braceInBlock(const Stmt *block, unsigned begin, unsigned end, ArrayRef<std::string> statements) {
    const std::string margin = indentation(begin), outer = indentation(offset(block->getEndLoc()));
    const std::string gap = newline + margin + margin.substr(std::min(outer.size(), margin.size()));
    edits.push_back({begin, begin, "{" + gap + llvm::join(statements, gap) + gap});
    edits.push_back({end, end, newline + margin + "}"});
  }

  const Tree &tree;
  ASTContext &context;
  const LangOptions &language;
  const Expr *root;
  ArrayRef<Operand> operands;
  bool mixesDeclarations, isRootInline = false, needsParentheses = false;
  FileID file;
  StringRef text;
  std::string newline;
  std::vector<Edit> edits;
  const char *refusal = nullptr;
};

} // namespace

Result rewrite(const Tree &tree, const Expr *root, ArrayRef<Operand> operands, bool mixesDeclarations) {
  return Rewriter(tree, root, operands, mixesDeclarations).run();
}

} // namespace seqpoint::fix
