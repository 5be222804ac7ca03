//! Compiles cpp/ and generates the Rust side of the flat format.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::llvm::Llvm;

pub struct Bridge {
    pub archive: PathBuf,
    pub bindings: PathBuf,
}

pub fn build(llvm: &Llvm, out: &Path) -> Result<Bridge> {
    println!("cargo::rerun-if-changed=cpp");
    let mut files = fs::read_dir("cpp")?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.sort();

    let mut build = cc::Build::new();
    build.cpp(true).std("c++17").opt_level(2).debug(false).cargo_metadata(false).include(".").define("NDEBUG", None);
    build
        .flags([
            "-fno-rtti",
            "-fno-exceptions",
            "-fvisibility-inlines-hidden",
            "-fno-semantic-interposition",
            "-isystem",
        ])
        .flag(&llvm.include);
    // GCC raises this wrongly in Clang's own headers, once they are inlined.
    build.flag("-Wno-nonnull");

    // Every change to the engine reruns the build script, and Clang's headers are slow to compile.
    let mut hasher = DefaultHasher::new();
    let compiler = build.try_get_compiler()?;
    (compiler.path(), compiler.args(), llvm.major).hash(&mut hasher);
    for file in &files {
        fs::read(file)?.hash(&mut hasher);
    }
    let name = format!("bridge-{:016x}", hasher.finish());
    let bridge = Bridge { archive: out.join(format!("lib{name}.a")), bindings: out.join(format!("{name}.rs")) };
    if !bridge.bindings.exists() {
        // As one unit, the bridge parses those headers once.
        let sources = files.iter().filter(|file| file.extension().is_some_and(|extension| extension == "cpp"));
        let unit = out.join("bridge.cpp");
        fs::write(&unit, sources.map(|file| format!("#include \"{}\"\n", file.display())).collect::<String>())?;
        build.file(unit).try_compile(&name)?;
        generate_bindings(llvm, &bridge.bindings)?;
    }
    Ok(bridge)
}

fn generate_bindings(llvm: &Llvm, file: &Path) -> Result<()> {
    if std::env::var_os("LIBCLANG_PATH").is_none() {
        // SAFETY: the build script has no other thread.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var("LIBCLANG_PATH", &llvm.lib);
        }
    }
    let bindings = bindgen::builder()
        .header("cpp/flat.h")
        .allowlist_type("Seqpoint.*")
        .allowlist_var("SEQPOINT_.*")
        .prepend_enum_name(false)
        .generate_comments(false)
        .layout_tests(false)
        .formatter(bindgen::Formatter::None)
        .generate()?;
    Ok(bindings.write_to_file(file)?)
}
