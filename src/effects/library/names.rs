//! The names under which a function is looked up in the data files, the most exact first.

use crate::facts::Symbol;
use crate::flat::raw::SYMBOL_METHOD;

/// Sees through the builtin, fortified, unlocked and large-file spellings.
pub fn in_c_library(name: &str) -> Vec<String> {
    let mut names = vec![name.to_owned()];
    let mut plain = name;
    let mut shorten = |shorter: &dyn Fn(&str) -> Option<&str>| {
        if let Some(shorter) = shorter(plain) {
            plain = shorter;
            names.push(plain.to_owned());
        }
    };
    for prefix in ["__builtin_", "__isoc99_", "__isoc23_", "_IO_", "__"] {
        shorten(&|name| name.strip_prefix(prefix));
    }
    for suffix in ["_alias", "_warn", "_chk", "_inline", "_unlocked", "64", "_1", "_2", "_4", "_8", "_16"] {
        shorten(&|name| name.strip_suffix(suffix));
    }
    names
}

/// Members go by their class's family, which is the same in libstdc++ and libc++ whatever the class is called there.
pub fn in_standard_library(symbol: &Symbol, argument_count: usize) -> Vec<String> {
    let (scope, member) = split(&symbol.name);
    if !symbol.has(SYMBOL_METHOD) {
        // Overloads of C's functions, such as std::strchr, do what those do.
        return vec![format!("std::{member}/{argument_count}"), format!("std::{member}"), member.to_owned()];
    }
    let class = split(scope).1;
    let member = match member {
        _ if member == class => "(constructor)",
        _ if member.starts_with("operator ") => "(conversion)",
        _ => member,
    };
    let count = argument_count.saturating_sub(1);
    let families = families(class).iter().chain(&["any"]);
    families.flat_map(|family| [format!("{family}.{member}/{count}"), format!("{family}.{member}")]).collect()
}

fn split(name: &str) -> (&str, &str) {
    // A conversion's name holds its type, which may be qualified.
    let end = name.find("operator").unwrap_or(name.len());
    name[..end].rfind("::").map_or(("", name), |at| (&name[..at], &name[at + 2..]))
}

fn families(class: &str) -> &'static [&'static str] {
    let class = class.trim_start_matches('_').to_ascii_lowercase();
    let is = |parts: &[&str]| parts.iter().any(|part| class.contains(part));
    match class.as_str() {
        _ if is(&["iter"]) => &["iterator"],
        _ if is(&["stream", "ios", "filebuf", "stringbuf"]) => &["stream"],
        _ if is(&["_ptr"]) => &["pointer"],
        _ if is(&["atomic"]) => &["atomic"],
        _ if is(&["_engine"]) => &["engine"],
        _ if is(&["_distribution"]) => &["distribution"],
        "random_device" => &["device"],
        _ if is(&["optional"]) => &["optional"],
        _ if is(&["mutex", "lock"]) => &["mutex"],
        "vector" | "basic_string" => &["vector", "container"],
        "array" => &["array"],
        "basic_string_view" | "span" | "initializer_list" => &["view", "container"],
        "map" | "unordered_map" => &["map", "set", "container"],
        "set" | "unordered_set" | "multiset" | "multimap" | "unordered_multiset" | "unordered_multimap" => {
            &["set", "container"]
        }
        "deque" => &["deque", "container"],
        "list" | "forward_list" => &["list", "container"],
        "queue" | "stack" | "priority_queue" => &["container"],
        _ => &[],
    }
}
