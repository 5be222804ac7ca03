// What runs when an object's life ends.
#include "flattener.h"

#include "clang/AST/Attr.h"

using namespace clang;

namespace seqpoint {

const CXXDestructorDecl *Flattener::destructorOf(QualType type) {
  const CXXRecordDecl *record = type->getAsCXXRecordDecl();
  if (!record || !record->hasDefinition() || record->hasTrivialDestructor() || inStandardNamespace(record))
    return nullptr;
  const CXXDestructorDecl *destructor = record->getDestructor();
  const auto hasOwn = [&](const auto &part) { return destructorOf(part.getType()) != nullptr; };
  const bool runsCode = destructor && (destructor->isUserProvided() || llvm::any_of(record->bases(), hasOwn) ||
                                       llvm::any_of(record->fields(), [&](auto *field) { return hasOwn(*field); }));
  return runsCode ? destructor : nullptr;
}

void Flattener::setHelper(Slot slot, const FunctionDecl *helper) {
  if (helper)
    nodes[slot].value = tables.symbol(helper) + 1;
}

Flattener::Slot Flattener::openCleanup(Slot slot, const FunctionDecl *function) {
  const Slot call = open(slot, KIND_CLEANUP, 1);
  const Slot callee = open(call, KIND_CALL, 2);
  nodes[call].flags |= NODE_IMPLICIT | (isa<CXXDestructorDecl>(function) ? NODE_HAS_OBJECT : 0);
  functionNode(callee, tables.symbol(function));
  return callee + 1;
}

bool Flattener::needsCleanup(const VarDecl *declared) {
  return declared->hasLocalStorage() && (declared->hasAttr<CleanupAttr>() || destructorOf(declared->getType()));
}

void Flattener::cleanup(Slot slot, const VarDecl *declared) {
  const auto *attribute = declared->getAttr<CleanupAttr>();
  variable(openCleanup(slot, attribute ? attribute->getFunctionDecl() : destructorOf(declared->getType())), declared);
}

void Flattener::destroyParts(Slot slot, const CXXRecordDecl *record) {
  SmallVector<const CXXBaseSpecifier *, 2> bases;
  SmallVector<const FieldDecl *, 4> fields;
  for (const CXXBaseSpecifier &each : record->bases())
    if (destructorOf(each.getType()))
      bases.push_back(&each);
  for (const FieldDecl *field : record->fields())
    if (!record->isUnion() && destructorOf(field->getType()))
      fields.push_back(field);
  nodes[slot].flags |= NODE_IMPLICIT;
  Slot next = open(slot, KIND_BLOCK, bases.size() + fields.size());
  for (const CXXBaseSpecifier *each : bases) {
    const Slot part = openCleanup(next++, destructorOf(each->getType()));
    nodes[part].type = tables.type(each->getType());
    partOfThis(part, base(part, record, each->getType()->getAsCXXRecordDecl(), each->isVirtual()));
  }
  for (const FieldDecl *field : fields) {
    const Slot part = openCleanup(next++, destructorOf(field->getType()));
    partOfThis(part, member(part, KIND_MEMBER, field));
  }
}

} // namespace seqpoint
