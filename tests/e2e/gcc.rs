//! Builds that were made for another compiler than the plugin's Clang.

use crate::support::{CLANG, FAULT, NO_FINDINGS, Project};

/// A source with a finding, which compiles only if the condition holds.
fn fault_if(condition: &str) -> String {
    format!("int bump(int *p) {{ return (*p)++ + (*p)++; }}\n_Static_assert({condition}, \"\");\n")
}

#[test]
fn rejected_flags_are_dropped_and_reported_once() {
    let source = fault_if("sizeof(long) == 4 && (char)-1 > 0 && __STDC_VERSION__ == 199901 && KEPT");
    let project = Project::with(&[("a.c", &source), ("b.c", &source)]);
    let flags = "-fconserve-stack -mindirect-branch=thunk -mtune=intel -flto=4 -fsanitize=bounds-strict -Wlogical-op \
                 -m32 -funsigned-char -std=gnu99 -DKEPT=1 -std=c++17 --param max-inline-insns-single=9";
    project.database(&[("a.c", &format!("gcc {flags} -c a.c")), ("b.c", &format!("gcc {flags} -c b.c"))]);
    for _cold_then_cached in 0..2 {
        let run = project.seqpoint("scan --format json").expect(1);
        assert_eq!(run.findings(), ["a.c:1 unsequenced", "b.c:1 unsequenced"]);
        assert_eq!(run.stderr.matches("-fconserve-stack").count(), 1);
        run.says("rejects: -fconserve-stack -flto=4 -fsanitize=bounds-strict -mindirect-branch=thunk -mtune=intel\n");
    }
}

#[test]
fn the_compilers_default_standard_applies() {
    let project = Project::with(&[("a.cc", "int shift(int *p) { return (*p)++ << (*p)++; }\n")]);
    project.write_script("old-g++", "exec g++ -std=gnu++14 \"$@\"");
    for (command, expected) in [("./old-g++", 1), ("./old-g++ -std=c++17", 0), ("g++", 0)] {
        project.database(&[("a.cc", &format!("{command} -c a.cc"))]);
        assert_eq!(project.findings("scan").len(), expected, "{command}");
    }
}

#[test]
fn a_cross_compilers_target_and_headers_apply() {
    let condition =
        "sizeof(void *) == 4 && (char)-1 > 0 && sizeof(enum small) == 1 && __ARM_ARCH == ARCH && __NEWLIB__";
    let prelude = "#include <stdio.h>\n#include <stdint.h>\nenum small { ONE };\nextern long x; extern int32_t x;\n";
    let project = Project::with(&[("a.c", &format!("{prelude}{}", fault_if(condition)))]);
    for flags in ["-DARCH=7 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 --specs=nano.specs", "-DARCH=4"]
    {
        project.database(&[("a.c", &format!("arm-none-eabi-gcc {flags} -c a.c"))]);
        assert_eq!(project.findings("scan"), ["a.c:5 unsequenced"]);
    }
}

#[test]
fn the_compilers_own_sysroot_applies() {
    let project = Project::with(&[("a.c", "#include <board.h>\nint f(int *p) { return TWICE((*p)++); }\n")]);
    project.write("sdk/usr/include/board.h", "#define TWICE(x) (x + x)\n");
    project.write_script("sdk-gcc", "exec gcc --sysroot=\"$(dirname \"$0\")/sdk\" \"$@\"");
    project.database(&[("a.c", "./sdk-gcc -c a.c")]);
    assert_eq!(project.findings("scan"), ["a.c:2 unsequenced"]);
}

#[test]
fn a_missing_compiler_is_mentioned_and_its_name_gives_the_target() {
    let project = Project::with(&[("a.c", &fault_if("__riscv"))]);
    project.database(&[("a.c", "/opt/gone/riscv32-unknown-elf-gcc -c a.c")]);
    project.seqpoint("scan").expect(1).says("riscv32-unknown-elf-gcc is not installed");
}

