// Strings, types and fields.
#include "tables.h"

#include "clang/AST/Attr.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/AST/RecordLayout.h"
#include "clang/Basic/SourceManager.h"

using namespace clang;

namespace seqpoint {

Tables::Tables(ASTContext &context, SystemHeaders &systemHeaders) : context(context), systemHeaders(systemHeaders) {
  type(context.VoidTy);
}

SeqpointTables Tables::view() const {
  return {strings.data(),           types.data(),           symbols.data(),           ancestors.data(),
          uint32_t(strings.size()), uint32_t(types.size()), uint32_t(symbols.size()), uint32_t(ancestors.size())};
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

/// A name that every unit gives to the same record.
static std::string recordName(const RecordDecl *record) {
  for (const RecordDecl *outer = record; outer; outer = dyn_cast<RecordDecl>(outer->getDeclContext())) {
    if (outer->getIdentifier())
      return outer->getName().str();
    if (const TypedefNameDecl *alias = outer->getTypedefNameForAnonDecl())
      return alias->getName().str();
  }
  return std::to_string(record->getASTContext().getSourceManager().getPresumedLineNumber(record->getLocation()));
}

/// The function type of a std::function or one of its kin, and null for any other class.
static QualType wrappedSignature(const CXXRecordDecl *record) {
  const auto *wrapper = dyn_cast<ClassTemplateSpecializationDecl>(record);
  if (!wrapper || !wrapper->getName().contains("function") || wrapper->getTemplateArgs().size() == 0)
    return {};
  const TemplateArgument &signature = wrapper->getTemplateArgs()[0];
  const bool isFunction = signature.getKind() == TemplateArgument::Type && signature.getAsType()->isFunctionType();
  return isFunction ? signature.getAsType() : QualType();
}

QualType valueType(const CXXRecordDecl *record) {
  for (const NamedDecl *member : record->lookup(&record->getASTContext().Idents.get("value_type")))
    if (const auto *alias = dyn_cast<TypedefNameDecl>(member))
      return alias->getUnderlyingType().getCanonicalType();
  return {};
}

void Tables::addAncestors(const CXXRecordDecl *part, const CXXRecordDecl *whole, uint64_t offset) {
  std::string name;
  llvm::raw_string_ostream stream(name);
  part->getNameForDiagnostic(stream, context.getPrintingPolicy(), true);
  ancestors.push_back({string(stream.str()), uint32_t(offset)});
  for (const CXXBaseSpecifier &specifier : part->bases()) {
    const CXXRecordDecl *base = specifier.getType()->getAsCXXRecordDecl();
    if (!base || !base->isDynamicClass())
      continue;
    addAncestors(base, whole,
                 specifier.isVirtual()
                     ? context.getASTRecordLayout(whole).getVBaseClassOffset(base).getQuantity()
                     : offset + context.getASTRecordLayout(part).getBaseClassOffset(base).getQuantity());
  }
}

/// What does not depend on how the type is spelt or qualified.
SeqpointType Tables::describe(const RecordDecl *record) {
  SeqpointType result{};
  result.record = string(recordName(record));
  // A class can name itself as its own value_type.
  records[record] = result;
  const auto *object = dyn_cast<CXXRecordDecl>(record);
  object = object ? object->getDefinition() : nullptr;
  if (!object || object->isInvalidDecl())
    return result;
  result.flags = (object->hasNonTrivialMoveConstructor() ? TYPE_MOVABLE : 0) | (object->isEmpty() ? TYPE_EMPTY : 0);
  if (inStandardNamespace(object) && object->getIdentifier()) {
    const QualType signature = wrappedSignature(object);
    if (object->getName() == "pair" && !object->field_empty()) {
      result.element = type(object->field_begin()->getType());
      for (const FieldDecl *member : object->fields())
        result.second = context.getFieldOffset(member) / 8;
    } else {
      result.element = type(signature.isNull() ? valueType(object) : signature);
    }
    result.flags |= object->getName() == "basic_string" ? TYPE_STRING : 0;
  }
  result.first_ancestor = ancestors.size();
  if (object->isDynamicClass())
    addAncestors(object, object, 0);
  result.ancestor_count = ancestors.size() - result.first_ancestor;
  return records[record] = result;
}

SeqpointType Tables::describe(QualType written) {
  const QualType plain = written.getAtomicUnqualifiedType();
  const SeqpointClass typeClass = classOf(plain);
  const bool isKnown = typeClass != CLASS_OTHER && !plain->isDependentType() && !plain->isUndeducedType();
  SeqpointType result{};
  result.record = SEQPOINT_NONE;
  if (const RecordDecl *record = isKnown ? plain->getAsRecordDecl() : nullptr) {
    const auto known = records.find(record);
    result = known != records.end() ? known->second : describe(record);
  }
  result.flags |= flagsFromTypedefs(written) | (written.isVolatileQualified() ? TYPE_VOLATILE : 0) |
                  (written.isRestrictQualified() ? TYPE_RESTRICT : 0) | (written.isConstQualified() ? TYPE_CONST : 0);
  result.type_class = typeClass;
  if (!isKnown)
    return result;
  if (plain->isCharType() || plain->isStdByteType())
    result.flags |= TYPE_MAY_ALIAS;
  if (plain->isReferenceType())
    result.flags |= TYPE_REFERENCE;
  if (!plain->isIncompleteType() && !plain->isFunctionType() && plain->isConstantSizeType())
    result.bits = context.getTypeSize(plain);
  if (const ArrayType *array = context.getAsArrayType(written))
    result.element = type(array->getElementType());
  else if (const auto *vector = plain->getAs<VectorType>())
    result.element = type(vector->getElementType());
  else if (typeClass == CLASS_POINTER)
    result.element = type(plain->getPointeeType());
  return result;
}

Field Tables::field(const FieldDecl *field) {
  if (auto known = fields.find(field); known != fields.end())
    return known->second;
  Field result{};
  result.offset = context.getFieldOffset(field);
  result.name = name(field);
  result.key = string(recordName(field->getParent()) + "." + field->getNameAsString());
  if (field->isBitField())
    result.width = field->getBitWidth()->EvaluateKnownConstInt(context).getLimitedValue(UINT32_MAX);
  result.flags =
      (field->getParent()->isUnion() ? NODE_IN_UNION : 0) | (field->getType()->isReferenceType() ? NODE_REFERENCE : 0);
  return fields[field] = result;
}

} // namespace seqpoint
