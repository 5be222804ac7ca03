// Every difference between the supported Clang versions.
#pragma once

#include "clang/AST/ASTContext.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/LangOptions.h"
#include "clang/Basic/Version.h"
#include "clang/Lex/PPCallbacks.h"

namespace seqpoint::compat {

inline uint32_t standardYear(const clang::LangOptions &language) {
#if CLANG_VERSION_MAJOR >= 17
  const bool cxx23 = language.CPlusPlus23;
#else
  const bool cxx23 = language.CPlusPlus2b;
#endif
#if CLANG_VERSION_MAJOR >= 18
  const bool c23 = language.C23;
#else
  const bool c23 = language.C2x;
#endif
  if (language.CPlusPlus)
    return cxx23                  ? 2023
           : language.CPlusPlus20 ? 2020
           : language.CPlusPlus17 ? 2017
           : language.CPlusPlus14 ? 2014
           : language.CPlusPlus11 ? 2011
                                  : 1998;
  return c23 ? 2023 : language.C17 ? 2017 : language.C11 ? 2011 : language.C99 ? 1999 : 1989;
}

inline clang::StringLiteral *stringLiteral(clang::ASTContext &context, llvm::StringRef text) {
#if CLANG_VERSION_MAJOR >= 18
  const auto kind = clang::StringLiteralKind::Ordinary;
#elif CLANG_VERSION_MAJOR >= 15
  const auto kind = clang::StringLiteral::Ordinary;
#else
  const auto kind = clang::StringLiteral::Ascii;
#endif
  const clang::QualType type = context.getStringLiteralArrayType(context.CharTy, text.size());
  return clang::StringLiteral::Create(context, text, kind, false, type, clang::SourceLocation());
}

/// Whether `expression` initializes an aggregate from parentheses, and from what.
inline bool parenthesisedAggregate([[maybe_unused]] const clang::Expr *expression,
                                   [[maybe_unused]] llvm::SmallVectorImpl<const clang::Expr *> &values) {
#if CLANG_VERSION_MAJOR >= 16
  if (const auto *list = llvm::dyn_cast<clang::CXXParenListInitExpr>(expression)) {
    values.append(list->getInitExprs().begin(), list->getInitExprs().end());
    return true;
  }
#endif
  return false;
}

inline bool hasThis(const clang::FunctionDecl *function) {
  const auto *method = llvm::dyn_cast<clang::CXXMethodDecl>(function);
#if CLANG_VERSION_MAJOR >= 18
  return method && method->isImplicitObjectMemberFunction();
#else
  return method && method->isInstance();
#endif
}

inline llvm::StringRef atomicName(const clang::AtomicExpr *atomic) {
#if CLANG_VERSION_MAJOR >= 18
  return atomic->getOpAsString();
#else
  switch (atomic->getOp()) {
#define BUILTIN(ID, TYPE, ATTRS)
#define ATOMIC_BUILTIN(ID, TYPE, ATTRS)                                                                                \
  case clang::AtomicExpr::AO##ID:                                                                                      \
    return #ID;
#include "clang/Basic/Builtins.def"
  }
  return {};
#endif
}

/// Hears of each #include and __has_include, with any macro in the name expanded.
class LookupCallbacks : public clang::PPCallbacks {
#if CLANG_VERSION_MAJOR >= 16
  using Found = clang::OptionalFileEntryRef;
#else
  using Found = llvm::Optional<clang::FileEntryRef>;
#endif
#if CLANG_VERSION_MAJOR >= 15
  using Included = Found;
#else
  using Included = const clang::FileEntry *;
#endif

  virtual void lookedUp(clang::SourceLocation location, llvm::StringRef name, bool isAngled) = 0;

  void HasInclude(clang::SourceLocation location, llvm::StringRef name, bool isAngled, Found,
                  clang::SrcMgr::CharacteristicKind) override {
    lookedUp(location, name, isAngled);
  }

  void InclusionDirective(clang::SourceLocation location, const clang::Token &, llvm::StringRef name, bool isAngled,
                          clang::CharSourceRange, Included, llvm::StringRef, llvm::StringRef, const clang::Module *,
#if CLANG_VERSION_MAJOR >= 19
                          bool,
#endif
                          clang::SrcMgr::CharacteristicKind) override {
    lookedUp(location, name, isAngled);
  }
};

} // namespace seqpoint::compat