#[test]
fn a_target_that_the_user_adds_brings_its_own_types() {
    let project = Project::with_database(&[("a.c", &fault_if("__arm__ && (char)-1 > 0"))]);
    assert_eq!(project.findings("scan --extra-arg=--target=armv7m-none-eabi"), ["a.c:1 unsequenced"]);
}

#[test]
fn what_gcc_accepts_does_not_stop_the_run() {
    let lax = "#include <omp.h>\n#include <stdatomic.h>\nold(x) { int *p = x; return undeclared(p); }\n";
    let project =
        Project::with(&[("a.c", &format!("{FAULT}{lax}")), ("b.cc", FAULT), ("c.c", &format!("class K {{}};{FAULT}"))]);
    project.database(&[
        ("a.c", "gcc -Wall -Werror -pedantic-errors -Werror=implicit-function-declaration -fopenmp -c a.c"),
        (
            "b.cc",
            "g++ -std=c++23 -fmodules-ts -fmodule-mapper=b.modmap -fdeps-format=p1689r5 @b.o.modmap -x c++ -c b.cc",
        ),
        ("c.c", "g++ -c c.c"),
    ]);
    assert_eq!(project.findings("scan"), ["a.c:1 unsequenced", "b.cc:1 unsequenced", "c.c:1 unsequenced"]);
}

#[test]
fn precompiled_headers_are_read_as_source() {
    let project =
        Project::with(&[("a.c", "int f(int *p) { return TWICE((*p)++); }\n"), ("pch.h", "#define TWICE(x) x\n")]);
    project.shell("gcc pch.h && $CLANG pch.h -o pch.h.pch").expect(0);
    project.write("pch.h", "#define TWICE(x) (x + x)\n");
    for command in [
        "gcc -Winvalid-pch -include pch.h",
        &format!("{CLANG} -include-pch pch.h.pch"),
        &format!("{CLANG} -include pch.h"),
    ] {
        project.database(&[("a.c", &format!("{command} -c a.c"))]);
        assert_eq!(project.findings("scan"), ["a.c:1 unsequenced"], "{command}");
    }
}

#[test]
fn the_precompiled_headers_of_cmake_and_meson_need_not_be_built() {
    let project = Project::with(&[
        ("a.c", "int f(int *p) { return TWICE((*p)++); }\n"),
        ("pch/all.h", "#define TWICE(x) (x + x)\n"),
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.20)\nproject(p C)\nadd_library(p a.c)\ntarget_precompile_headers(p PRIVATE pch/all.h)\n",
        ),
        ("meson.build", "project('p', 'c')\nstatic_library('p', 'a.c', c_pch: 'pch/all.h')\n"),
    ]);
    for compiler in ["gcc", CLANG] {
        for configure in ["cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -B", "meson setup"] {
            project.shell(&format!("rm -rf build; CC={compiler} {configure} build")).expect(0);
            assert_eq!(project.findings("scan"), ["a.c:1 unsequenced"], "{compiler} {configure}");
        }
    }
}

#[test]
fn arguments_can_be_added_and_removed() {
    let project = Project::with(&[("a.c", &format!("#ifdef ON\n{FAULT}#endif\n"))]);
    project.database(&[("a.c", "gcc -include generated.h -c a.c")]);
    project.seqpoint("scan").expect(2).says("'generated.h' file not found");
    assert_eq!(project.findings("scan --remove-arg -include"), NO_FINDINGS);
    assert_eq!(
        project.findings("scan --remove-arg='-include gen*' --extra-arg -D --extra-arg=ON"),
        ["a.c:2 unsequenced"]
    );
}

