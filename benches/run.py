#!/usr/bin/env python3
"""Measures what seqpoint costs, and prints Markdown tables. docs/performance.md describes the method."""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import corpus
import database
import measure
import program
from corpus import Project
from measure import JOBS, Command, Cost, Failure, Work
from shapes import SHAPES

REPOSITORY = Path(__file__).resolve().parent.parent
TIDY_CHECKS = "-*,bugprone-sizeof-expression,bugprone-suspicious-semicolon,misc-redundant-expression"
TIDY = ("clang-tidy-19", "--quiet", f"--config={{Checks: '{TIDY_CHECKS}'}}")
#: Under Valgrind, one unit in so many is counted.
SAMPLING = {"lua": 8, "sqlite": 1, "zstd": 9, "leveldb": 20}
MAIN_SHAPES = ("sum", "table", "clash", "choices", "chain", "cycle", "rivals")
GROWTH_TARGET = 15
#: Of the processor time that parsing the same units takes.
LINK_SHARE_TARGET = 0.25
LINK_MEMORY_TARGET = 2_000_000_000


class Tools:
    """Makes the work that the rows compare."""

    def __init__(self, seqpoint: str, scratch: Path) -> None:
        self.seqpoint = seqpoint
        self.scratch = scratch
        found = re.search(r"^Clang +(\S+) \((.*)\)", output_of(seqpoint, "doctor"), re.MULTILINE)
        if not found:
            raise Failure("'seqpoint doctor' names no Clang")
        self.clang, self.clang_version = found[1], found[2]
        self.plugin = "-fplugin=" + (os.environ.get("SEQPOINT_PLUGIN") or output_of(seqpoint, "plugin-path"))
        self.project = cache(partial(corpus.fetch, scratch=scratch))

    def compile(self, project: Project, *flags: str) -> Work:
        return Work(project.directory, tuple((self.clang, *project.flags, *flags, unit) for unit in project.units))

    def parse(self, project: Project) -> Work:
        return self.compile(project, "-fsyntax-only")

    def parse_with_plugin(self, project: Project) -> Work:
        return self.compile(project, "-fsyntax-only", self.plugin)

    def build(self, project: Project) -> Work:
        return self.compile(project, "-c", "-o", os.devnull)

    def build_with_plugin(self, project: Project) -> Work:
        return self.compile(project, "-c", "-o", os.devnull, self.plugin)

    def run_lua(self, project: Project, *flags: str) -> Work:
        program = str(self.scratch / f"lua-{len(flags)}")
        sources = (*project.units, str(REPOSITORY / "benches/lua_host.c"))
        build = (self.clang, *project.flags, *flags, "-I.", *sources, "-lm", "-o", program)
        measure.run(Work(project.directory, (build,)))
        return Work(project.directory, ((program, str(REPOSITORY / "benches/workload.lua")),))

    def run_reordered_lua(self, project: Project) -> Work:
        return self.run_lua(project, self.plugin, "-fplugin-arg-seqpoint-reorder")

    def tidy(self, project: Project) -> Work:
        return Work(project.directory, tuple((*TIDY, unit, "--", *project.flags) for unit in project.units))

    def scan(self, project: Project, prepare: Callable[[], object] | None) -> Work:
        command = (self.seqpoint, "scan", "--no-config", "--quiet", f"--jobs={JOBS}", "-p", ".", *project.units)
        return Work(project.directory, (command,), prepare, highest_status=1)

    def cold_scan(self, project: Project) -> Work:
        return self.scan(project, lambda: shutil.rmtree(project.directory / ".seqpoint-cache", ignore_errors=True))

    def warm_scan(self, project: Project) -> Work:
        return self.scan(project, lambda: measure.run(self.scan(project, None)))

    def scan_after_edit(self, project: Project) -> Work:
        def edit() -> None:
            measure.run(self.scan(project, None))
            file = project.directory / "lapi.c"
            text = file.read_text()
            file.write_text(f"{text}int added_{len(text)}(int *p) {{ return ++*p; }}\n")

        return self.scan(project, edit)

    def link(self, project: Project) -> Work:
        facts = str(self.scratch / f"{project.name}.facts")
        command = (self.seqpoint, "scan", "--no-config", "--quiet", "--exit-zero", f"--facts-out={facts}", "-p", ".")
        measure.run(Work(project.directory, (command,)))
        return self.report("link", facts)

    def report(self, *arguments: str) -> Work:
        command: Command = (self.seqpoint, *arguments, "--no-config", "--quiet", "--format=json")
        return Work(self.scratch, (command,), highest_status=1)


