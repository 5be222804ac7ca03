// Strings, types and fields.
#include "tables.h"

#include "clang/AST/Attr.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/Basic/SourceManager.h"

using namespace clang;

namespace seqpoint {

Tables::Tables(ASTContext &context) : context(context) { type(context.VoidTy); }

SeqpointTables Tables::view() const {
  return {strings.data(),           types.data(),           symbols.data(),
          uint32_t(strings.size()), uint32_t(types.size()), uint32_t(symbols.size())};
}

uint32_t Tables::string(StringRef text) {
  auto [entry, added] = stringIds.try_emplace(text, strings.size());
  if (added)
    strings.push_back({entry->getKeyData(), entry->getKeyLength()});
  return entry->second;
}

uint32_t Tables::name(const NamedDecl *declaration) {
  const IdentifierInfo *identifier = declaration->getIdentifier();
  if (!identifier)
    return SEQPOINT_NONE;
  auto [entry, added] = identifierIds.try_emplace(identifier, 0);
  if (added)
    entry->second = string(identifier->getName());
  return entry->second;
}

uint32_t Tables::findType(QualType type) {
  if (type.isNull())
    return 0;
  if (auto known = typeIds.find(type.getAsOpaquePtr()); known != typeIds.end())
    return known->second;
  types.push_back(describe(type));
  return typeIds[type.getAsOpaquePtr()] = types.size() - 1;
}

uint32_t Tables::typeName(QualType type) {
  auto [entry, added] = typeNames.try_emplace(type.getAsOpaquePtr(), 0);
  if (added) {
    PrintingPolicy policy = context.getPrintingPolicy();
    policy.AnonymousTagLocations = false;
    entry->second = string(type.getAsString(policy));
  }
  return entry->second;
}

uint32_t Tables::bitFieldType(uint32_t declared, uint32_t width) {
  auto [entry, added] = bitFieldIds.try_emplace({declared, width}, types.size());
  if (added) {
    SeqpointType narrowed = types[declared];
    narrowed.bits = width;
    narrowed.flags |= TYPE_BIT_FIELD;
    types.push_back(narrowed);
  }
  return entry->second;
}

static SeqpointClass classOf(QualType type) {
  if (type->isVoidType())
    return CLASS_VOID;
  if (type->isBooleanType())
    return CLASS_BOOL;
  if (type->isIntegralOrEnumerationType())
    return type->isSignedIntegerOrEnumerationType() ? CLASS_SIGNED : CLASS_UNSIGNED;
  if (type->isRealFloatingType())
    return CLASS_FLOAT;
  if (type->isPointerType() || type->isReferenceType() || type->isNullPtrType() || type->isMemberPointerType())
    return CLASS_POINTER;
  if (type->isArrayType())
    return CLASS_ARRAY;
  if (type->isRecordType() || type->isVectorType() || type->isAnyComplexType())
    return CLASS_AGGREGATE;
  return type->isFunctionType() ? CLASS_FUNCTION : CLASS_OTHER;
}

static uint16_t flagsFromTypedefs(QualType type) {
  uint16_t flags = 0;
  while (const auto *alias = type->getAs<TypedefType>()) {
    if (alias->getDecl()->hasAttr<MayAliasAttr>())
      flags |= TYPE_MAY_ALIAS;
    if (alias->getDecl()->getName() == "sig_atomic_t")
      flags |= TYPE_SIG_ATOMIC;
    type = alias->desugar();
  }
  return flags;
}

/// The function type of a std::function or one of its kin, and null for any other type.
static QualType wrappedSignature(QualType type) {
  const auto *wrapper = dyn_cast_or_null<ClassTemplateSpecializationDecl>(type->getAsCXXRecordDecl());
  if (!wrapper || !wrapper->isInStdNamespace() || !wrapper->getName().contains("function") ||
      wrapper->getTemplateArgs().size() == 0)
    return {};
  const TemplateArgument &signature = wrapper->getTemplateArgs()[0];
  const bool isFunction = signature.getKind() == TemplateArgument::Type && signature.getAsType()->isFunctionType();
  return isFunction ? signature.getAsType() : QualType();
}

SeqpointType Tables::describe(QualType written) {
  SeqpointType result{};
  result.flags = flagsFromTypedefs(written) | (written.isVolatileQualified() ? TYPE_VOLATILE : 0) |
                 (written.isRestrictQualified() ? TYPE_RESTRICT : 0) | (written.isConstQualified() ? TYPE_CONST : 0);
  const QualType plain = written.getAtomicUnqualifiedType();
  result.type_class = classOf(plain);
  if (result.type_class == CLASS_OTHER || plain->isDependentType() || plain->isUndeducedType())
    return result;
  if (plain->isCharType() || plain->isStdByteType())
    result.flags |= TYPE_MAY_ALIAS;
  if (plain->isReferenceType())
    result.flags |= TYPE_REFERENCE;
  if (!plain->isIncompleteType() && !plain->isFunctionType() && plain->isConstantSizeType())
    result.bits = context.getTypeSize(plain);
  if (const CXXRecordDecl *record = plain->getAsCXXRecordDecl())
    if (record->hasDefinition() && record->hasNonTrivialMoveConstructor())
      result.flags |= TYPE_MOVABLE;
  if (const ArrayType *array = context.getAsArrayType(written))
    result.element = type(array->getElementType());
  else if (const auto *vector = plain->getAs<VectorType>())
    result.element = type(vector->getElementType());
  else if (result.type_class == CLASS_POINTER)
    result.element = type(plain->getPointeeType());
  else
    result.element = type(wrappedSignature(plain));
  return result;
}

/// A name that every unit gives to the same record.
static StringRef recordName(const RecordDecl *record) {
  for (; record; record = dyn_cast<RecordDecl>(record->getDeclContext())) {
    if (record->getIdentifier())
      return record->getName();
    if (const TypedefNameDecl *alias = record->getTypedefNameForAnonDecl())
      return alias->getName();
  }
  return {};
}

Field Tables::field(const FieldDecl *field) {
  if (auto known = fields.find(field); known != fields.end())
    return known->second;
  Field result{};
  result.offset = context.getFieldOffset(field);
  result.name = name(field);
  std::string owner = recordName(field->getParent()).str();
  if (owner.empty())
    owner = std::to_string(context.getSourceManager().getPresumedLineNumber(field->getParent()->getLocation()));
  result.key = string(owner + "." + field->getNameAsString());
  if (field->isBitField())
    result.width = field->getBitWidth()->EvaluateKnownConstInt(context).getLimitedValue(UINT32_MAX);
  result.flags =
      (field->getParent()->isUnion() ? NODE_IN_UNION : 0) | (field->getType()->isReferenceType() ? NODE_REFERENCE : 0);
  return fields[field] = result;
}

} // namespace seqpoint
