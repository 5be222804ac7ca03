// The strings, types and symbols that the bodies of one unit share.
#pragma once

#include "flat.h"
#include "system_headers.h"

#include "clang/AST/ASTContext.h"
#include "clang/AST/Mangle.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/StringMap.h"

#include <array>
#include <memory>
#include <string>
#include <vector>

namespace seqpoint {

struct Field {
  int64_t offset;
  uint32_t name;
  uint32_t key;
  uint32_t width; // 0 unless a bit-field
  uint16_t flags;
};

class Tables {
public:
  Tables(clang::ASTContext &context, SystemHeaders &systemHeaders);

  uint32_t string(llvm::StringRef text);
  uint32_t name(const clang::NamedDecl *declaration);
  uint32_t type(clang::QualType type) {
    auto &[key, id] =
        recentTypes[(reinterpret_cast<uintptr_t>(type.getAsOpaquePtr()) * 0x9e3779b9 >> 16) % recentTypes.size()];
    if (key != type.getAsOpaquePtr()) {
      id = findType(type);
      key = type.getAsOpaquePtr();
    }
    return id;
  }
  uint64_t bits(clang::QualType of) {
    const uint32_t id = type(of);
    return types[id].bits;
  }
  uint32_t typeName(clang::QualType type);
  uint32_t bitFieldType(uint32_t declared, uint32_t width);
  Field field(const clang::FieldDecl *field);
  uint32_t symbol(const clang::ValueDecl *declaration);
  /// A function that stands for an operation with no declaration, such as va_arg.
  uint32_t builtin(llvm::StringRef name);

  /// Adds the functions and variables that `scope` defines, where findings are wanted.
  void addDefinitions(const clang::DeclContext *scope);
  void addDefinition(const clang::Decl *declaration);

  /// The definition where there is one, and null for a builtin.
  const clang::ValueDecl *declaration(uint32_t symbol) const { return declarations[symbol]; }
  bool hasBody(uint32_t symbol) const { return symbols[symbol].flags & SYMBOL_HAS_BODY; }
  bool hasSymbol(const clang::ValueDecl *declaration) const { return symbolIds.count(declaration->getCanonicalDecl()); }
  bool isStandard(const clang::FunctionDecl *function) {
    const uint32_t id = symbol(function);
    return symbols[id].flags & SYMBOL_STD;
  }
  std::string linkName(uint32_t symbol);
  std::string fullName(uint32_t symbol) const;
  SeqpointTables view() const;

  clang::ASTContext &context;

private:
  uint32_t findType(clang::QualType type);
  SeqpointType describe(clang::QualType type);
  SeqpointSymbol describe(const clang::ValueDecl *declaration);
  SeqpointType describe(const clang::RecordDecl *record);
  void addAncestors(const clang::CXXRecordDecl *part, const clang::CXXRecordDecl *whole, uint64_t offset);
  uint32_t functionFlags(const clang::FunctionDecl *function) const;
  uint32_t variableFlags(const clang::VarDecl *variable) const;
  bool isJudged(const clang::Decl *declaration);

  SystemHeaders &systemHeaders;
  std::vector<SeqpointText> strings;
  std::vector<SeqpointType> types;
  std::vector<SeqpointSymbol> symbols;
  std::vector<SeqpointAncestor> ancestors;
  std::vector<const clang::ValueDecl *> declarations;
  llvm::StringMap<uint32_t> stringIds;
  llvm::StringMap<uint32_t> builtinIds;
  llvm::DenseMap<const clang::IdentifierInfo *, uint32_t> identifierIds;
  llvm::DenseMap<void *, uint32_t> typeIds;
  /// Every node asks for a type, and mostly for a recent one.
  std::array<std::pair<void *, uint32_t>, 512> recentTypes{};
  llvm::DenseMap<void *, uint32_t> typeNames;
  llvm::DenseMap<std::pair<uint32_t, uint32_t>, uint32_t> bitFieldIds;
  llvm::DenseMap<const clang::FieldDecl *, Field> fields;
  llvm::DenseMap<const clang::RecordDecl *, SeqpointType> records;
  llvm::DenseMap<const clang::Decl *, uint32_t> symbolIds;
  std::unique_ptr<clang::ASTNameGenerator> mangler;
};

/// Whether a static local is initialized when control first passes it, not before the program starts.
bool isInitializedOnFirstUse(const clang::VarDecl *variable);

bool inStandardNamespace(const clang::Decl *declaration);

/// The type that a class of the standard library names `value_type`, or null.
clang::QualType valueType(const clang::CXXRecordDecl *record);

} // namespace seqpoint
