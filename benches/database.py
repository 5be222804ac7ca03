"""A program that comes with a compile_commands.json. Nothing is written into its directory."""

import json
import os
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import measure
from measure import JOBS, Command, Failure, Work

DATABASE = "compile_commands.json"
#: Flags that write files, and would do so under -fsyntax-only too.
OUTPUTS_WITH_VALUE = ("-o", "-MF", "-MT", "-MQ", "-MJ")
OUTPUTS = ("-M", "-Wp,-M", "-save-temps")
DROPPED = "dropped flags that Clang rejects: "


@dataclass(frozen=True)
class Unit:
    directory: str
    file: str
    #: The compiler comes first.
    arguments: tuple[str, ...]

    def is_named_by(self, word: str) -> bool:
        return os.path.realpath(Path(self.directory, word)) == os.path.realpath(Path(self.directory, self.file))


class Program:
    """Holds the units that both seqpoint and a plain Clang can parse, so that all rows measure the same ones."""

    def __init__(self, home: Path, seqpoint: str, clang: str, scratch: Path) -> None:
        self.seqpoint, self.clang, self.scratch = seqpoint, clang, scratch
        scratch.mkdir(parents=True)
        self.units = [read_unit(entry, home) for entry in json.loads((home / DATABASE).read_text())]
        self.listed = len(self.units)
        self.write_database(self.units)
        trial = subprocess.run([*self.scan().commands[0], "--format=json"], cwd="/", capture_output=True, text=True)
        if not trial.stdout:
            raise Failure(f"cannot scan {home}:\n{trial.stderr}")
        self.rejected = {flag for line in trial.stderr.splitlines() for flag in line.partition(DROPPED)[2].split()}
        failed = {Path("/", error["file"] or "") for error in json.loads(trial.stdout)["errors"]}

        def is_usable(unit: Unit) -> bool:
            if Path(unit.file).suffix in (".s", ".S") or Path(unit.directory, unit.file).resolve() in failed:
                return False
            return subprocess.run(self.compile(unit, "-fsyntax-only"), capture_output=True).returncode == 0

        with ThreadPoolExecutor(JOBS) as pool:
            self.units = [unit for unit, fits in zip(self.units, pool.map(is_usable, self.units), strict=True) if fits]
        if not self.units:
            raise Failure(f"no unit of {home} can be parsed")
        # An edit goes into this header, which only one unit includes.
        self.edited = scratch / "edit.h"
        self.edited.write_text("")
        middle = self.units[len(self.units) // 2]
        edited = replace(middle, arguments=(*middle.arguments, "-include", str(self.edited)))
        self.write_database([edited if unit is middle else unit for unit in self.units])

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
        commands = ((*command, str(Path(unit.directory, unit.file)), "--", *self.flags(unit)) for unit in self.units)
        return Work(self.scratch, tuple(commands))

    def scan(self) -> Work:
        command = (self.seqpoint, "scan", "--no-config", "--quiet", f"--jobs={JOBS}", "-p", str(self.scratch))
        return Work(self.scratch, (command,), highest_status=1)

    def cold_scan(self) -> Work:
        return replace(self.scan(), prepare=lambda: shutil.rmtree(self.scratch / ".seqpoint-cache", ignore_errors=True))

    def warm_scan(self) -> Work:
        return replace(self.scan(), prepare=lambda: measure.run(self.scan()))

    def scan_after_edit(self) -> Work:
        def edit() -> None:
            measure.run(self.scan())
            text = self.edited.read_text()
            self.edited.write_text(f"{text}int added_{len(text)}(int *p) {{ return ++*p; }}\n")

        return replace(self.scan(), prepare=edit)


def read_unit(entry: dict[str, str], home: Path) -> Unit:
    arguments = entry.get("arguments") or shlex.split(entry["command"])
    return Unit(str(home / entry["directory"]), entry["file"], tuple(arguments))
