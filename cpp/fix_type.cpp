// What a type allows a fix to do, and how the source would spell it.
#include "fix.h"

#include "clang/AST/DeclTemplate.h"

using namespace clang;

namespace seqpoint::fix {
namespace {

bool isStandardClass(QualType type, ArrayRef<StringRef> names) {
  const CXXRecordDecl *record = type->getAsCXXRecordDecl();
  return record && record->isInStdNamespace() && record->getIdentifier() &&
         llvm::is_contained(names, record->getName());
}

ArrayRef<TemplateArgument> templateArguments(QualType type) {
  const auto *instance = dyn_cast_or_null<ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl());
  return instance ? instance->getTemplateArgs().asArray() : ArrayRef<TemplateArgument>();
}

bool isContainer(QualType type) {
  return isMap(type) || isStandardClass(type, {"vector", "deque", "list", "set", "unordered_set"});
}

/// The typedef or tag that the type is built on, if any.
const NamedDecl *namedPart(QualType type) {
  while (!type->getAs<TypedefType>() && !type->getPointeeType().isNull())
    type = type->getPointeeType();
  if (const auto *alias = type->getAs<TypedefType>())
    return alias->getDecl();
  return type->getAsTagDecl();
}

bool isHiddenByVariable(const FunctionDecl *function, const NamedDecl *type) {
  const auto hides = [&](const Decl *each) {
    return isa<VarDecl>(each) && cast<VarDecl>(each)->getDeclName() == type->getDeclName();
  };
  return isa_and_nonnull<TypedefNameDecl>(type) &&
         (llvm::any_of(function->parameters(), hides) || llvm::any_of(function->decls(), hides));
}

/// `off_t` for `__off_t`, since reserved names differ between libraries. Null if there is none.
const TypedefNameDecl *publicAlias(const Tree &tree, const TypedefNameDecl *reserved) {
  ASTContext &context = tree.context;
  for (const NamedDecl *each :
       context.getTranslationUnitDecl()->lookup(&context.Idents.get(reserved->getName().ltrim('_'))))
    if (const auto *alias = dyn_cast<TypedefNameDecl>(each);
        alias && context.hasSameType(alias->getUnderlyingType(), reserved->getUnderlyingType()) &&
        context.getSourceManager().isBeforeInTranslationUnit(alias->getLocation(), tree.function->getLocation()) &&
        !isHiddenByVariable(tree.function, alias))
      return alias;
  return nullptr;
}

} // namespace

bool isMap(QualType type) { return isStandardClass(type, {"map", "unordered_map"}); }

bool isSmartPointer(QualType type) { return isStandardClass(type, {"unique_ptr", "shared_ptr"}); }

bool isPlainValue(QualType type) {
  if (type->isArithmeticType() || type->isEnumeralType() || isStandardClass(type, {"basic_string"}))
    return true;
  const auto isPlain = [](const TemplateArgument &argument) {
    return argument.getKind() == TemplateArgument::Type &&
           (isPlainValue(argument.getAsType()) ||
            isStandardClass(argument.getAsType(), {"allocator", "less", "hash", "equal_to"}));
  };
  return (isContainer(type) || isStandardClass(type, {"pair", "optional"})) &&
         llvm::all_of(templateArguments(type), isPlain);
}

bool movesUnseen(QualType type) { return isPlainValue(type) || isSmartPointer(type) || isContainer(type); }

bool readsAlikeEverywhere(QualType type) {
  while (isa<PointerType, ReferenceType>(type.getTypePtr()))
    type = type->getPointeeType();
  const auto *alias = type->getAs<TypedefType>();
  return isa<BuiltinType>(type.getTypePtr()) ||
         (alias && alias->getDecl()->getDeclContext()->getRedeclContext()->isTranslationUnit());
}

bool isLocalType(QualType type) {
  const NamedDecl *named = namedPart(type);
  return named && named->getParentFunctionOrMethod();
}

std::optional<std::string> spell(const Tree &tree, QualType type, StringRef name) {
  const auto print = [&](QualType each) {
    std::string printed;
    llvm::raw_string_ostream stream(printed);
    PrintingPolicy policy = tree.context.getPrintingPolicy();
    policy.SuppressUnwrittenScope = true;
    each.print(stream, policy, name);
    for (const StringRef alias : {"string", "string_view"})
      if (const std::string full = "std::basic_" + alias.str() + "<char>"; StringRef(stream.str()).contains(full))
        printed.replace(printed.find(full), full.size(), "std::" + alias.str());
    return stream.str();
  };
  if (tree.isInTemplate())
    return std::nullopt;
  std::string spelt = print(type);
  const NamedDecl *named = namedPart(type);
  const auto *alias = dyn_cast_or_null<TypedefNameDecl>(named);
  const SourceManager &sources = tree.context.getSourceManager();
  const bool isReserved = alias && alias->getName().take_front(2) == "__" &&
                          (alias->isImplicit() || sources.isInSystemHeader(alias->getLocation()));
  const TypedefNameDecl *instead = isReserved ? publicAlias(tree, alias) : nullptr;
  const size_t at = instead ? spelt.find(alias->getName().str()) : std::string::npos;
  if (at != std::string::npos)
    spelt.replace(at, alias->getName().size(), instead->getName().str());
  // A typeof may mention what is out of scope.
  else if (isReserved || (!alias && StringRef(spelt).contains("__")) || isHiddenByVariable(tree.function, named) ||
           StringRef(spelt).contains("typeof") || (tree.context.getLangOpts().CPlusPlus && !readsAlikeEverywhere(type)))
    spelt = print(type.getCanonicalType());
  const TagDecl *tag =
      readsAlikeEverywhere(type) ? nullptr : dyn_cast_or_null<TagDecl>(namedPart(type.getCanonicalType()));
  const bool isPrivate = tag && (tag->getAccess() == AS_private || tag->getAccess() == AS_protected) &&
                         !tag->getDeclContext()->Encloses(tree.function);
  const auto isPart = [&](StringRef part) { return StringRef(spelt).contains(part); };
  if (isPrivate || isPart("(unnamed") || isPart("(anonymous") || isPart("(lambda"))
    return std::nullopt;
  return spelt;
}

} // namespace seqpoint::fix
