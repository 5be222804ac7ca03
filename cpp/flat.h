/* The flat format, and the calls between the bridge and the engine. bindgen generates the Rust side from this file.
 *
 * Everything is named by a dense index. Memory stays with the side that made it, and a pointer that the bridge
 * returns is good until the next call to the bridge. */
#ifndef SEQPOINT_FLAT_H
#define SEQPOINT_FLAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SEQPOINT_FLAT_VERSION 2
#define SEQPOINT_NONE 0xffffffffu

/* A node's children, and what its `value` and `name` mean. An expression directly below a statement is a full one.
 * A helper is a function that a node runs without naming it: the value is its symbol plus 1, or 0 for none. */
enum SeqpointKind {
  KIND_EMPTY,
  KIND_BLOCK,    /* statements; an implicit block is no scope */
  KIND_IF,       /* condition, then, else */
  KIND_LOOP,     /* condition's declaration, condition, body, step */
  KIND_DO_LOOP,  /* body, condition */
  KIND_SWITCH,   /* condition, body */
  KIND_CASE,     /* lowest value, highest value, statement */
  KIND_DEFAULT,  /* statement */
  KIND_LABEL,    /* statement; name */
  KIND_GOTO,     /* name, or none when the target is computed */
  KIND_BREAK,    /**/
  KIND_CONTINUE, /**/
  KIND_RETURN,   /* value or empty */
  KIND_TRY,      /* body, handlers */
  KIND_CLEANUP,  /* a call that is made when the scope is left */

  KIND_UNKNOWN,        /* anything the bridge has no kind for, with its children */
  KIND_CONSTANT,       /* value */
  KIND_LITERAL,        /* a constant that is no integer; name is its spelling; value is a double's bits */
  KIND_STRING,         /* value is a hash of its bytes; name is how it starts, and the rest is implicit */
  KIND_LOCAL,          /* value is the index of the local */
  KIND_GLOBAL,         /* value is the symbol */
  KIND_FUNCTION,       /* value is the symbol */
  KIND_LOAD,           /* lvalue */
  KIND_ADDRESS,        /* lvalue */
  KIND_DECAY,          /* array */
  KIND_DEREFERENCE,    /* pointer */
  KIND_MEMBER,         /* object or pointer; value is the offset in bits; name; key is "record.member" */
  KIND_BASE,           /* object or pointer; value is the offset in bits; for a virtual base, key names it */
  KIND_SUBSCRIPT,      /* both operands, as written */
  KIND_MEMBER_POINTER, /* object or pointer, pointer to member */
  KIND_CAST,           /* operand, array sizes in the type; name is the type, if written */
  KIND_SIZES,          /* the array sizes of a declarator, or the operand of a sizeof that is evaluated */
  KIND_UNARY,          /* operand */
  KIND_BINARY,         /* left, right */
  KIND_ASSIGN,         /* target, value; with an operator, a compound assignment */
  KIND_INCREMENT,      /* target; the operator is ADD or SUBTRACT */
  KIND_CONDITIONAL,    /* condition, then, else */
  KIND_OR_ELSE,        /* GNU's `a ?: b` */
  KIND_CALL,           /* callee, arguments; helper: what constructs an emplaced object, or destroys a deleted one */
  KIND_CONSTRUCT,      /* constructor, arguments; the object is whatever the node initializes */
  KIND_INITIALIZE,     /* variable or member, value */
  KIND_LIST,           /* elements; the rest is zero, unless constants are left out and the list is implicit */
  KIND_LAMBDA,         /* captures, as elements */
  KIND_ELEMENT,        /* value; value and key as for a member */
  KIND_TEMPORARY,      /* initializer, array sizes in the type; helper: the destructor */
  KIND_CALLABLE,       /* a closure or functor that is handed to the C++ library; value is its call operator */
  KIND_STATEMENTS,     /* GNU's statement expression */
  KIND_NEW,            /* initializer or empty, placement arguments and array size */
  KIND_THROW,          /* value or empty */
  KIND_AWAIT,          /* the awaiter's initialization, its resumption */
  KIND_ASM,            /* outputs, inputs; value is the number of outputs */
  KIND_COUNT
};

