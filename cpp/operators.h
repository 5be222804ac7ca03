// Clang's operators in the flat format's terms.
#pragma once

#include "flat.h"

#include "clang/Basic/OperatorKinds.h"

namespace seqpoint {

inline SeqpointOperator flatOperator(clang::OverloadedOperatorKind kind) {
  switch (kind) {
    // clang-format off
  case clang::OO_Plus: return OPERATOR_ADD;
  case clang::OO_Minus: return OPERATOR_SUBTRACT;
  case clang::OO_Star: return OPERATOR_MULTIPLY;
  case clang::OO_Slash: return OPERATOR_DIVIDE;
  case clang::OO_Percent: return OPERATOR_REMAINDER;
  case clang::OO_LessLess: return OPERATOR_SHIFT_LEFT;
  case clang::OO_GreaterGreater: return OPERATOR_SHIFT_RIGHT;
  case clang::OO_Amp: return OPERATOR_BIT_AND;
  case clang::OO_Pipe: return OPERATOR_BIT_OR;
  case clang::OO_Caret: return OPERATOR_BIT_XOR;
  case clang::OO_Less: return OPERATOR_LESS;
  case clang::OO_LessEqual: return OPERATOR_LESS_EQUAL;
  case clang::OO_Greater: return OPERATOR_GREATER;
  case clang::OO_GreaterEqual: return OPERATOR_GREATER_EQUAL;
  case clang::OO_EqualEqual: return OPERATOR_EQUAL;
  case clang::OO_ExclaimEqual: return OPERATOR_NOT_EQUAL;
  case clang::OO_Spaceship: return OPERATOR_COMPARE;
  case clang::OO_AmpAmp: return OPERATOR_AND;
  case clang::OO_PipePipe: return OPERATOR_OR;
  case clang::OO_Comma: return OPERATOR_COMMA;
  case clang::OO_Exclaim: return OPERATOR_NOT;
  case clang::OO_Tilde: return OPERATOR_COMPLEMENT;
  case clang::OO_Call: return OPERATOR_CALL;
  case clang::OO_Subscript: return OPERATOR_SUBSCRIPT;
  case clang::OO_Arrow: return OPERATOR_ARROW;
  case clang::OO_ArrowStar: return OPERATOR_ARROW_STAR;
  case clang::OO_PlusPlus: case clang::OO_MinusMinus: return OPERATOR_INCREMENT;
  default: return OPERATOR_OTHER;
    // clang-format on
  }
}

} // namespace seqpoint
