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
    const Placement placement = place(statement);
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
    if (hasDirective(root) || llvm::any_of(operands, [&](const Operand &each) { return each.replaced.file != file; }))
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
    if (const auto *loop = dyn_cast<CXXForRangeStmt>(user))
      return node == loop->getBody() ? node : nullptr;
    if (isa<ReturnStmt>(user))
      return user;
    return isa<CompoundStmt, IfStmt, SwitchStmt, ForStmt, SwitchCase, LabelStmt>(user) ? node : nullptr;
  }

  Placement place(const Stmt *statement) const {
    const std::optional<Stretch> whole = statement ? stretch(statement) : std::nullopt;
    if (!whole)
      return Placement::Inline;
    // In another build, the statement may belong to something that the directive leaves out in this one.
    if (StringRef line = previousLine(whole->begin).ltrim(); line.consume_front("#"))
      if (line = line.ltrim(); line.consume_front("endif") || line.consume_front("pragma"))
        return Placement::Inline;
    const Stmt *labelled = statement;
    while (isa<SwitchCase, LabelStmt>(tree.parent(labelled)))
      labelled = tree.parent(labelled);
    const auto *block = dyn_cast<CompoundStmt>(tree.parent(labelled));
    if (block && isa<DeclStmt>(statement))
      return Placement::Declared;
    if (block && labelled == statement && canDeclareBefore(block, statement))
      return Placement::Declared;
    if (block && !language.CPlusPlus)
      return Placement::Assigned;
    // Braces would end a compound literal's life.
    const bool hasLiteral = llvm::any_of(tree.below(root), [](const Stmt *it) { return isa<CompoundLiteralExpr>(it); });
    const bool canBrace =
        isa<Expr, ReturnStmt>(statement) && !hasLiteral && text.substr(whole->end).ltrim().front() == ';' &&
        !isa<AttributedStmt>(tree.parent(labelled)) && !(block && isa_and_nonnull<StmtExpr>(tree.parent(block)));
    return canBrace ? Placement::Braced : Placement::Inline;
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

  bool isInTemplate() const {
    for (const DeclContext *scope = tree.function; scope; scope = scope->getParent())
      if (const auto *function = dyn_cast<FunctionDecl>(scope); function && function->isTemplateInstantiation())
        return true;
    return false;
  }

  /// Whether the type, as Clang prints it, means the same in any function.
  static bool readsAlikeEverywhere(QualType type) {
    while (isa<PointerType, ReferenceType>(type.getTypePtr()))
      type = type->getPointeeType();
    const auto *alias = type->getAs<TypedefType>();
    return isa<BuiltinType>(type.getTypePtr()) ||
           (alias && alias->getDecl()->getDeclContext()->getRedeclContext()->isTranslationUnit());
  }

  /// The typedef or tag that the type is built on, if any.
  static const NamedDecl *namedPart(QualType type) {
    while (!type->getAs<TypedefType>() && !type->getPointeeType().isNull())
      type = type->getPointeeType();
    if (const auto *alias = type->getAs<TypedefType>())
      return alias->getDecl();
    return type->getAsTagDecl();
  }

  bool isHiddenByVariable(const NamedDecl *type) const {
    const auto hides = [&](const Decl *each) {
      return isa<VarDecl>(each) && cast<VarDecl>(each)->getDeclName() == type->getDeclName();
    };
    return isa_and_nonnull<TypedefNameDecl>(type) &&
           (llvm::any_of(tree.function->parameters(), hides) || llvm::any_of(tree.function->decls(), hides));
  }

  std::string spell(QualType type, StringRef name) {
    const auto print = [&](QualType each) {
      std::string printed;
      llvm::raw_string_ostream stream(printed);
      PrintingPolicy policy = context.getPrintingPolicy();
      policy.SuppressUnwrittenScope = true;
      each.print(stream, policy, name);
      return stream.str();
    };
    std::string spelt = print(type);
    // Reserved names differ between compilers, and typeof may mention what is out of scope.
    if (isHiddenByVariable(namedPart(type)) || StringRef(spelt).contains("typeof") || StringRef(spelt).contains("__") ||
        (language.CPlusPlus && !readsAlikeEverywhere(type)))
      spelt = print(type.getCanonicalType());
    if (StringRef(spelt).contains("(unnamed") || StringRef(spelt).contains("(anonymous") ||
        StringRef(spelt).contains("(lambda") || isInTemplate())
      refuse("the operand's type cannot be named here");
    return spelt;
  }

  std::string declaration(const Operand &operand) {
    QualType type = operand.type;
    // Without const, an overload that takes a plain reference could win.
    const bool isConst = language.CPlusPlus && !type->isReferenceType() && !operand.isMoved &&
                         (operand.isBound || !type->isPointerType());
    if (language.CPlusPlus11 && (isInTemplate() || !readsAlikeEverywhere(type)))
      return (type->isReferenceType() ? "auto &" : isConst ? "const auto " : "auto ") + operand.name;
    return spell(isConst ? type.withConst() : type, operand.name);
  }

  std::string bareDeclaration(const Operand &operand) {
    const RecordDecl *record = operand.type->getAsRecordDecl();
    const auto *structure = operand.type->getAs<RecordType>();
    if (operand.type->isReferenceType() || operand.isBound ||
        (record && (language.CPlusPlus || structure->hasConstFields())))
      refuse("the operand needs a declaration of its own, and no statement can stand before it");
    if (const NamedDecl *named = namedPart(operand.type); named && named->getParentFunctionOrMethod())
      refuse("the operand's type may not be declared yet at the start of the block");
    return spell(operand.type, operand.name) + ";";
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
    // A comma may be overloaded for a class, and is no initializer for a list.
    if (isa<InitListExpr>(written) || (language.CPlusPlus && region->IgnoreParenImpCasts()->getType()->isRecordType()))
      return refuse("no statement can stand before the expression, and it cannot follow a comma");
    const auto *parentheses = dyn_cast<ParenExpr>(written);
    if (parentheses && parentheses->getLParen().isFileID()) {
      into.push_back({place->begin + 1, place->begin + 1, assignments});
    } else if (isa<CompoundStmt, IfStmt, WhileStmt, DoStmt, SwitchStmt>(tree.parent(node))) {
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
    for (const Stmt *node = tree.parent(root); node; node = tree.parent(node)) {
      const auto *block = dyn_cast<CompoundStmt>(node);
      if (!block || isa_and_nonnull<SwitchStmt>(tree.parent(block)) || block->getLBracLoc().isMacroID() ||
          !stretch(block))
        continue;
      const unsigned brace = stretch(block)->begin;
      const SourceManager &sources = context.getSourceManager();
      const Stmt *first = block->body_front();
      while (const auto *label = dyn_cast<LabelStmt>(first))
        first = label->getSubStmt();
      const StringRef rest = text.slice(brace + 1, lineEnd(brace)).trim();
      const bool endsLine = isOnlyComment(rest);
      const unsigned at = endsLine ? lineEnd(brace) : brace + 1;
      const std::string gap =
          endsLine ? newline + indentation(sources.getFileOffset(sources.getExpansionLoc(first->getBeginLoc()))) : " ";
      edits.push_back({at, at, gap + llvm::join(declarations, gap)});
      return;
    }
    refuse("no block can hold the variable");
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
    const bool hasOwnLines = startsLine(whole.begin) && isOnlyComment(text.slice(end, lineEnd(end)).trim());
    const Stmt *owner = tree.parent(statement);
    if (!hasOwnLines) {
      edits.push_back({whole.begin, whole.begin, "{ " + llvm::join(statements, " ") + " "});
      edits.push_back({end, end, " }"});
      return;
    }
    const SourceManager &sources = context.getSourceManager();
    const bool followsHead = !isa<CompoundStmt>(owner) && !head.contains("//") && !head.contains("*/") &&
                             !head.contains('#') && head.back() != '\\';
    const std::string margin = indentation(
        isa<CompoundStmt>(owner) ? whole.begin : sources.getFileOffset(sources.getExpansionLoc(owner->getBeginLoc())));
    const unsigned opening = followsHead ? head.end() - text.begin() : lineStart(whole.begin);
    edits.push_back({opening, opening, followsHead ? " {" : margin + "{" + newline});
    insertBefore(whole.begin, statements);
    const unsigned closing = lineEnd(end), next = text.size() - text.substr(closing).ltrim().size();
    const auto *branch = dyn_cast<IfStmt>(owner);
    if (branch && branch->getElse() && branch->getElseLoc() == sources.getComposedLoc(file, next))
      edits.push_back({next, next, "} "});
    else
      edits.push_back({closing, closing, newline + margin + "}"});
  }

  const Tree &tree;
  ASTContext &context;
  const LangOptions &language;
  const Expr *root;
  ArrayRef<Operand> operands;
  bool mixesDeclarations, isRootInline = false;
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
