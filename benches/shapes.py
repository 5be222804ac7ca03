#!/usr/bin/env python3
"""Prints a source file of a given shape and size, as in 'shapes.py chain 1000'. The tests use these too."""

import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    source: Callable[[int], str]
    findings: Callable[[int], int]
    extension: str
    #: How many of the findings need a run through all N parts, which the search gives up at some size.
    beyond_budget: int


SHAPES: dict[str, Shape] = {}


def shape(
    findings: int | Callable[[int], int], extension: str = "c", beyond_budget: int = 0
) -> Callable[[Callable[[int], str]], None]:
    def register(source: Callable[[int], str]) -> None:
        count = findings if callable(findings) else lambda _: findings
        SHAPES[source.__name__.strip("_").replace("_", "-")] = Shape(source, count, extension, beyond_budget)

    return register


def each(n: int, template: str) -> list[str]:
    """The template n times, with # as the number and @ as the next."""
    return [template.replace("#", str(i)).replace("@", str(i + 1)) for i in range(n)]


def lines(n: int, template: str) -> str:
    return "\n".join(each(n, template)) + "\n"


def total(terms: list[str]) -> str:
    """A sum as a balanced tree, which Clang accepts at any size."""
    while len(terms) > 1:
        terms = ["(" + " +\n".join(terms[i : i + 2]) + ")" for i in range(0, len(terms), 2)]
    return terms[0]


# One large expression.


@shape(findings=0)
def sum_(n: int) -> str:
    return "int sum(int *cells) { return " + total(each(n, "cells[#]++")) + "; }"


@shape(findings=0)
def table(n: int) -> str:
    return (
        f"int cells[{n}], ticks;\nint tick(void) {{ return ticks++; }}\n"
        f"int pick(int at) {{ int copy[] = {{ {lines(n, 'cells[#],')} tick() }}; return copy[at]; }}"
    )


@shape(findings=1)
def clash(n: int) -> str:
    return "int clash(int count) { return " + total(each(n, "count++")) + "; }"


@shape(findings=0)
def choices(n: int) -> str:
    terms = each(n, "(up[#] ? cells[#]++ : cells[#]--)")
    return "int vote(const char *up, int *restrict cells) { return " + total(terms) + "; }"


# One large call graph.


@shape(findings=1)
def chain(n: int) -> str:
    return (
        "int link0(int *cell) { return ++*cell; }\n"
        + lines(n, "int link@(int *cell) { return link#(cell); }")
        + f"int start(int count) {{ return link{n}(&count) - count; }}"
    )


@shape(findings=1)
def cycle(n: int) -> str:
    return (
        lines(n, "int seen#, hop#(int);")
        + f"#define hop{n} hop0\n"
        + lines(n, "int hop#(int left) { seen# = left; return left ? hop@(left - 1) : 0; }")
        + f"int start(int left) {{ return hop0(left) - seen{n - 1}; }}"
    )


@shape(findings=1)
def fan_out(n: int) -> str:
    return (
        lines(n, "int seen#; void leaf#(int k) { seen# = k; }")
        + f"int hub(int k) {{ {lines(n, 'leaf#(k);')} return k; }}\n"
        + f"int start(int k) {{ return hub(k) - seen{n - 1}; }}"
    )


@shape(findings=1)
def fan_in(n: int) -> str:
    """Many expressions that call into one large graph, which does not touch what they read."""
    return (
        "int other, seen0; int link0(int k) { return seen0 = k; }\n"
        + lines(n, "int seen@; int link@(int k) { seen@ = k; return link#(k); }")
        + lines(n, "int user#(int k) { return link@(k) - other; }")
        + f"int start(int k) {{ return link{n}(k) - seen0; }}"
    )


@shape(findings=0)
def rivals(n: int) -> str:
    """Many expressions whose two operands each write much, and never the same."""

    def side(name: str) -> str:
        link = "int NAME_seen@; int NAME@(int k) { NAME_seen@ = k; return NAME#(k); }".replace("NAME", name)
        return f"int {name}0(int k) {{ return k; }}\n" + lines(n, link)

    return side("left") + side("right") + lines(n, "int user#(int k) { return left@(k) - right@(k); }")


