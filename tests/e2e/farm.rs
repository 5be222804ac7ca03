//! Facts that are captured by the workers of a compile farm.

use std::fs::{self, Permissions};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::Child;
use std::thread;
use std::time::Duration;

use serde_json::Value;

use crate::support::{Project, Run, SEQPOINT, run};

/// A distcc daemon on the loopback interface, which serves only the compilers in the project's list.
struct Worker {
    daemon: Child,
    port: u16,
}

impl Worker {
    fn start(project: &Project, log: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let options =
            "--daemon --no-detach --no-fork --listen 127.0.0.1 --allow 127.0.0.1 --log-stderr --log-level info";
        let mut command = project.command("distccd");
        command.args(options.split(' ')).arg(format!("--port={port}")).env("DISTCC_CMDLIST", project.path("compilers"));
        let daemon = command.stderr(fs::File::create(project.path(log)).unwrap()).spawn().expect("cannot run distccd");
        let mut worker = Self { daemon, port };
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(worker.daemon.try_wait().unwrap().is_none(), "{}", project.read(log));
            thread::sleep(Duration::from_millis(20));
        }
        worker
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.daemon.kill();
        _ = self.daemon.wait();
    }
}

#[test]
fn lua_built_by_two_distcc_workers_has_the_findings_of_a_scan() {
    let (farm, project) = (Project::new(), Project::with_lua());
    // Started by root, a worker runs as another user.
    fs::set_permissions(&farm.root, Permissions::from_mode(0o755)).unwrap();
    run(farm.command("cp").args([SEQPOINT, "."])).expect(0);
    let script = format!(
        "export XDG_CACHE_HOME={0}/cache/$(id -u)\nexec {0}/seqpoint cc --embed --no-config \"$@\"",
        farm.root.display()
    );
    farm.write_script("seqpoint-cc", &script);
    farm.shell("mkdir -m 1777 cache; mkdir state; echo $PWD/seqpoint-cc >compilers").expect(0);
    let workers = ["1.log", "2.log"].map(|log| Worker::start(&farm, log));

    let hosts = workers.each_ref().map(|worker| format!("127.0.0.1:{}/1", worker.port)).join(" ");
    let build = format!(
        "export PATH={0}:$PATH DISTCC_DIR={0}/state DISTCC_HOSTS='{hosts}' DISTCC_FALLBACK=0 DISTCC_SKIP_LOCAL_RETRY=1
         make -j2 CC='distcc seqpoint-cc -ffile-compilation-dir=$$PWD' CFLAGS='-std=gnu99 -fPIC'",
        farm.root.display()
    );
    project.shell(&build).expect(0);
    let names = project.shell("ls *.c").stdout;
    let compiled = ["1.log", "2.log"].map(|log| farm.read(log).matches("COMPILE_OK").count());
    assert!(compiled.iter().all(|&count| count > 0), "{compiled:?}");
    assert_eq!(compiled.iter().sum::<usize>(), names.lines().count());

    let commands: Vec<_> = names.lines().map(|name| (name, format!("cc -std=gnu99 -c {name}"))).collect();
    project.database(&Vec::from_iter(commands.iter().map(|(name, command)| (*name, &**command))));
    let essence = |run: Run| -> Vec<[Value; 5]> {
        let fields = |finding: &Value| ["file", "line", "rule", "kind", "message"].map(|field| finding[field].clone());
        run.expect(1).json()["findings"].as_array().unwrap().iter().map(fields).collect()
    };
    let linked = project.seqpoint("link --format json liblua.so").says("luaZ_fill(z)");
    assert_eq!(essence(linked), essence(project.seqpoint("scan --format json")));
}