enum SeqpointOperator {
  OPERATOR_NONE,
  OPERATOR_ADD,
  OPERATOR_SUBTRACT,
  OPERATOR_MULTIPLY,
  OPERATOR_DIVIDE,
  OPERATOR_REMAINDER,
  OPERATOR_SHIFT_LEFT,
  OPERATOR_SHIFT_RIGHT,
  OPERATOR_BIT_AND,
  OPERATOR_BIT_OR,
  OPERATOR_BIT_XOR,
  OPERATOR_LESS,
  OPERATOR_LESS_EQUAL,
  OPERATOR_GREATER,
  OPERATOR_GREATER_EQUAL,
  OPERATOR_EQUAL,
  OPERATOR_NOT_EQUAL,
  OPERATOR_COMPARE,
  OPERATOR_AND,
  OPERATOR_OR,
  OPERATOR_COMMA,
  OPERATOR_NOT,
  OPERATOR_COMPLEMENT,
  /* These occur only on calls written in operator notation. */
  OPERATOR_ASSIGN,
  OPERATOR_CALL,
  OPERATOR_SUBSCRIPT,
  OPERATOR_ARROW,
  OPERATOR_ARROW_STAR,
  OPERATOR_INCREMENT,
  OPERATOR_OTHER,
  OPERATOR_COUNT
};

enum SeqpointNodeFlag {
  NODE_GLVALUE = 1 << 0,
  NODE_XVALUE = 1 << 1,
  NODE_CONST = 1 << 2,
  NODE_IMPLICIT = 1 << 3,        /* not written in the source; for a member, a captured variable */
  NODE_REFERENCE = 1 << 4,       /* a variable, member or element that is a reference */
  NODE_ARROW = 1 << 5,           /* the first child is a pointer */
  NODE_IN_UNION = 1 << 6,        /* a member of a union */
  NODE_PREFIX = 1 << 7,          /* ++x, not x++ */
  NODE_HAS_OBJECT = 1 << 8,      /* a call whose first argument is the object of a member function */
  NODE_VIRTUAL = 1 << 9,         /* a function that is dispatched at run time, or a virtual base */
  NODE_BRACED = 1 << 10,         /* a list that is written, or a construction from one */
  NODE_TRIVIAL_COPY = 1 << 11,   /* a load that stands for a trivial copy constructor, or a trivial assignment */
  NODE_FENV_ACCESS = 1 << 12,    /* floating-point arithmetic under FENV_ACCESS ON */
  NODE_ONCE = 1 << 13,           /* the initialization of a static local, or a temporary that lasts for its scope */
  NODE_IN_PLACE = 1 << 14,       /* a new expression whose first placement argument is the object's address */
  NODE_DISCARDS_OBJECT = 1 << 15 /* a call to a static member function through an object */
};

typedef struct SeqpointNode {
  int64_t value;
  uint32_t type;
  uint32_t first_child; /* Children are adjacent, and follow their parent. Node 0 is the root. */
  uint32_t child_count;
  uint32_t name; /* a string, or none */
  uint32_t key;  /* a string, or none */
  uint16_t flags;
  uint8_t kind;
  uint8_t op;
} SeqpointNode;

enum SeqpointClass {
  CLASS_VOID,
  CLASS_BOOL,
  CLASS_SIGNED,
  CLASS_UNSIGNED,
  CLASS_FLOAT,
  CLASS_POINTER,
  CLASS_ARRAY,
  CLASS_AGGREGATE, /* records, vectors and complex numbers */
  CLASS_FUNCTION,
  CLASS_OTHER,
  CLASS_COUNT
};

enum SeqpointTypeFlag {
  TYPE_VOLATILE = 1 << 0,
  TYPE_RESTRICT = 1 << 1,
  TYPE_CONST = 1 << 2,
  TYPE_MAY_ALIAS = 1 << 3, /* a character type, or one with the may_alias attribute */
  TYPE_BIT_FIELD = 1 << 4,
  TYPE_SIG_ATOMIC = 1 << 5,
  TYPE_MOVABLE = 1 << 6, /* a class that a move can leave changed */
  TYPE_REFERENCE = 1 << 7,
  TYPE_EMPTY = 1 << 8, /* a class without data, which may share its address */
  TYPE_STRING = 1 << 9 /* std::basic_string */
};

/* A class with virtual functions, as a part of itself or of a class that is derived from it. */
typedef struct SeqpointAncestor {
  uint32_t name;   /* a string: qualified, with template arguments */
  uint32_t offset; /* in bytes */
} SeqpointAncestor;

