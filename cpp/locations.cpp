#include "locations.h"

#include "clang/Basic/FileManager.h"
#include "clang/Lex/Lexer.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

#include <cstring>
#include <optional>

using namespace clang;

namespace seqpoint {

SourceRange markedRange(Origin origin) {
  if (origin.isNull())
    return {};
  if (const auto *declaration = origin.dyn_cast<const Decl *>()) {
    const auto *function = dyn_cast<FunctionDecl>(declaration);
    const SourceLocation instantiated = function ? function->getPointOfInstantiation() : SourceLocation();
    return instantiated.isValid() ? instantiated : declaration->getLocation();
  }
  const Stmt *source = origin.dyn_cast<const Stmt *>();
  // Finding where a chain of operators begins takes time in step with its length.
  if (const auto *binary = dyn_cast<BinaryOperator>(source))
    return binary->getOperatorLoc();
  if (const auto *argument = dyn_cast<CXXDefaultArgExpr>(source))
    return argument->getUsedLocation();
  return source->getSourceRange();
}

uint32_t Locations::file(const char *name) {
  auto [entry, added] = files.try_emplace(name, 0);
  if (added) {
    SmallString<256> path(name), resolved;
    if (!preprocessedIn.empty() && llvm::sys::path::is_relative(path)) {
      path = preprocessedIn;
      llvm::sys::path::append(path, name);
      llvm::sys::path::remove_dots(path, true);
    }
    sources.getFileManager().makeAbsolutePath(path);
    entry->second = tables.string(llvm::sys::fs::real_path(path, resolved) ? path : resolved);
  }
  return entry->second;
}

uint32_t Locations::mainFile() {
  // The first line of preprocessed text names the file that it was made from.
  const bool hasMarker = !preprocessedIn.empty();
  const SourceLocation top = sources.translateLineCol(sources.getMainFileID(), hasMarker ? 2 : 1, 1);
  const PresumedLoc start = sources.getPresumedLoc(top, hasMarker);
  return start.isValid() ? file(start.getFilename()) : tables.string("");
}

/// Where the user wrote the last token of something that ends at `location`.
static SourceLocation writtenEnd(const SourceManager &sources, SourceLocation location) {
  while (location.isMacroID())
    location = sources.isMacroArgExpansion(location) ? sources.getImmediateSpellingLoc(location)
                                                     : sources.getImmediateExpansionRange(location).getEnd();
  return location;
}

Locations::Text &Locations::textAt(SourceLocation location) {
  if (recentText && recentText->holds(location))
    return *recentText;
  const FileID id = sources.getFileID(location);
  const auto [entry, added] = texts.try_emplace(id);
  recentText = &entry->second;
  if (added) {
    recentText->id = id;
    recentText->start = sources.getLocForStartOfFile(id);
    if (const auto bytes = sources.getBufferDataOrNone(id))
      recentText->bytes = *bytes;
  }
  return *recentText;
}

std::pair<uint32_t, uint32_t> Locations::Text::position(size_t offset) {
  const auto isIn = [&](size_t line) {
    return line + 1 < lines.size() && lines[line] <= offset && offset < lines[line + 1];
  };
  if (!isIn(recentLine) && !isIn(++recentLine))
    recentLine = llvm::upper_bound(lines, offset) - lines.begin() - 1;
  return {recentLine + 1, offset - lines[recentLine] + 1};
}

SeqpointSpan Locations::span(SourceRange range) {
  const SourceLocation first = sources.getFileLoc(range.getBegin());
  SourceLocation last = writtenEnd(sources, range.getEnd());
  if (first.isInvalid())
    return {SEQPOINT_NONE, 0, 0, 0, 0};
  Text &text = textAt(first);
  if (!text.bytes.data())
    return {SEQPOINT_NONE, 0, 0, 0, 0};
  if (last < first || !text.holds(last))
    last = first;
  Token token;
  Lexer(text.start, tables.context.getLangOpts(), text.bytes.begin(), text.bytes.begin() + text.offset(last),
        text.bytes.end())
      .LexFromRawLexer(token);
  const unsigned length = token.getLength();
  const SrcMgr::FileInfo &inclusion = sources.getSLocEntry(text.id).getFile();
  // The text of pasted tokens still grows while --reorder asks.
  if (inclusion.hasLineDirectives() || !inclusion.getContentCache().OrigEntry) {
    const PresumedLoc begin = sources.getPresumedLoc(first), end = sources.getPresumedLoc(last);
    return {file(begin.getFilename()), begin.getLine(), begin.getColumn(), end.getLine(), end.getColumn() + length};
  }
  if (text.lines.empty()) {
    text.name = file(sources.getPresumedLoc(first).getFilename());
    text.lines = inclusion.getContentCache().SourceLineCache.getLines();
  }
  const auto [line, column] = text.position(text.offset(first));
  const auto [endLine, endColumn] = text.position(text.offset(last));
  return {text.name, line, column, endLine, endColumn + length};
}

bool Locations::isInMainFile(SourceLocation location) {
  // A span would have Clang count the lines of each header.
  return sources.isInMainFile(location) && span(location).file == mainFile();
}

/// A token's text, without the backslashes and line ends that join its lines.
static std::string unspliced(StringRef text) {
  std::string joined;
  for (size_t at = 0; at < text.size(); ++at)
    if (!llvm::isSpace(text[at]) && !(text[at] == '\\' && at + 1 < text.size() && llvm::isSpace(text[at + 1])))
      joined += text[at];
  return joined;
}

SeqpointRemark Locations::macroAt(SourceLocation location, SourceLocation spelling) {
  const auto [entry, added] = macros.try_emplace(spelling.getRawEncoding());
  if (added) {
    const StringRef name = Lexer::getImmediateMacroName(location, sources, tables.context.getLangOpts());
    entry->second = {span(sources.getSpellingLoc(spelling)), tables.string(unspliced(name)), REMARK_MACRO};
  }
  return entry->second;
}

ArrayRef<SeqpointRemark> Locations::remarks(SourceLocation location) {
  found.clear();
  // A token from a macro's argument passes through the macro's body too, so both ways are followed.
  SmallVector<std::pair<SourceLocation, bool>, 8> open{{location, true}};
  llvm::SmallDenseSet<SourceLocation::UIntTy, 16> seen;
  while (!open.empty()) {
    const auto [at, isWrittenHere] = open.pop_back_val();
    if (at.isInvalid() || !seen.insert(at.getRawEncoding()).second)
      continue;
    if (at.isFileID()) {
      addComments(at);
      continue;
    }
    const auto [id, offset] = sources.getDecomposedLoc(at);
    const SrcMgr::ExpansionInfo &expansion = sources.getSLocEntry(id).getExpansion();
    const SourceLocation spelling = expansion.getSpellingLoc().getLocWithOffset(offset);
    const SourceLocation use = expansion.getExpansionLocStart();
    const bool isArgument = expansion.isMacroArgExpansion();
    if (isWrittenHere && !isArgument)
      found.push_back(macroAt(at, spelling));
    open.push_back({isArgument ? use : spelling, false});
    open.push_back({isArgument ? spelling : use, isWrittenHere});
  }
  return found;
}

/// If `comment` has the word `marker` at `at`, the list of checks after it, in its parentheses and without spaces.
static std::optional<std::string> checksAfter(StringRef marker, StringRef comment, size_t at) {
  const auto isWord = [](char each) { return llvm::isAlnum(each) || each == '_'; };
  StringRef rest = comment.drop_front(at);
  if (!rest.consume_front(marker) || (at > 0 && isWord(comment[at - 1])) || (!rest.empty() && isWord(rest.front())))
    return std::nullopt;
  if (rest.empty() || rest.front() != '(')
    return "(*)";
  if (!rest.contains(')'))
    return std::nullopt;
  std::string checks = rest.take_front(rest.find(')') + 1).str();
  llvm::erase_if(checks, llvm::isSpace);
  return checks;
}

const Locations::Suppressions &Locations::suppressionsIn(FileID id) {
  auto [entry, added] = suppressions.try_emplace(id);
  if (!added)
    return entry->second;
  const StringRef marker = "NOLINT", text = sources.getBufferData(id);
  if (!memmem(text.data(), text.size(), marker.data(), marker.size()))
    return entry->second;
  Lexer lexer(sources.getLocForStartOfFile(id), tables.context.getLangOpts(), text.begin(), text.begin(), text.end());
  lexer.SetCommentRetentionState(true);
  // As in clang-tidy, an end closes the latest beginning with the same checks, and one left open covers nothing.
  llvm::StringMap<SmallVector<unsigned, 2>> open;
  for (Token token; lexer.LexFromRawLexer(token), token.isNot(tok::eof);) {
    if (token.isNot(tok::comment))
      continue;
    const unsigned offset = sources.getFileOffset(token.getLocation());
    const StringRef comment = text.substr(offset, token.getLength());
    if (comment.contains(marker))
      entry->second.comments.push_back({sources.getLineNumber(id, offset),
                                        sources.getLineNumber(id, offset + comment.size() - 1),
                                        tables.string(comment)});
    for (size_t at = comment.find(marker); at != StringRef::npos; at = comment.find(marker, at + 1)) {
      if (const auto checks = checksAfter("NOLINTBEGIN", comment, at))
        open[*checks].push_back(offset);
      if (const auto checks = checksAfter("NOLINTEND", comment, at); checks && !open[*checks].empty())
        entry->second.regions.push_back({open[*checks].pop_back_val(), offset, tables.string("NOLINT" + *checks)});
    }
  }
  return entry->second;
}

static bool endsInBackslash(StringRef text) {
  text = text.rtrim(" \t\r");
  return !text.empty() && text.back() == '\\';
}

void Locations::addComments(SourceLocation spelling) {
  Text &here = textAt(spelling);
  if (!here.mayHaveComments)
    return;
  const FileID id = here.id;
  const unsigned offset = here.offset(spelling);
  const Suppressions &all = suppressionsIn(id);
  const std::vector<Comment> &candidates = all.comments;
  here.mayHaveComments = !candidates.empty();
  if (candidates.empty())
    return;
  for (const Region &region : all.regions)
    if (region.begin < offset && offset < region.end)
      found.push_back({{SEQPOINT_NONE, 0, 0, 0, 0}, region.text, REMARK_COMMENT});
  // Lines joined by backslashes count as one, so that a comment beside a #define covers all of it.
  const StringRef text = sources.getBufferData(id);
  const unsigned line = sources.getLineNumber(id, offset);
  unsigned firstLine = line, lastLine = line;
  for (size_t end = text.rfind('\n', offset); end != StringRef::npos && endsInBackslash(text.take_front(end));
       end = text.rfind('\n', end))
    --firstLine;
  for (size_t end = text.find('\n', offset); end != StringRef::npos && endsInBackslash(text.take_front(end));
       end = text.find('\n', end + 1))
    ++lastLine;
  auto comment = llvm::partition_point(candidates, [&](const Comment &each) { return each.lastLine + 1 < firstLine; });
  for (; comment != candidates.end() && comment->firstLine <= lastLine; ++comment) {
    if (comment->lastLine >= firstLine)
      found.push_back({{SEQPOINT_NONE, 0, 0, 0, 0}, comment->text, REMARK_COMMENT});
    if (comment->lastLine + 1 == firstLine || comment->lastLine + 1 == line)
      found.push_back({{SEQPOINT_NONE, 0, 0, 0, 0}, comment->text, REMARK_COMMENT_ABOVE});
  }
}

} // namespace seqpoint