#[test]
fn embedded_code_for_gcc_is_analysed() {
    const ARM: &str = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard";
    const AVR: &str = "#include <avr/wdt.h>\n#include <avr/interrupt.h>\n#include <avr/pgmspace.h>\n\
                       #include <avr/power.h>\n#include <util/atomic.h>\n#include <util/delay.h>\n\
                       const __memx char text[] = \"a\"; __uint24 wide;\n\
                       ISR(INT0_vect, ISR_NAKED) { wide = pgm_read_byte(0); wdt_enable(WDTO_1S); reti(); }";
    let project = Project::new();
    for (compiler, code) in [
        ("avr-gcc -mmcu=atmega328p -Os -DF_CPU=1000000", AVR),
        ("avr-gcc -mmcu=attiny85 -Os -DF_CPU=1000000", AVR),
        (ARM, r#"void set(unsigned r) { __asm volatile("vmsr fpscr, %0" : : "r"(r) : "vfpcc"); }"#),
        (ARM, r#"void g(int); __attribute__((naked)) void h(int x) { __asm("nop"); g(x); } void *table[] = {h};"#),
        ("gcc", r#"int get(int x) { int r; __asm("" : "=k"(r) : "Bm"(x) : "frame"); return r; }"#),
    ] {
        project.write("a.c", format!("{FAULT}{code}\n"));
        project.database(&[("a.c", &format!("{compiler} -c a.c"))]);
        assert_eq!(project.findings("scan"), ["a.c:1 unsequenced"], "{code}");
    }
}

#[test]
fn the_operands_of_assembly_that_clang_rejects_are_judged() {
    let source = r#"void f(int *p) { __asm("" : : "r"((*p)++ + (*p)++) : "vfpcc"); }"#;
    let project = Project::with(&[("a.c", source)]);
    project.database(&[("a.c", "arm-none-eabi-gcc -c a.c")]);
    assert_eq!(project.findings("scan"), ["a.c:1 unsequenced"]);
}

#[test]
fn the_project_sees_gccs_version_where_clang_can_follow() {
    let project = Project::with_database(&[
        ("a.c", &format!("#include <math.h>\n#include <stdlib.h>\n#if __GNUC_PREREQ(5, 0)\n{FAULT}#endif\n")),
        ("b.c", &format!("{FAULT}#if __GNUC__ >= 9\nint x = __builtin_has_attribute(bump, cold);\n#endif\n")),
    ]);
    assert_eq!(project.findings("scan"), ["a.c:4 unsequenced", "b.c:1 unsequenced"]);
    project.write("a.c", "#if __GNUC__ < 5\n#error too old\n#endif\nint x = missing;\n");
    project.seqpoint("scan").expect(2).says("'missing'").never_says("too old");
}

#[test]
fn another_target_stands_in_for_one_that_clang_lacks() {
    let source = fault_if("sizeof(long) == 4 && sizeof(void *) == 4 && __XTENSA__");
    let project = Project::with(&[("a.c", &format!("{source}#ifdef __arm__\n#error\n#endif\n"))]);
    // Clang knows Xtensa from version 20, so the compiler is given a target that none knows.
    project.write_script("odd-gcc", r#"xtensa-lx106-elf-gcc "$@" 2>&1 | sed 's/^Target: .*/Target: xten-elf/'"#);
    for compiler in ["./odd-gcc", "./odd-gcc", "/opt/gone/nios2-elf-gcc -D__XTENSA__"] {
        project.database(&[("a.c", &format!("{compiler} -mlongcalls -c a.c"))]);
        project.seqpoint("scan").expect(1).says("so arm-none-eabi stands in");
    }
    project.database(&[("a.c", "/opt/gone/odd-elf-gcc -c a.c")]);
    project.seqpoint("scan").expect(2).says("--extra-arg=--target=");
}

#[test]
fn a_response_file_is_split_as_gcc_splits_it() {
    let project = Project::with(&[
        ("a.c", &fault_if("ONE == 1 && LETTER == 97 && sizeof TEXT == 3 && OPEN == 2")),
        ("flags", r#"-I #x -DONE=1 '-DLETTER=\'a\'' "-DTEXT=\"\a\b\"" "-DOPEN=(1 + 1)"#),
    ]);
    project.shell("gcc @flags -c a.c").expect(0);
    project.database(&[("a.c", "gcc @flags -c a.c")]);
    assert_eq!(project.findings("scan"), ["a.c:1 unsequenced"]);
}