@shape(findings=1)
def dispatch(n: int) -> str:
    return (
        lines(n, "int seen#; int leaf#(int k) { return seen# = k; }")
        + f"int (*const leaves[])(int) = {{ {lines(n, 'leaf#,')} }};\n"
        + "int ticks; int tick(void) { return ++ticks; }\n"
        + "int start(int k) { return leaves[k](k) + tick() - ticks; }"
    )


@shape(findings=1)
def threaded(n: int) -> str:
    """Handlers that each go on through the table of them all."""
    return (
        "struct machine { int *pc, seen[64]; }; extern int (*const handlers[])(struct machine *);\n"
        + "#define NEXT (*m->pc < 0 ? 0 : handlers[*m->pc++](m))\n"
        + lines(n, "int handle#(struct machine *m) { m->seen[# % 64] = 1; return NEXT; }")
        + f"int (*const handlers[])(struct machine *) = {{ {lines(n, 'handle#,')} }};\n"
        + "int start(struct machine *m) { return handle0(m) - m->seen[63]; }"
    )


# One large function, which both holds a finding and is called in one.


def large_function(body: str) -> str:
    return (
        "int ticks, cells[64]; int tick(void) { return ++ticks; } int get(int *p) { return *p; }\n"
        f"int large(int k, int *p) {{\n{body}\nreturn tick() - ticks; }}\n"
        "int start(int k, int *p) { return large(k, p) - ticks; }"
    )


@shape(findings=2, beyond_budget=1)
def statements(n: int) -> str:
    return large_function(lines(n, "p[#] = get(p + @) + k;"))


@shape(findings=2, beyond_budget=1)
def cases(n: int) -> str:
    return large_function("switch (k) {" + lines(n, "case #: k = get(p) + p[#]; p[1] = k; break;") + "}")


@shape(findings=2, beyond_budget=1)
def labels(n: int) -> str:
    return large_function(lines(n, "state#: k += get(p) + p[1]; if (*p++ == #) goto state@;") + f"state{n}:;")


@shape(findings=2, beyond_budget=1)
def loops(n: int) -> str:
    return large_function(lines(n, "for (int i = 0; i < k; i++) p[i] = get(p) + #;"))


@shape(findings=2, beyond_budget=1)
def locals_(n: int) -> str:
    return large_function("int v0 = k;" + lines(n, "int v@ = v# + get(p); if (p[#]) v@ = k;") + f"*p = v{n};")


@shape(findings=2, beyond_budget=1)
def exits(n: int) -> str:
    return large_function(lines(n, "if (get(p) + p[#] == k) return #; p[@] = k;"))


@shape(findings=2, beyond_budget=1)
def global_counters(n: int) -> str:
    """Loops whose index is in memory, so that each use of it has many writes behind it."""
    return "int at;\n" + large_function(lines(n, "for (at = 0; at < k; at++) cells[at] = get(p) + #;"))


@shape(findings=2, beyond_budget=1)
def increments(n: int) -> str:
    """Each value of a variable in memory is made from the one before."""
    return large_function(lines(n, "k++; p[k] = get(&k) + k;"))


# Many findings.


@shape(findings=lambda n: n)
def faulty_functions(n: int) -> str:
    return "int ticks; int tick(void) { return ++ticks; }\n" + lines(n, "int user#(void) { return tick() - ticks; }")


@shape(findings=lambda n: n + 2, beyond_budget=1)
def faulty_statements(n: int) -> str:
    return large_function(lines(n, "p[#] = tick() - ticks;"))


# Depth and size, as far as Clang goes.