/* Type 0 is void. */
typedef struct SeqpointType {
  uint64_t bits; /* 0 when incomplete or variable */
  /* An earlier type, or 0: what a pointer points to, an array, container or iterator holds or a std::function calls,
   * or the first of a std::pair. */
  uint32_t element;
  uint32_t second;         /* where the second of a std::pair lies, in bytes */
  uint32_t record;         /* a string, or none: the name that the keys of its members start with */
  uint32_t first_ancestor; /* The class itself comes first. */
  uint32_t ancestor_count;
  uint16_t flags;
  uint8_t type_class;
} SeqpointType;

enum SeqpointSymbolFlag {
  SYMBOL_FUNCTION = 1 << 0,
  SYMBOL_EXTERNAL = 1 << 1,
  SYMBOL_HAS_BODY = 1 << 2, /* for a variable, an initializer that holds addresses or runs code */
  SYMBOL_SYSTEM = 1 << 3,   /* defined in a system header */
  SYMBOL_LIBRARY = 1 << 4,  /* declared in a system header, or built in */
  SYMBOL_C_LINKAGE = 1 << 5,
  SYMBOL_STD = 1 << 6, /* part of the C++ standard library */
  SYMBOL_NO_RETURN = 1 << 7,
  SYMBOL_CONST = 1 << 8, /* a function with the const attribute, or a constant variable */
  SYMBOL_PURE = 1 << 9,
  SYMBOL_ALLOCATES = 1 << 10, /* has the malloc or alloc_size attribute */
  SYMBOL_WEAK = 1 << 11,
  SYMBOL_COROUTINE = 1 << 12,
  SYMBOL_METHOD = 1 << 13, /* its first parameter is `this` */
  SYMBOL_INSTANTIATION = 1 << 14,
  SYMBOL_STATIC_LOCAL = 1 << 15
};

typedef struct SeqpointSymbol {
  uint32_t name; /* qualified, without template arguments or inline namespaces */
  uint32_t type; /* a variable's type, or a function's result */
  uint32_t flags;
} SeqpointSymbol;

typedef struct SeqpointLocal {
  uint32_t name;
  uint32_t type;
} SeqpointLocal;

typedef struct SeqpointText {
  const char *data;
  size_t length;
} SeqpointText;

/* The tables of a unit. They only grow, as bodies are exported. */
typedef struct SeqpointTables {
  const SeqpointText *strings;
  const SeqpointType *types;
  const SeqpointSymbol *symbols;
  const SeqpointAncestor *ancestors;
  uint32_t string_count;
  uint32_t type_count;
  uint32_t symbol_count;
  uint32_t ancestor_count;
} SeqpointTables;

typedef struct SeqpointBody {
  const SeqpointNode *nodes;
  const SeqpointLocal *locals; /* parameters first */
  const uint32_t *overridden;  /* the virtual functions that this one overrides */
  uint32_t node_count;
  uint32_t local_count;
  uint32_t parameter_count;
  uint32_t overridden_count;
} SeqpointBody;

typedef struct SeqpointHandle {
  uint32_t symbol;
  uint32_t node; /* or none, for the point where the symbol is instantiated or defined */
} SeqpointHandle;

typedef struct SeqpointSpan {
  uint32_t file; /* a string, or none */
  uint32_t line;
  uint32_t column;
  uint32_t end_line;
  uint32_t end_column;
} SeqpointSpan;

enum SeqpointRemarkKind { REMARK_MACRO, REMARK_COMMENT, REMARK_COMMENT_ABOVE };

/* A macro that a node comes from, innermost first, or a NOLINT comment beside any of its spellings. */
typedef struct SeqpointRemark {
  SeqpointSpan span;
  uint32_t text; /* a string */
  uint32_t kind;
} SeqpointRemark;

enum SeqpointLevel { LEVEL_NOTE, LEVEL_FINDING, LEVEL_NOTICE, LEVEL_ERROR };

typedef struct SeqpointDiagnostic {
  SeqpointText message;
  const SeqpointHandle *handles; /* the position, then the ranges to mark */
  uint32_t handle_count;
  uint32_t level;
  bool has_fix; /* whether the last fix belongs to it */
} SeqpointDiagnostic;

