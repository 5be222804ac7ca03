// The frame of a body: its root, its variables and the making of nodes.
#include "flattener.h"
#include "compat.h"

#include "clang/AST/RecordLayout.h"

using namespace clang;

namespace seqpoint {

SeqpointBody Flattener::flatten(uint32_t symbol) {
  if (symbol != current) {
    const ValueDecl *declaration = tables.declaration(symbol);
    current = symbol;
    nodeCount = 0;
    addNodes(1, static_cast<const Decl *>(declaration));
    locals.clear();
    overridden.clear();
    localIds.clear();
    captures.clear();
    capturedThis = nullptr;
    hasThis = false;
    parameterCount = 0;
    task = {};
    if (tables.hasBody(symbol) && isa<FunctionDecl>(declaration))
      function(cast<FunctionDecl>(declaration));
    else if (tables.hasBody(symbol))
      initialize(0, cast<VarDecl>(declaration));
    while (!tasks.empty()) {
      task = tasks.back();
      tasks.pop_back();
      if (const auto *value = dyn_cast<Expr>(task.source))
        expression(task.slot, value);
      else
        statement(task.slot, task.source);
    }
  }
  return {nodes.data(),
          locals.data(),
          overridden.data(),
          nodeCount,
          uint32_t(locals.size()),
          parameterCount,
          uint32_t(overridden.size())};
}

Origin Flattener::origin(SeqpointHandle handle) {
  if (handle.node == SEQPOINT_NONE)
    return static_cast<const Decl *>(tables.declaration(handle.symbol));
  if (const auto kept = keptOrigins.find(handle.symbol); kept != keptOrigins.end())
    return handle.node < kept->second.size() ? kept->second[handle.node] : Origin();
  if (handle.symbol != current) {
    flatten(handle.symbol);
    keptOrigins[handle.symbol].assign(origins.begin(), origins.begin() + nodeCount);
  }
  return handle.node < nodeCount ? origins[handle.node] : Origin();
}

void Flattener::function(const FunctionDecl *function) {
  const auto *method = dyn_cast<CXXMethodDecl>(function);
  hasThis = compat::hasThis(function);
  if (hasThis)
    addLocal(tables.string("this"), method->getThisType());
  for (const ParmVarDecl *parameter : function->parameters())
    local(parameter);
  parameterCount = locals.size();

  if (method && method->isVirtual()) {
    SmallVector<const CXXMethodDecl *> bases(method->overridden_methods());
    while (!bases.empty()) {
      const CXXMethodDecl *base = bases.pop_back_val();
      overridden.push_back(tables.symbol(base));
      bases.append(base->begin_overridden_methods(), base->end_overridden_methods());
    }
  }
  if (method && method->getParent()->isLambda() && hasThis) {
    auto field = method->getParent()->field_begin();
    for (const LambdaCapture &capture : method->getParent()->captures()) {
      if (capture.capturesThis())
        capturedThis = *field;
      else if (capture.capturesVariable())
        captures[capture.getCapturedVar()] = *field;
      ++field;
    }
  }

  // The function behind a lambda's function pointer has an empty body that code generation fills.
  if (method && method->isLambdaStaticInvoker())
    return passParametersOn(open(0, KIND_RETURN, 1), KIND_CALL, method->getParent()->getLambdaCallOperator());

  const auto *constructor = dyn_cast<CXXConstructorDecl>(function);
  const bool isDestructor = isa<CXXDestructorDecl>(function);
  Slot next = open(0, KIND_BLOCK, (constructor ? constructor->getNumCtorInitializers() : isDestructor) + 1);
  if (isDestructor)
    destroyParts(next++, method->getParent());
  if (constructor)
    for (const CXXCtorInitializer *initializer : constructor->inits())
      memberInitializer(next++, initializer);
  defer(next, function->getBody());
}

void Flattener::memberInitializer(Slot slot, const CXXCtorInitializer *initializer) {
  origins[slot] = initializer->getInit();
  const Slot target = open(slot, KIND_INITIALIZE, 2);
  defer(target + 1, initializer->getInit());
  const CXXRecordDecl *record = cast<CXXConstructorDecl>(tables.declaration(current))->getParent();
  Slot object;
  if (const FieldDecl *field = initializer->getAnyMember()) {
    object = member(target, KIND_MEMBER, field);
    if (const IndirectFieldDecl *indirect = initializer->getIndirectMember())
      nodes[target].value = context.getFieldOffset(indirect);
  } else {
    object = initializer->isBaseInitializer()
                 ? base(target, record, initializer->getBaseClass()->getAsCXXRecordDecl(), initializer->isBaseVirtual())
                 : open(target, KIND_BASE, 1);
    nodes[target].type = tables.type(initializer->getInit()->getType());
  }
  partOfThis(target, object);
}

Flattener::Slot Flattener::base(Slot slot, const CXXRecordDecl *derived, const CXXRecordDecl *base, bool isVirtual) {
  const Slot object = open(slot, KIND_BASE, 1);
  if (isVirtual) {
    nodes[slot].flags |= NODE_VIRTUAL;
    nodes[slot].key = tables.name(base);
  } else {
    nodes[slot].value = context.toBits(context.getASTRecordLayout(derived).getBaseClassOffset(base));
  }
  return object;
}

void Flattener::partOfThis(Slot part, Slot object) {
  nodes[part].flags |= NODE_GLVALUE | NODE_ARROW;
  thisPointer(object);
  nodes[object].flags |= NODE_IMPLICIT;
}

void Flattener::makeRoom() {
  nodes.resize_for_overwrite(2 * size_t(nodeCount));
  origins.resize(nodes.size());
}

uint32_t Flattener::addLocal(uint32_t name, QualType type) {
  locals.push_back({name, tables.type(type)});
  return locals.size() - 1;
}

uint32_t Flattener::local(const VarDecl *variable) {
  auto [entry, added] = localIds.try_emplace(variable, locals.size());
  if (added)
    addLocal(tables.name(variable), variable->getType());
  return entry->second;
}

void Flattener::localNode(Slot slot, uint32_t index) {
  open(slot, KIND_LOCAL);
  nodes[slot].value = index;
  nodes[slot].type = locals[index].type;
  nodes[slot].name = locals[index].name;
  nodes[slot].flags |= NODE_GLVALUE;
}

void Flattener::capture(Slot slot, const FieldDecl *field, const NamedDecl *captured) {
  const Slot closure = member(slot, KIND_MEMBER, field);
  nodes[slot].name = tables.name(captured);
  nodes[slot].flags |= NODE_GLVALUE | NODE_ARROW | NODE_IMPLICIT;
  nodes[closure].flags |= NODE_IMPLICIT;
  nodes[closure].type = locals[0].type;
  localNode(open(closure, KIND_LOAD, 1), 0);
}

void Flattener::variable(Slot slot, const VarDecl *variable) {
  if (const FieldDecl *field = captures.empty() ? nullptr : captures.lookup(variable))
    return capture(slot, field, variable);
  if (variable->hasGlobalStorage()) {
    open(slot, KIND_GLOBAL);
    nodes[slot].value = tables.symbol(variable);
    nodes[slot].type = tables.type(variable->getType());
    nodes[slot].flags |= NODE_GLVALUE;
  } else {
    localNode(slot, local(variable));
  }
  if (variable->getType()->isReferenceType())
    nodes[slot].flags |= NODE_REFERENCE;
}

void Flattener::thisPointer(Slot slot) {
  if (task.foreignThis || (!hasThis && !capturedThis)) {
    open(slot, KIND_UNKNOWN);
    return;
  }
  if (capturedThis) {
    const Slot field = open(slot, capturedThis->getType()->isPointerType() ? KIND_LOAD : KIND_ADDRESS, 1);
    slot = member(field, KIND_MEMBER, capturedThis);
    nodes[field].name = tables.string("this");
    nodes[field].flags |= NODE_GLVALUE | NODE_ARROW;
    nodes[slot].flags |= NODE_IMPLICIT;
  }
  nodes[slot].type = locals[0].type;
  localNode(open(slot, KIND_LOAD, 1), 0);
}

Flattener::Slot Flattener::member(Slot slot, SeqpointKind kind, const FieldDecl *declaration) {
  const Slot child = open(slot, kind, 1);
  const Field field = tables.field(declaration);
  const uint32_t type = tables.type(declaration->getType());
  SeqpointNode &node = nodes[slot];
  node.value = field.offset;
  node.name = field.name;
  node.key = field.key;
  node.flags |= field.flags;
  node.type = field.width ? tables.bitFieldType(type, field.width) : type;
  return child;
}

} // namespace seqpoint