def leaning(n: int, link: str, first: str = "tick() - ticks") -> str:
    """A chain of n operators whose first operand, the deepest, holds the only conflict."""
    return (
        "int ticks; int tick(void) { return ++ticks; }\n"
        f"int deep(int k, int *p) {{ return ({first})\n{lines(n, link)}; }}"
    )


@shape(findings=1)
def deep_sum(n: int) -> str:
    return leaning(n, "+ p[#]")


@shape(findings=1)
def deep_shift(n: int) -> str:
    return leaning(n, "<< p[#]")


@shape(findings=1)
def deep_and(n: int) -> str:
    return leaning(n, "&& p[#]++")


@shape(findings=1)
def deep_comma(n: int) -> str:
    return leaning(n, ", k += p[#]++", first="k = tick() - ticks")


@shape(findings=1)
def deep_conditional(n: int) -> str:
    return leaning(n, "? p[#]++ : k == #")


@shape(findings=1)
def deep_arrow(n: int) -> str:
    return (
        "struct node { struct node *next; int value; };\nint ticks; int tick(void) { return ++ticks; }\n"
        f"int deep(struct node *p) {{ return tick() - ticks + p{lines(n, '->next')}->value; }}"
    )


@shape(findings=1, extension="cpp")
def deep_member_call(n: int) -> str:
    return (
        "struct Sum { int total; Sum &add(int k) { total += k; return *this; } };\n"
        "int ticks; int tick() { return ++ticks; }\n"
        f"int deep(Sum &sum) {{ return sum.add(tick() - ticks){lines(n, '.add(#)')}.total; }}"
    )


@shape(findings=1, extension="cpp")
def deep_stream(n: int) -> str:
    return (
        "struct Sum { int total; Sum &operator<<(int k) { total += k; return *this; } };\n"
        "int ticks; int tick() { return ++ticks; }\n"
        f"void deep(Sum &sum, int *p) {{ sum << tick() - ticks {lines(n, '<< p[#]')}; }}"
    )


@shape(findings=2, beyond_budget=1)
def deep_else_if(n: int) -> str:
    return large_function(lines(n, "if (k == #) p[#] = get(p) + p[1]; else") + "k = 0;")


@shape(findings=1)
def deep_macro(n: int) -> str:
    return (
        "int ticks; int tick(void) { return ++ticks; }\n#define M0 tick() - ticks\n"
        + "".join(f"#define M{i + 1} M{i}\n" for i in range(n))
        + f"int deep(void) {{ return M{n}; }}"
    )


@shape(findings=1)
def constant_table(n: int) -> str:
    return (
        f"const int squares[] = {{ {lines(n, '#,')} }};\nint at; int step(void) {{ return squares[at++]; }}\n"
        "int start(void) { return step() - squares[at]; }"
    )


@shape(findings=1)
def pointer_table(n: int) -> str:
    return (
        f"int cells[{n}]; int *const places[] = {{ {lines(n, 'cells + #,')} }};\n"
        "int at; int step(void) { return *places[at++]; }\nint start(void) { return step() - *places[at]; }"
    )


@shape(findings=3)
def megabytes(n: int) -> str:
    return (
        f"#define SIZE ({n}ULL << 20)\n"
        "struct huge { char bytes[SIZE]; int last; } one, two;\n"
        "int copy(void) { one = two; return 0; }\n"
        "int wipe(struct huge *h) { __builtin_memset(h, 0, sizeof *h); return 0; }\n"
        "int copied(void) { return copy() + one.last; }\n"
        "int wiped(void) { struct huge own = {.last = 1}; return wipe(&own) + own.last; }\n"
        "int same(char *p) { return p[SIZE - 1]++ + p[SIZE - 1]++; }\n"
        "int apart(char *p) { return p[0]++ + p[SIZE]++ + two.last++ + two.bytes[0]++; }"
    )


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in SHAPES or not sys.argv[2].isdigit():
        sys.exit(f"usage: shapes.py SHAPE N\nshapes: {' '.join(SHAPES)}")
    print(SHAPES[sys.argv[1]].source(int(sys.argv[2])))
