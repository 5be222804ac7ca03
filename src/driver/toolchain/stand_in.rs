//! Chooses a target of Clang's to take the place of one that it lacks.

use super::Macros;

/// The sizes of `int`, `long`, a pointer and `double`, and the byte order.
#[derive(Clone, Copy, PartialEq)]
struct DataModel([&'static str; 4], Order);

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Little,
    Big,
}

const ILP32: [&str; 4] = ["4", "4", "4", "8"];
const LP64: [&str; 4] = ["4", "8", "8", "8"];

const ARM_MACROS: &[&str] =
    &["__arm", "__arm__", "__ARMEL__", "__ARMEB__", "__ARM_ARCH", "__ARM_ARCH_4T__", "__ARM_EABI__", "__APCS_32__"];

/// Each target with the macros by which code would take it for the real one.
const TARGETS: &[(DataModel, &str, &[&str])] = &[
    (DataModel(ILP32, Order::Little), "arm-none-eabi", ARM_MACROS),
    (DataModel(ILP32, Order::Big), "armeb-none-eabi", ARM_MACROS),
    (DataModel(LP64, Order::Little), "riscv64-unknown-elf", &["__riscv", "__riscv_xlen"]),
    (DataModel(LP64, Order::Big), "aarch64_be-none-elf", &["__aarch64__", "__AARCH64EB__", "__ARM_ARCH", "__ARM_NEON"]),
    (DataModel(["2", "4", "2", "8"], Order::Little), "msp430", &["MSP430", "__MSP430__"]),
    (DataModel(["2", "4", "2", "4"], Order::Little), "avr", &["AVR", "__AVR", "__AVR__", "__AVR_ARCH__"]),
];

/// What is assumed of a compiler that cannot be asked.
const USUAL_MODELS: &[(&str, DataModel)] = &[
    ("xtensa", DataModel(ILP32, Order::Little)),
    ("nios2", DataModel(ILP32, Order::Little)),
    ("tricore", DataModel(ILP32, Order::Little)),
    ("microblazeel", DataModel(ILP32, Order::Little)),
    ("microblaze", DataModel(ILP32, Order::Big)),
    ("or1k", DataModel(ILP32, Order::Big)),
];

#[derive(Hash)]
pub struct StandIn {
    pub original: String,
    pub target: &'static str,
    pub flags: Vec<String>,
}

impl StandIn {
    /// From the macros that the compiler for `original` defines.
    pub fn measured(original: &str, macros: &Macros) -> Option<Self> {
        let names = ["__SIZEOF_INT__", "__SIZEOF_LONG__", "__SIZEOF_POINTER__", "__SIZEOF_DOUBLE__"];
        let sizes = names.map(|name| macros.get(name).copied().unwrap_or_default());
        let is_big = macros.get("__BYTE_ORDER__") == Some(&"__ORDER_BIG_ENDIAN__");
        let order = if is_big { Order::Big } else { Order::Little };
        let mut stand_in = Self::choose(original, |model| model.0 == sizes && model.1 == order)?;
        stand_in.flags.extend(processor_macros(original, macros));
        if macros.get("__SIZEOF_WCHAR_T__") == Some(&"2") {
            stand_in.flags.push("-fshort-wchar".to_owned());
        }
        Some(stand_in)
    }

    pub fn guessed(original: &str) -> Option<Self> {
        let (name, usual) = USUAL_MODELS.iter().find(|(name, _)| *name == architecture(original))?;
        let mut stand_in = Self::choose(original, |model| model == usual)?;
        stand_in.flags.extend([format!("-D__{name}__"), format!("-D__{}__", name.to_uppercase())]);
        Some(stand_in)
    }

    fn choose(original: &str, fits: impl Fn(&DataModel) -> bool) -> Option<Self> {
        let (_, target, identifying) = TARGETS.iter().find(|(model, ..)| fits(model))?;
        let flags =
            [format!("--target={target}")].into_iter().chain(identifying.iter().map(|name| format!("-U{name}")));
        Some(Self { original: original.to_owned(), target, flags: flags.collect() })
    }
}

/// Flags that define the compiler's macros for its processor and system, by which headers choose their content.
pub fn processor_macros(target: &str, macros: &Macros) -> Vec<String> {
    let family = architecture(target).trim_end_matches("el").trim_end_matches("eb").to_lowercase();
    // Xtensa describes its configuration under XCHAL.
    let prefixes = [family.as_str(), "xchal", "xshal", "linux", "gnu_linux", "unix"];
    let is_wanted = |name: &str| {
        let bare = name.trim_start_matches('_').to_lowercase();
        name.starts_with('_') && prefixes.iter().any(|prefix| bare.starts_with(prefix))
    };
    macros.iter().filter(|(name, _)| is_wanted(name)).map(|(name, value)| format!("-D{name}={value}")).collect()
}

fn architecture(target: &str) -> &str {
    target.split('-').next().unwrap_or_default()
}