Maker = Callable[[Tools, Project], Work]


@dataclass(frozen=True)
class Comparison:
    """Rows that share a project and a baseline, and so are timed in turns."""

    project: str
    baseline_name: str
    baseline: Maker
    #: Each row's name, work and target.
    rows: tuple[tuple[str, Maker, float | None], ...]


def comparisons() -> Iterator[Comparison]:
    cold = ("cold-scan", Tools.cold_scan, 1.15)
    warm = ("unchanged-scan", Tools.warm_scan, 0.05)
    plugin = ("plugin", Tools.parse_with_plugin, 1.10), ("clang-tidy", Tools.tidy, None)
    for project, rows in {
        "sqlite": (*plugin, cold),
        "leveldb": (*plugin, cold),
        "lua": (cold,),
        "zstd": (cold,),
    }.items():
        yield Comparison(project, "`-fsyntax-only`", Tools.parse, rows)
    yield Comparison("lua", "`-O2 -c`", Tools.build, (("compile", Tools.build_with_plugin, 1.01),))
    yield Comparison("lua", "a script at `-O2`", Tools.run_lua, (("reorder", Tools.run_reordered_lua, 1.10),))
    yield Comparison("lua", "cold scan", Tools.cold_scan, (warm, ("edited-scan", Tools.scan_after_edit, 0.15)))
    for project in ("zstd", "leveldb"):
        yield Comparison(project, "cold scan", Tools.cold_scan, (warm,))


