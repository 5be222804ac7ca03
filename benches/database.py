"""A program that comes with a compile_commands.json. Nothing is written into its directory."""

import json
import os
import re
import shlex
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import measure
from measure import JOBS, Command, Cost, Failure, Work

DATABASE = "compile_commands.json"
#: Flags that write files, and would do so under -fsyntax-only too.
OUTPUTS_WITH_VALUE = ("-o", "-MF", "-MT", "-MQ", "-MJ")
OUTPUTS = ("-M", "-Wp,-M", "-save-temps")
DROPPED = "dropped flags that Clang rejects: "
FUNCTION_START = re.compile(rb"\)\n\{$|^\w.*\) \{$", re.MULTILINE)
EDITS = 9
#: What an edit puts at the start of a function. The second changes the footprint of all that can call it.
LOCAL_EDIT = "__attribute__((unused)) int {name} = 1;"
SPREADING_EDIT = "static int {name}; __attribute__((unused)) int old_{name} = {name}++;"


@dataclass(frozen=True)
class Unit:
    directory: str
    file: str
    #: The compiler comes first.
    arguments: tuple[str, ...]

    @property
    def path(self) -> Path:
        return Path(self.directory, self.file)

    def function_starts(self) -> list[int]:
        """The offset after the opening brace of each function that is laid out in a usual way."""
        return [found.end() for found in FUNCTION_START.finditer(self.path.read_bytes())]

    def is_named_by(self, word: str) -> bool:
        return os.path.realpath(Path(self.directory, word)) == os.path.realpath(self.path)


class Program:
    """Holds the units that both seqpoint and a plain Clang can parse, so that all rows measure the same ones."""

    def __init__(self, home: Path, seqpoint: str, clang: str, scratch: Path) -> None:
        self.seqpoint, self.clang, self.scratch = seqpoint, clang, scratch
        scratch.mkdir(parents=True)
        units = [read_unit(entry, home) for entry in json.loads((home / DATABASE).read_text())]
        self.units = [unit for unit in units if Path(unit.file).suffix not in (".s", ".S")]
        self.listed = len(self.units)
        self.rejected: set[str] = set()
        self.editable: list[Path] = []
        self.edits = 0
        self.facts = scratch / "scan.facts"
        self.copy_editable_units()

    def copy_editable_units(self) -> None:
        """They are spread evenly over the database."""
        fitting = [index for index, unit in enumerate(self.units) if unit.function_starts()]
        for index in {fitting[(2 * n + 1) * len(fitting) // (2 * EDITS)] for n in range(EDITS) if fitting}:
            unit = self.units[index]
            copy = self.scratch / str(index) / unit.path.name
            copy.parent.mkdir()
            shutil.copyfile(unit.path, copy)
            compiler, *words = (str(copy) if unit.is_named_by(word) else word for word in unit.arguments)
            self.units[index] = Unit(unit.directory, str(copy), (compiler, "-iquote", str(unit.path.parent), *words))
            self.editable.append(copy)

    def parse_and_cold_scan(self) -> tuple[Cost, Cost]:
        """If some units fail on either side, the others are measured again."""
        self.write_database(self.units[:: len(self.units) // EDITS + 1])
        self.learn_from(measure.cost(replace(self.scan(), highest_status=2)))
        self.write_database(self.units)
        shutil.rmtree(self.scratch / ".seqpoint-cache")
        works = replace(self.parse(), highest_status=1), replace(self.scan(), highest_status=2)
        parse, cold = measure.costs_side_by_side(*works)
        failed = self.learn_from(cold)
        if not any(parse.statuses) or self.parse().commands == works[0].commands:
            results = zip(self.units, parse.statuses, strict=True)
            usable = [unit for unit, status in results if status == 0 and unit.path.resolve() not in failed]
            if not usable:
                raise Failure(f"no unit of {self.scratch.name} can be parsed")
            if usable == self.units:
                return parse, cold
            self.units = usable
        return self.parse_and_cold_scan()

    def learn_from(self, scan: Cost) -> set[Path]:
        """Notes the flags that Clang rejects, and gives the units that failed."""
        if not scan.output.startswith("{"):
            raise Failure(f"cannot scan {self.scratch.name}:\n{scan.output}")
        report, end = json.JSONDecoder().raw_decode(scan.output)
        self.rejected.update(
            flag for line in scan.output[end:].splitlines() for flag in line.partition(DROPPED)[2].split()
        )
        return {(self.scratch / (error["file"] or "")).resolve() for error in report["errors"]}

    def write_database(self, units: list[Unit]) -> None:
        (self.scratch / DATABASE).write_text(json.dumps([vars(unit) for unit in units]))

    def flags(self, unit: Unit) -> list[str]:
        flags, words = [], iter(unit.arguments[1:])
        for word in words:
            if word in OUTPUTS_WITH_VALUE:
                next(words, None)
            elif word not in ("-c", *self.rejected) and not word.startswith(OUTPUTS) and not unit.is_named_by(word):
                flags.append(word)
        language = ["-xc++"] if "++" in Path(unit.arguments[0]).name else []
        return [f"-working-directory={unit.directory}", *language, *flags, "-Wno-everything"]

    def compile(self, unit: Unit, *mode: str) -> Command:
        return (self.clang, *self.flags(unit), *mode, unit.file)

    def parse(self) -> Work:
        return Work(self.scratch, tuple(self.compile(unit, "-fsyntax-only") for unit in self.units))

    def analyse(self) -> Work:
        return Work(self.scratch, tuple(self.compile(unit, "--analyze", "-o", os.devnull) for unit in self.units))

    def tidy(self, command: Command) -> Work:
        commands = ((*command, str(unit.path), "--", *self.flags(unit)) for unit in self.units)
        return Work(self.scratch, tuple(commands))

    def scan(self) -> Work:
        options = ("--no-config", "--quiet", "--format=json", "--no-edits", f"--jobs={JOBS}")
        return Work(self.scratch, ((self.seqpoint, "scan", *options, "-p", str(self.scratch)),), highest_status=1)

    def link(self) -> Work:
        """The cache must be filled."""
        scan = self.scan()
        measure.run(replace(scan, commands=((*scan.commands[0], f"--facts-out={self.facts}"),)))
        return replace(scan, commands=((self.seqpoint, "link", "--no-config", "--quiet", str(self.facts)),))

    def scans_after_edits(self, declarations: str) -> list[Cost]:
        """Each follows a change to one function. The cache must be filled."""
        costs = []
        for unit in (unit for unit in self.units if unit.path in self.editable):
            text, starts = unit.path.read_bytes(), unit.function_starts()
            self.edits += 1
            at, added = starts[len(starts) // 2], declarations.format(name=f"edit_{self.edits}")
            unit.path.write_bytes(text[:at] + f"\n{added}".encode() + text[at:])
            costs.append(measure.cost(self.scan()))
        return costs


def read_unit(entry: dict[str, str], home: Path) -> Unit:
    arguments = entry.get("arguments") or shlex.split(entry["command"])
    return Unit(str(home / entry["directory"]), entry["file"], tuple(arguments))
