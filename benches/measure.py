"""Runs commands, and says what they cost."""

import os
import resource
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import median

JOBS = len(os.sched_getaffinity(0))
MOST_ROUNDS = 25

Command = tuple[str, ...]
Done = subprocess.CompletedProcess[str]


class Failure(Exception):
    pass


@dataclass(frozen=True)
class Work:
    """Commands that run side by side, on all cores."""

    directory: Path
    commands: tuple[Command, ...]
    #: Runs before each measurement, and is not a part of it.
    prepare: Callable[[], object] | None = None
    #: seqpoint exits with 1 when it has findings, and Clang when it fails.
    highest_status: int = 0


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: Of all processes and threads, in user space and in the kernel.
    processor_seconds: float
    #: Of the largest process.
    peak_bytes: int
    output: str
    statuses: tuple[int, ...]


def run(work: Work, wrapper: Callable[[int], Sequence[str]] = lambda _: ()) -> tuple[float, list[Done]]:
    """The time that the work takes, and how each command ends."""

    def run_one(index: int) -> Done:
        command = [*wrapper(index), *work.commands[index]]
        done = subprocess.run(command, cwd=work.directory, capture_output=True, text=True, errors="replace")
        if not 0 <= done.returncode <= work.highest_status or "seqpoint failed" in done.stderr:
            raise Failure(f"{shlex.join(command)} ended with status {done.returncode}:\n{done.stderr[-2000:]}")
        return done

    if work.prepare:
        work.prepare()
    with ThreadPoolExecutor(JOBS) as pool:
        start = time.perf_counter()
        results = list(pool.map(run_one, range(len(work.commands))))
        return time.perf_counter() - start, results


def cost(work: Work) -> Cost:
    # A direct child would start out with this process's peak as its own.
    with tempfile.TemporaryDirectory() as reports:
        if work.prepare:
            work.prepare()
        before = processor_seconds()
        seconds, results = run(
            replace(work, prepare=None),
            lambda index: ["time", "--quiet", "--format=%M", f"--output={reports}/{index}"],
        )
        peak = max(int(file.read_text()) for file in Path(reports).iterdir()) * 1024
        output = "".join(done.stdout + done.stderr for done in results)
        return Cost(seconds, processor_seconds() - before, peak, output, tuple(done.returncode for done in results))


def costs_side_by_side(*works: Work) -> list[Cost]:
    """For long works of about one length, so that a change of the machine's speed meets them all."""
    with ProcessPoolExecutor(len(works)) as pool:
        return list(pool.map(cost, works))


def processor_seconds() -> float:
    """Of the children that have ended. 'time' would round a short run to hundredths."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def typical_costs(works: Sequence[Work], budget: float) -> list[Cost]:
    """The works take turns until the budget in seconds is spent.

    A shared machine changes speed, so each time is first taken as a ratio to the first work's in the same round.
    """
    deadline = time.monotonic() + budget
    rounds = [[cost(work) for work in works]]
    while len(rounds) < MOST_ROUNDS and time.monotonic() < deadline:
        rounds.append([cost(work) for work in works])

    def typical(index: int, of: Callable[[Cost], float]) -> float:
        base = median(of(costs[0]) for costs in rounds)
        return base * median(of(costs[index]) / of(costs[0]) for costs in rounds)

    return [
        replace(
            last,
            seconds=typical(index, lambda it: it.seconds),
            processor_seconds=typical(index, lambda it: it.processor_seconds),
        )
        for index, last in enumerate(rounds[-1])
    ]


@cache
def has_counters() -> bool:
    try:
        probe = subprocess.run(["perf", "stat", "-x,", "-e", "instructions:u", "true"], capture_output=True, text=True)
    except FileNotFoundError:
        return False
    return probe.returncode == 0 and probe.stderr[:1].isdigit()


@cache
def instructions(work: Work) -> int:
    """In user space, over all processes."""
    with tempfile.TemporaryDirectory() as reports:
        if has_counters():
            run(work, lambda index: ["perf", "stat", "-x,", "-e", "instructions:u", "-o", f"{reports}/{index}"])
            prefix, separator = "", ","
        else:
            valgrind = "valgrind --quiet --tool=cachegrind --cache-sim=no --trace-children=yes --vgdb=no"
            run(work, lambda _: [*valgrind.split(), f"--cachegrind-out-file={reports}/%p"])
            prefix, separator = "summary: ", " "
        lines = (line for file in Path(reports).iterdir() for line in file.read_text(errors="replace").splitlines())
        fields = (line.removeprefix(prefix).split(separator)[0] for line in lines if line.startswith(prefix))
        return sum(int(field) for field in fields if field.isdigit())
