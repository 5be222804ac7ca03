//! A temporary project, and the means to run programs in it.

use std::env;
use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use serde_json::{Value, json};
use tempfile::TempDir;

pub const SEQPOINT: &str = env!("CARGO_BIN_EXE_seqpoint");
/// The Clang that matches the plugin.
pub const CLANG: &str = env!("SEQPOINT_CLANG");
pub const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

/// An `unsequenced` finding on line 1, which Clang itself does not see.
pub const FAULT: &str = "int bump(int *p) { return (*p)++ + (*p)++; }\n";
pub const CLEAN: &str = "int same(int x) { return x; }\n";
/// An `order-dependent` finding on line 2, but only in a program with `CALLEE`.
pub const CALLER: &str = "int next(void);\nint pair(void) { return next() * 2 - next(); }\n";
pub const CALLEE: &str = "static int counter;\nint next(void) { return ++counter; }\n";

pub static PLUGIN: LazyLock<String> =
    LazyLock::new(|| Project::new().seqpoint("plugin-path").expect(0).stdout.trim_end().to_owned());

pub struct Project {
    pub root: PathBuf,
    _directory: TempDir,
}

impl Project {
    pub fn new() -> Self {
        let directory = tempfile::Builder::new().prefix("project-").tempdir().unwrap();
        Self { root: directory.path().canonicalize().unwrap(), _directory: directory }
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self::new();
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    /// With a database that compiles each `.c` file with GCC.
    pub fn with_database(files: &[(&str, &str)]) -> Self {
        let project = Self::with(files);
        let sources = files.iter().map(|(name, _)| *name).filter(|name| name.ends_with(".c"));
        let entries = sources.map(|name| json!({"directory": ".", "file": name, "arguments": ["gcc", "-c", name]}));
        project.write("compile_commands.json", Value::from_iter(entries).to_string());
        project
    }

    /// With a copy of the repository's examples.
    pub fn with_examples() -> Self {
        let project = Self::new();
        run(project.command("cp").arg("-R").arg(format!("{REPOSITORY}/examples/.")).arg(".")).expect(0);
        project
    }

    /// With Lua, a Makefile for `liblua.so`, and a fault across files on the last line of `lundump.c`.
    pub fn with_lua() -> Self {
        let project = Self::new();
        let releases = fs::read_dir(crate_directory("lua-src")).unwrap().map(|entry| entry.unwrap().path());
        let lua =
            releases.filter(|path| path.file_name().unwrap().to_string_lossy().starts_with("lua-5.4")).max().unwrap();
        run(project.command("cp").arg("-R").arg(lua.join(".")).arg(".")).expect(0);
        // The callee, in lzio.c, advances the stream.
        let planted = "int planted(ZIO *z) { return luaZ_fill(z) - luaZ_fill(z); }\n";
        project.write("lundump.c", project.read("lundump.c") + planted);
        project.write("Makefile", "liblua.so: $(patsubst %.c,%.o,$(wildcard *.c))\n\t$(CC) -shared $^ -o $@\n");
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Another process writes it, since a file that this one holds open while it forks cannot be executed.
    pub fn write_script(&self, name: &str, body: &str) {
        self.write(name, "");
        run(self.command("sh").args([
            "-c",
            r#"printf '#!/bin/sh\n%s\n' "$1" >"$0.new" && mv "$0.new" "$0""#,
            name,
            body,
        ]))
        .expect(0);
        fs::set_permissions(self.path(name), Permissions::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes a database from pairs of a file and its command.
    pub fn database(&self, entries: &[(&str, &str)]) {
        let entries =
            entries.iter().map(|(file, command)| json!({"directory": self.root, "file": file, "command": command}));
        self.write("compile_commands.json", Value::from_iter(entries).to_string());
    }

    /// A command that runs in the project, with `seqpoint` on its path and nothing of the user's around it.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let path = env::var_os("PATH").unwrap();
        let path = [Path::new(SEQPOINT).parent().unwrap().to_owned()].into_iter().chain(env::split_paths(&path));
        let mut command = Command::new(program);
        command.current_dir(&self.root).stdin(Stdio::null()).env("PATH", env::join_paths(path).unwrap());
        command
            .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
            .env("CCACHE_DIR", self.path(".ccache"))
            .env("CLANG", CLANG);
        for variable in ["CC", "CXX", "CFLAGS", "CXXFLAGS", "MAKEFLAGS", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            command.env_remove(variable);
        }
        command
    }

    /// Runs a shell command, in which `$CLANG` is the matching Clang.
    pub fn shell(&self, script: &str) -> Run {
        run(self.command("bash").args(["-e", "-o", "pipefail", "-c", script]))
    }

    /// The arguments are split by a shell.
    pub fn seqpoint(&self, arguments: &str) -> Run {
        self.shell(&format!("exec seqpoint {arguments}"))
    }

    /// Each finding of a run that analyses every unit, as `file:line rule`.
    #[track_caller]
    pub fn findings(&self, arguments: &str) -> Vec<String> {
        let (subcommand, rest) = arguments.split_once(' ').unwrap_or((arguments, ""));
        let run = self.seqpoint(&format!("{subcommand} --format json {rest}"));
        let findings = run.findings();
        run.expect(i32::from(!findings.is_empty()));
        findings
    }
}

pub const NO_FINDINGS: [&str; 0] = [];

pub struct Run {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Run {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

impl Run {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.all());
        self
    }

    /// Asserts that either stream holds the text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.all().contains(text), "expected {text:?} in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.all().contains(text), "did not expect {text:?} in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in:\n{}", self.all()))
    }

    /// Each finding of a JSON report, as `file:line rule`.
    #[track_caller]
    pub fn findings(&self) -> Vec<String> {
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let describe =
            |finding: &Value| format!("{}:{} {}", text(&finding["file"]), finding["line"], text(&finding["rule"]));
        self.json()["findings"].as_array().unwrap().iter().map(describe).collect()
    }

    fn all(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

/// The unpacked sources of a crate that Cargo.toml names only for the files in it.
pub fn crate_directory(name: &str) -> PathBuf {
    let arguments = ["metadata", "--locked", "--format-version=1"];
    let metadata = run(Command::new(env!("CARGO")).args(arguments).current_dir(REPOSITORY)).expect(0).json();
    let package = metadata["packages"].as_array().unwrap().iter().find(|package| package["name"] == name).unwrap();
    Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap().to_owned()
}

/// The text as editors and shells on other systems save it.
pub fn saved_variants(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to_bytes).collect();
    vec![
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ]
}

/// How large a generated test is, or its seed.
pub fn number_from_environment(name: &str, default: usize) -> usize {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number: {text}")))
}
