// Initializer lists and closures, which fill an object part by part.
#include "flattener.h"

#include "clang/AST/RecordLayout.h"

using namespace clang;

namespace seqpoint {

namespace {
struct Element {
  const Expr *value;
  const FieldDecl *field;
  uint64_t offset;
};
} // namespace

/// Longer lists are tables, whose constants would only cost time.
static constexpr size_t longestListKeptWhole = 16;

static bool isPlainConstant(const Expr *value) {
  value = value->IgnoreParenCasts();
  if (const auto *sign = dyn_cast<UnaryOperator>(value); sign && sign->getOpcode() == UO_Minus)
    value = sign->getSubExpr();
  if (const auto *name = dyn_cast<DeclRefExpr>(value))
    return isa<EnumConstantDecl>(name->getDecl());
  if (const auto *row = dyn_cast<InitListExpr>(value))
    return llvm::all_of(row->inits(), [](const Expr *cell) { return !cell || isPlainConstant(cell); });
  return isa<IntegerLiteral, FloatingLiteral, CharacterLiteral, StringLiteral, CXXBoolLiteralExpr,
             ImplicitValueInitExpr>(value);
}

void Flattener::list(Slot slot, QualType type, ArrayRef<const Expr *> values, const FieldDecl *unionMember) {
  SmallVector<Element, 8> elements;
  size_t next = 0;
  const auto take = [&](const FieldDecl *field, uint64_t offset) {
    const Expr *value = next < values.size() ? values[next] : nullptr;
    // A range designator repeats one expression, which is evaluated once.
    const bool repeated = value && next > 0 && values[next - 1] == value;
    ++next;
    if (!value || isa<ImplicitValueInitExpr, NoInitExpr>(value))
      return;
    if (!repeated && (values.size() <= longestListKeptWhole || !isPlainConstant(value)))
      elements.push_back({value, field, offset});
    else
      nodes[slot].flags |= NODE_IMPLICIT;
  };

  const RecordDecl *record = type->getAsRecordDecl();
  if (record && unionMember) {
    take(unionMember, 0);
  } else if (record) {
    if (const auto *derived = dyn_cast<CXXRecordDecl>(record))
      for (const CXXBaseSpecifier &base : derived->bases())
        take(nullptr, context.toBits(context.getASTRecordLayout(derived).getBaseClassOffset(
                          base.getType()->getAsCXXRecordDecl())));
    for (const FieldDecl *field : record->fields())
      if (!field->isBitField() || field->getDeclName())
        take(field, 0);
  } else {
    const ArrayType *array = context.getAsArrayType(type);
    const uint64_t stride = array            ? tables.bits(array->getElementType())
                            : values.empty() ? 0
                                             : tables.bits(values[0]->getType());
    while (next < values.size())
      take(nullptr, next * stride);
  }

  nodes[slot].flags |= NODE_BRACED;
  Slot child = open(slot, KIND_LIST, elements.size());
  for (const Element &element : elements) {
    origins[child] = task.use ? task.use : element.value;
    Slot value;
    if (element.field) {
      value = member(child, KIND_ELEMENT, element.field);
    } else {
      value = open(child, KIND_ELEMENT, 1);
      nodes[child].value = element.offset;
      nodes[child].type = tables.type(element.value->getType());
    }
    defer(value, element.value);
    tasks.back().foreignThis |= isa<CXXDefaultInitExpr>(element.value);
    ++child;
  }
}

void Flattener::lambda(Slot slot, const LambdaExpr *lambda) {
  const CXXRecordDecl *closure = lambda->getLambdaClass();
  tables.addDefinition(closure);
  Slot child = open(slot, KIND_LAMBDA, lambda->capture_size());
  auto field = closure->field_begin();
  for (const Expr *value : lambda->capture_inits())
    defer(member(child++, KIND_ELEMENT, *field++), value);
}

} // namespace seqpoint
