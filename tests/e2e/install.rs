//! Where the plugin is put, and how a Clang that cannot load it is turned away.

use std::os::unix::fs::PermissionsExt;
use std::{fs, thread};

use crate::support::{CLEAN, Project};

const MAJOR: &str = env!("SEQPOINT_CLANG_MAJOR");

fn plugin_path(project: &Project, environment: &str) -> String {
    project.shell(&format!("{environment} seqpoint plugin-path")).expect(0).stdout.trim_end().to_owned()
}

#[test]
fn the_plugin_is_whole_under_parallel_first_use_and_is_repaired() {
    let project = Project::new();
    let built = fs::read(env!("SEQPOINT_PLUGIN")).unwrap();
    let extract = || {
        let path = plugin_path(&project, "XDG_CACHE_HOME=$PWD/cache");
        assert!(fs::read(&path).unwrap() == built);
        path
    };
    let paths = thread::scope(|scope| [(); 8].map(|()| scope.spawn(extract)).map(|thread| thread.join().unwrap()));
    assert!(paths.iter().all(|path| *path == paths[0] && path.starts_with(project.path("cache").to_str().unwrap())));
    fs::write(&paths[0], "damaged").unwrap();
    assert_eq!(extract(), paths[0]);
}

#[test]
fn another_build_of_the_plugin_has_another_path() {
    let project = Project::new();
    let (mut executable, plugin) =
        (fs::read(crate::support::SEQPOINT).unwrap(), fs::read(env!("SEQPOINT_PLUGIN")).unwrap());
    let start = executable.windows(4096).position(|window| window == &plugin[..4096]).unwrap();
    executable[start + plugin.len() - 1] ^= 1;
    project.write("bytes", executable);
    let other = project.shell("install bytes other && XDG_CACHE_HOME=$PWD ./other plugin-path").expect(0).stdout;
    assert_ne!(other.trim_end(), plugin_path(&project, "XDG_CACHE_HOME=$PWD"));
}

#[test]
fn the_plugin_is_never_put_where_others_can_write() {
    let project = Project::new();
    project.shell("mkdir -m 777 shared && mkdir home").expect(0);
    let path = plugin_path(&project, "umask 0; XDG_CACHE_HOME=$PWD/shared/cache HOME=$PWD/home");
    assert!(path.starts_with(project.path("home/.cache/seqpoint").to_str().unwrap()), "{path}");
    for part in std::path::Path::new(&path).ancestors().take(4) {
        assert_eq!(fs::metadata(part).unwrap().permissions().mode() & 0o022, 0, "{}", part.display());
    }
    let nowhere = "XDG_CACHE_HOME=$PWD/shared HOME=$PWD/shared TMPDIR=$PWD/shared seqpoint plugin-path";
    project.shell(nowhere).expect(2).says("other users can write to");
}

#[test]
fn a_mismatch_names_both_versions_and_the_remedy_at_every_entry_point() {
    let other = if MAJOR == "14" { "19" } else { "14" };
    let project = Project::with_database(&[("a.c", CLEAN)]);
    let message = format!(
        "is Clang {other}, but the plugin was built for Clang {MAJOR}; \
         use clang-{MAJOR}, or rebuild seqpoint with LLVM_CONFIG_PATH=llvm-config-{other}"
    );
    for command in ["check a.c", "scan", "flags", "plugin-path", "doctor", "cc", "c++"] {
        project.seqpoint(&format!("{command} --clang clang-{other}")).expect(2).says(&message);
    }
    project.seqpoint("check a.c --clang gcc").expect(2).says("is not Clang");
    let cmake = format!("CC=clang-{other} cmake -S cmake -B build -DSeqpoint_DIR=\"$(seqpoint cmake-dir)\"");
    Project::with_examples().shell(&cmake).expect(1).says(&message);
}

#[test]
fn the_matching_clang_is_picked_over_the_one_on_the_path() {
    let project = Project::new();
    project.write_script("bin/clang", "echo clang version 3.0.0");
    project.shell("PATH=$PWD/bin:$PATH seqpoint cc --version").expect(0).says(&format!("clang version {MAJOR}."));
}

#[test]
fn the_doctor_really_compiles() {
    let project = Project::new();
    project.seqpoint("doctor").expect(0).says("seqpoint.so").says(&format!("({MAJOR}.")).says("test compile   ok");
    project.write_script("mute", r#"exec "$CLANG" -w "$@""#);
    project.seqpoint("doctor --clang ./mute").expect(2).says("FAILED: the plugin gave no warning");
    project.write("compile_commands.json", "[");
    project.seqpoint("doctor").expect(2).says("database       FAILED");
    project.write("seqpoint.toml", "colour = 1");
    project.seqpoint("doctor").expect(2).says("unknown key 'colour'").says("test compile   ok");
}