class Benchmark:
    def __init__(self, tools: Tools, options: argparse.Namespace) -> None:
        self.tools = tools
        self.options = options
        self.heading = ""
        self.count = cache(self.count_instructions)

    def wants(self, name: str) -> bool:
        return not self.options.rows or any(re.search(pattern, name) for pattern in self.options.rows)

    def print_row(self, heading: str, *cells: str) -> None:
        if heading != self.heading:
            self.heading = heading
            print(f"\n| {heading} |\n|{' --- |' * len(cells)}")
        print("|", " | ".join(cells), "|", flush=True)

    def count_instructions(self, maker: Maker, project: Project) -> int:
        return measure.instructions(maker(self.tools, project))

    def instruction_ratio(self, maker: Maker, baseline: Maker, project: Project) -> str:
        if self.options.instructions == "none":
            return ""
        counted = project
        # What the cache saves and the link costs depends on the number of units, and Lua's are quick to parse.
        is_whole = project.name == "lua" and baseline is not Tools.build
        if self.options.instructions == "sample" and not measure.has_counters() and not is_whole:
            step = SAMPLING[project.name]
            counted = replace(project, units=project.units[step // 2 :: step])
        ratio = self.count(maker, counted) / self.count(baseline, counted)
        return f"{ratio:.3f}" + (f" ({len(counted.units)} of {len(project.units)} units)" if counted != project else "")

    def compare(self, comparison: Comparison) -> None:
        rows = [row for row in comparison.rows if self.wants(f"{row[0]}/{comparison.project}")]
        if not rows:
            return
        project = self.tools.project(comparison.project)
        makers = [comparison.baseline, *(maker for _, maker, _ in rows)]
        base, *costs = measure.typical_costs([maker(self.tools, project) for maker in makers], self.options.seconds)
        for (name, maker, target), cost in zip(rows, costs, strict=True):
            self.print_row(
                "row | baseline | time | instructions | target | peak memory",
                f"{name}/{project.name}",
                f"{comparison.baseline_name}, {base.seconds:.2f} s",
                f"{cost.seconds / base.seconds:.3f}",
                self.instruction_ratio(maker, comparison.baseline, project),
                f"{target:.2f}" if target else "",
                f"{cost.peak_bytes / base.peak_bytes:.2f}" + (" (target 1.25)" if name == "plugin" else ""),
            )

    def weigh_link(self, project: Project) -> None:
        """In processor time, since the parse of a single unit cannot use all cores, and the link can."""
        works = [self.tools.parse(project), self.tools.link(project)]
        parse, link = measure.typical_costs(works, self.options.seconds)
        share = link.processor_seconds / parse.processor_seconds
        self.print_row(
            "row | baseline | processor time | target | peak memory",
            f"link/{project.name}",
            f"`-fsyntax-only`, {parse.processor_seconds:.2f} s",
            f"{share:.3f}",
            f"{LINK_SHARE_TARGET}" + ("" if share <= LINK_SHARE_TARGET else ", missed"),
            f"{link.peak_bytes / 1e6:.0f} MB",
        )

    def weigh_program(self, home: Path) -> None:
        """In processor time. The other tools are slow, and run only if a row is named."""
        rows: dict[str, Callable[[], list[Cost]]] = {
            "cold-scan": lambda: [cold],
            "link": lambda: [measure.cost(it.link())],
            "unchanged-scan": lambda: [measure.cost(it.scan()) for _ in range(database.EDITS)],
            "edited-scan": lambda: it.scans_after_edits(database.LOCAL_EDIT),
            "widely-edited-scan": lambda: it.scans_after_edits(database.SPREADING_EDIT),
        }
        if self.options.rows:
            rows["clang-tidy"] = lambda: [measure.cost(it.tidy(TIDY))]
            rows["clang-analyzer"] = lambda: [measure.cost(it.analyse())]
        names = [name for name in rows if self.wants(f"{name}/{home.name}")]
        if not names:
            return
        it = database.Program(home, self.tools.seqpoint, self.tools.clang, self.tools.scratch / "programs" / home.name)
        parse, cold = it.parse_and_cold_scan()
        for name in names:
            if not (costs := sorted(rows[name](), key=lambda cost: cost.processor_seconds)):
                continue
            seconds, worst = costs[len(costs) // 2].processor_seconds, costs[-1].processor_seconds
            self.print_row(
                "row | units | processor time | against `-fsyntax-only` | against the cold scan | peak memory",
                f"{name}/{home.name}",
                f"{len(it.units)} of {it.listed}",
                f"{seconds:.2f} s",
                f"{seconds / parse.processor_seconds:.3f}",
                f"{seconds / cold.processor_seconds:.4f}"
                + (f" (at worst {worst / cold.processor_seconds:.4f})" if len(costs) > 1 else ""),
                f"{max(cost.peak_bytes for cost in costs) / 1e6:.0f} MB"
                + (f", for {it.facts.stat().st_size / 1e6:.1f} MB of facts" if name == "link" else ""),
            )
        shutil.rmtree(it.scratch)

    def grow(
        self, name: str, size: int, work: Callable[[int], Work], findings: Callable[[int], int], beyond_budget: int = 0
    ) -> None:
        sizes = (size // 10, size)
        small, large = measure.typical_costs([work(n) for n in sizes], self.options.seconds / 8)
        for n, cost in zip(sizes, (small, large), strict=True):
            if not findings(n) - beyond_budget <= count_findings(cost) <= findings(n):
                raise Failure(f"{name} has {count_findings(cost)} findings at N = {n}, and should have {findings(n)}")
        time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
        is_met = max(time, memory) <= GROWTH_TARGET and (name != "growth/link" or large.peak_bytes < LINK_MEMORY_TARGET)
        self.print_row(
            "row | N | findings | cost | time against N/10 | memory against N/10 | target",
            name,
            f"{size:,}",
            f"{count_findings(large):,}",
            f"{large.seconds:.2f} s, {large.peak_bytes / 1e6:.0f} MB",
            f"{time:.1f}",
            f"{memory:.1f}",
            f"{GROWTH_TARGET}" + ("" if is_met else ", missed"),
        )

    def shape_work(self, name: str, way: str, n: int) -> Work:
        source = self.tools.scratch / f"{name}-{n}.{SHAPES[name].extension}"
        source.write_text(SHAPES[name].source(n))
        if way == "check":
            return self.tools.report("check", "--no-edits", str(source))
        # Clang's own check of sequencing is not what is measured, and would take the place of the plugin's warning.
        flags = ("-fsyntax-only", "-Wno-unsequenced", "-fno-caret-diagnostics", self.tools.plugin)
        return Work(self.tools.scratch, ((self.tools.clang, *flags, str(source)),))

    def link_work(self, units: int) -> Work:
        facts = self.tools.scratch / f"{units}.facts"
        program.write_facts((self.tools.clang, self.tools.plugin), units, facts)
        return self.tools.report("link", str(facts))

    def run(self) -> None:
        print(f"{hardware()}; Clang {self.tools.clang_version}.")
        if self.options.programs:
            for file in sorted(self.options.programs.resolve().glob(f"*/{database.DATABASE}")):
                self.weigh_program(file.parent)
        else:
            self.run_own_rows()
        if not self.heading:
            raise Failure("no row matches")

    def run_own_rows(self) -> None:
        if self.options.instructions != "none":
            print(f"Instructions are counted by {'perf' if measure.has_counters() else 'Valgrind'}.")
        for comparison in comparisons():
            self.compare(comparison)
        for name in corpus.ORIGINS:
            if self.wants(f"link/{name}"):
                self.weigh_link(self.tools.project(name))
        for name, shape in SHAPES.items():
            for way in ("plugin", "check"):
                row = f"{'growth' if name in MAIN_SHAPES else 'extra'}/{name}/{way}"
                if self.wants(row) and (name in MAIN_SHAPES or self.options.rows):
                    work = partial(self.shape_work, name, way)
                    self.grow(row, self.options.size, work, shape.findings, shape.beyond_budget)
        if self.wants("growth/link"):
            self.grow("growth/link", self.options.size // 10, self.link_work, lambda units: units)


def count_findings(cost: Cost) -> int:
    if cost.output.startswith("{"):
        return len(json.JSONDecoder().raw_decode(cost.output)[0]["findings"])
    return len(re.findall(r"warning: .*\[seqpoint-(?:unsequenced|order-dependent)\]$", cost.output, re.MULTILINE))


def hardware() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{model[1] if model else platform.machine()}, {JOBS} cores, {memory:.0f} GiB; {system}"


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def executable() -> str:
    if given := os.environ.get("SEQPOINT"):
        return os.path.abspath(shutil.which(given) or given)
    subprocess.run(["cargo", "build", "--release", "--locked"], check=True, cwd=REPOSITORY)
    return str(REPOSITORY / os.environ.get("CARGO_TARGET_DIR", "target") / "release/seqpoint")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="SEQPOINT names the executable [default: a release build], and SEQPOINT_PLUGIN another plugin for Clang.",
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="a regular expression, as in ^plugin/ or growth/chain")
    parser.add_argument(
        "--instructions",
        choices=["none", "sample", "all"],
        default="sample",
        help="which units Valgrind counts; perf counts all [default: sample]",
    )
    parser.add_argument("--seconds", type=float, default=40, help="for how long to repeat a comparison [default: 40]")
    parser.add_argument("--size", type=int, default=100_000, help="the larger N of the growth rows [default: 100000]")
    parser.add_argument(
        "--programs", type=Path, metavar="DIR", help="measure each DIR/NAME that has a compile_commands.json instead"
    )
    options = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory(prefix="seqpoint-benchmark-") as scratch:
            Benchmark(Tools(executable(), Path(scratch)), options).run()
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
