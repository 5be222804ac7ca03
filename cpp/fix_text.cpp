// Reads the text before a place as any configuration would, and not only the one that was parsed.
#include "fix.h"

#include "clang/Lex/Lexer.h"

using namespace clang;

namespace seqpoint::fix {

Approach approach(const ASTContext &context, Stretch stretch) {
  const SourceManager &sources = context.getSourceManager();
  const StringRef text = sources.getBufferData(stretch.file);
  Lexer lexer(sources.getLocForStartOfFile(stretch.file), context.getLangOpts(), text.begin(),
              text.begin() + stretch.begin, text.end());
  // For each open #if: whether a statement was unfinished before it, and at the end of any of its branches so far.
  struct Group {
    bool before, after = false, hasElse = false;
  };
  SmallVector<Group> groups;
  Approach found;
  bool isInDirective = false, isName = false;
  for (Token token; lexer.LexFromRawLexer(token), token.isNot(tok::eof);) {
    const unsigned offset = sources.getFileOffset(token.getLocation());
    if (offset >= stretch.end)
      break;
    const StringRef name = isName && token.is(tok::raw_identifier) ? token.getRawIdentifier() : "";
    isName = token.isAtStartOfLine() && token.is(tok::hash);
    isInDirective = token.isAtStartOfLine() ? isName : isInDirective;
    found.lastToken = offset;
    found.hasDirective |= isInDirective;
    found.endsWithDirective = isInDirective;
    if (!isInDirective) {
      found.mayContinue = !token.isOneOf(tok::semi, tok::l_brace, tok::r_brace, tok::colon);
    } else if (name == "pragma" || name == "include") {
      found.mayContinue = true;
    } else if (name.take_front(2) == "if") {
      groups.push_back({found.mayContinue});
    } else if (name == "endif" || name.take_front(2) == "el") {
      if (groups.empty()) {
        found.leavesGroup = true;
        groups.push_back({true});
      }
      Group &group = groups.back();
      group.after |= found.mayContinue;
      group.hasElse |= name == "else";
      found.mayContinue = name == "endif" ? group.after || (group.before && !group.hasElse) : group.before;
      if (name == "endif")
        groups.pop_back();
    }
  }
  found.entersGroup = !groups.empty();
  return found;
}

} // namespace seqpoint::fix