/* Two accesses, by index, of which the first must stay or be put before the second. */
typedef struct SeqpointPair {
  uint32_t first;
  uint32_t second;
  bool is_open; /* the fix is to order them, and not only to keep the second from overtaking the first */
  bool is_reported;
  bool is_check;  /* the order matters only if the first, a call, may not return */
  bool ends_life; /* the second frees, closes or moves what the first uses */
} SeqpointPair;

/* The order that a fix is to give the accesses of one full expression. */
typedef struct SeqpointOrdering {
  SeqpointText file;
  uint32_t line;
  const SeqpointSpan *accesses; /* in that order; their files are unused */
  const SeqpointPair *pairs;    /* in ascending order */
  uint32_t access_count;
  uint32_t pair_count;
} SeqpointOrdering;

typedef struct SeqpointEdit {
  uint32_t begin; /* in bytes from the start of the file */
  uint32_t end;
  SeqpointText text;
} SeqpointEdit;

/* With neither edits nor a refusal, no function's body holds the expression, or Clang would not show a fix. */
typedef struct SeqpointFix {
  const SeqpointEdit *edits;
  uint32_t edit_count;
  SeqpointText refusal;
} SeqpointFix;

typedef struct SeqpointUnit {
  uint32_t version;
  uint32_t standard_year;
  uint32_t source; /* a string */
  bool is_cxx;
  bool strict_aliasing;
} SeqpointUnit;

/* The engine asks for what it needs, so that bodies nobody needs cost nothing. */
typedef struct SeqpointHost {
  void *context;
  SeqpointUnit unit;
  SeqpointTables (*tables)(void *context);
  SeqpointBody (*body)(void *context, uint32_t symbol);
  /* Whether a body plainly has nothing to find. Asking costs a fraction of flattening it. */
  bool (*is_plain)(void *context, uint32_t symbol);
  SeqpointText (*link_name)(void *context, uint32_t symbol);
  SeqpointText (*full_name)(void *context, uint32_t symbol);
  SeqpointSpan (*span)(void *context, SeqpointHandle handle);
  bool (*is_in_main_file)(void *context, uint32_t symbol);
  const SeqpointRemark *(*remarks)(void *context, SeqpointHandle handle, uint32_t *count);
  bool (*clang_warned)(void *context, SeqpointHandle full_expression);
  SeqpointFix (*fix)(void *context, const SeqpointOrdering *ordering);
  void (*report)(void *context, SeqpointDiagnostic diagnostic);
  void (*embed)(void *context, SeqpointText section, SeqpointText bytes);
} SeqpointHost;

/* What an operand may touch. Bit 0 is all that a callee can reach, and each other bit stands for some private locals.
 */
typedef struct SeqpointTouch {
  uint64_t reads;
  uint64_t writes;
} SeqpointTouch;

enum SeqpointForm {
  FORM_BINARY,
  FORM_ASSIGN,
  FORM_SUBSCRIPT,
  FORM_MEMBER_POINTER,
  FORM_LIST,
  FORM_CALL,          /* callee, arguments */
  FORM_MEMBER_CALL,   /* callee, object, arguments */
  FORM_OPERATOR_CALL, /* callee, operands */
  FORM_CONSTRUCT,     /* constructor, arguments */
  FORM_BRACED_CONSTRUCT,
  FORM_UPDATE, /* a compound assignment's read of its target, right operand */
  FORM_NEW,    /* the initializer's values, the allocation */
  FORM_CAPTURES,
  FORM_SIZES,
  FORM_ASM
};

/* An operator that `reorder` asks about. */
typedef struct SeqpointOperation {
  const SeqpointTouch *operands;
  uint32_t operand_count;
  uint32_t form;
  uint32_t op;
  uint32_t standard_year;
  bool is_cxx;
} SeqpointOperation;

/* Implemented by the engine. */
/* The operands from this one on are to be reversed, after those before it have run. None if there is nothing to try. */
uint32_t seqpoint_first_reversed(const SeqpointOperation *operation);
void seqpoint_run(const SeqpointHost *host, const SeqpointText *arguments, uint32_t argument_count);
bool seqpoint_check_arguments(const SeqpointText *arguments, uint32_t argument_count, void *context,
                              void (*reject)(void *context, SeqpointText reason));

#ifdef __cplusplus
}
#endif

#endif
