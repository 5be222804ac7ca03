"""Real projects to measure on. Pinned crates.io packages bundle their sources."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Origin:
    package: str
    folder: str
    sources: str
    flags: str = ""
    is_cxx: bool = False


ORIGINS = {
    "lua": Origin("lua-src@551.1.1", "lua-5.4.9", "*.c", "-std=gnu99 -DLUA_USE_LINUX"),
    "sqlite": Origin("libsqlite3-sys@0.41.0", "sqlite3", "sqlite3.c", "-DSQLITE_ENABLE_FTS5 -DSQLITE_ENABLE_RTREE"),
    "zstd": Origin("zstd-sys@2.2.0", "zstd/lib", "common/*.c compress/*.c decompress/*.c"),
    "leveldb": Origin(
        "leveldb-sys@2.0.9",
        "deps/leveldb-1.22",
        "db/*.cc table/*.cc util/*.cc",
        "-std=c++14 -I. -Iinclude -DLEVELDB_PLATFORM_POSIX -DLEVELDB_IS_BIG_ENDIAN=0",
        is_cxx=True,
    ),
}


@dataclass(frozen=True)
class Project:
    name: str
    directory: Path
    flags: tuple[str, ...]
    units: tuple[str, ...]


def fetch(name: str, scratch: Path) -> Project:
    """Copies the project into the scratch directory, and gives it a compilation database."""
    origin = ORIGINS[name]
    directory = scratch / name
    shutil.copytree(unpack(origin.package) / origin.folder, directory)
    files = (file for pattern in origin.sources.split() for file in directory.glob(pattern))
    units = sorted(str(file.relative_to(directory)) for file in files if is_library_source(file))
    flags = ("-O2", *origin.flags.split())
    compiler = "g++" if origin.is_cxx else "gcc"
    database = [
        {"directory": str(directory), "file": unit, "arguments": [compiler, *flags, "-c", unit, "-o", f"{unit}.o"]}
        for unit in units
    ]
    (directory / "compile_commands.json").write_text(json.dumps(database))
    return Project(name, directory, flags, tuple(units))


def is_library_source(file: Path) -> bool:
    return all(word not in file.name for word in ("test", "bench", "windows"))


def unpack(package: str) -> Path:
    registry = Path(os.environ.get("CARGO_HOME") or Path.home() / ".cargo") / "registry/src"
    folder = package.replace("@", "-")

    def present() -> list[Path]:
        # A version may end in build metadata.
        return [*registry.glob(f"*/{folder}"), *registry.glob(f"*/{folder}+*")]

    if not present():
        subprocess.run(["cargo", "info", "--quiet", package], check=True, cwd="/", stdout=subprocess.DEVNULL)
    return present()[0]
