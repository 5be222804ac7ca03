"""The facts of a large program. Clang compiles one unit, and the rest are copies of its facts under other names."""

import hashlib
import random
import re
import subprocess
import zlib
from pathlib import Path

FUNCTIONS_PER_UNIT = 100
#: Stand for the numbers of a unit and of the two that it calls. A number is as long, so no length in the facts changes.
SELF, NEAR, FAR = "SSSSSS", "NNNNNN", "FFFFFF"
#: Where a record's checksum lies. The payload follows it.
CHECKSUM = slice(16, 20)
#: A symbol's name, after its length. The key by which it is linked comes next.
SYMBOL = re.compile(rf"(?<=[\x01-\x1f])\w+_(?:{SELF}|{NEAR}|{FAR})(?!\.c)".encode())
KEY_BYTES = 8


def unit_source() -> str:
    """A tenth of the functions hold an expression that needs the footprints of other units. One is a finding."""
    text = [
        "struct state { int level, items[8]; };",
        f"int ticks_{SELF}, tick_{NEAR}(void);",
        f"int tick_{SELF}(void) {{ return ++ticks_{SELF}; }}",
        f"int fault_{SELF}(void) {{ return tick_{NEAR}() * 2 - tick_{NEAR}(); }}",
    ]
    for i in range(FUNCTIONS_PER_UNIT - 2):
        if i % 10 == 0:
            text.append(f"int f{i}_{NEAR}(struct state *, int), f{i + 7}_{FAR}(struct state *, int);")
            body = f"return k ? f{i}_{NEAR}(s, k - 1) + f{i + 7}_{FAR}(s, k / 2) : s->level;"
        else:
            body = f"if (k < {i}) return s->items[{i % 8}]; return f{i - 1}_{SELF}(s, k - 1);"
        text.append(f"int f{i}_{SELF}(struct state *s, int k) {{ {body} }}")
    return "\n".join(text)


def write_facts(clang_with_plugin: tuple[str, ...], units: int, path: Path) -> None:
    """The program has one finding for each unit."""
    source = path.with_name(f"unit_{SELF}.c")
    source.write_text(unit_source())
    subprocess.run([*clang_with_plugin, "-fsyntax-only", f"-fplugin-arg-seqpoint-facts={path}", source], check=True)
    template = path.read_bytes()
    names = [found.span() for found in SYMBOL.finditer(template)]
    choose = random.Random(1)
    with path.open("wb") as facts:
        for unit in range(units):
            record = bytearray(template)
            for mark, number in ((SELF, unit), (NEAR, max(unit - 1, 0)), (FAR, choose.randrange(max(unit, 1)))):
                record = record.replace(mark.encode(), b"%06d" % number)
            # Any hash will do, as long as one name has one key in every unit.
            for start, end in names:
                record[end : end + KEY_BYTES] = hashlib.blake2b(record[start:end], digest_size=KEY_BYTES).digest()
            record[CHECKSUM] = zlib.crc32(record[CHECKSUM.stop :]).to_bytes(4, "little")
            facts.write(record)
