//! The names under which a function is looked up in the data files, the most exact first.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::facts::{Symbol, SymbolFlags, Type, member_hash};

/// Sees through the builtin, fortified, unlocked and large-file spellings.
pub fn in_c_library(name: &str) -> Vec<&str> {
    let mut names = vec![name];
    let mut plain = name;
    let mut shorten = |shorter: &dyn Fn(&str) -> Option<&str>| {
        if let Some(shorter) = shorter(plain) {
            plain = shorter;
            names.push(plain);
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

/// The classes whose members are described and not followed. Each is the same in libstdc++ and libc++.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Vector,
    String,
    Deque,
    List,
    Set,
    MultiSet,
    Map,
    MultiMap,
    DequeIterator,
    NodeIterator,
    Function,
    Stream,
    Engine,
    Distribution,
    Device,
    Mutex,
    /// A value with nothing more to say of it.
    Opaque,
}

const CLASSES: [(Family, &str); 13] = [
    (Family::Vector, "vector"),
    (Family::String, "basic_string"),
    (Family::Deque, "deque"),
    (Family::List, "list forward_list"),
    (Family::Set, "set unordered_set"),
    (Family::MultiSet, "multiset unordered_multiset"),
    (Family::Map, "map unordered_map"),
    (Family::MultiMap, "multimap unordered_multimap"),
    (Family::DequeIterator, "_Deque_iterator __deque_iterator"),
    (
        Family::NodeIterator,
        "_List_iterator _List_const_iterator _Fwd_list_iterator _Fwd_list_const_iterator _Rb_tree_iterator \
         _Rb_tree_const_iterator _Node_iterator _Node_const_iterator __list_iterator __list_const_iterator \
         __forward_list_iterator __forward_list_const_iterator __map_iterator __map_const_iterator __tree_iterator \
         __tree_const_iterator __hash_iterator __hash_const_iterator __hash_map_iterator __hash_map_const_iterator",
    ),
    (Family::Function, "function move_only_function copyable_function"),
    (Family::Device, "random_device"),
    (Family::Opaque, "path locale basic_regex match_results thread jthread error_code"),
];

impl Family {
    fn of_class(class: &str) -> Option<Self> {
        let listed = CLASSES.iter().find(|(_, names)| names.split(' ').any(|name| name == class));
        listed.map(|&(family, _)| family).or(match class {
            _ if class.ends_with("stream") || class.ends_with("buf") || matches!(class, "basic_ios" | "ios_base") => {
                Some(Self::Stream)
            }
            _ if class.ends_with("_engine") => Some(Self::Engine),
            _ if class.ends_with("_distribution") => Some(Self::Distribution),
            _ if class.ends_with("mutex") || class.ends_with("_lock") || class == "lock_guard" => Some(Self::Mutex),
            _ => None,
        })
    }

    /// Only a class of the standard library has an element type.
    pub fn of_type(ty: &Type) -> Option<Self> {
        static BY_HASH: LazyLock<FxHashMap<u32, Family>> = LazyLock::new(|| {
            CLASSES
                .iter()
                .flat_map(|&(family, names)| names.split(' ').map(move |it| (member_hash(it), family)))
                .collect()
        });
        (ty.record != 0 && ty.element != 0).then(|| BY_HASH.get(&ty.record).copied())?
    }

    pub fn of_member(symbol: &Symbol) -> Option<Self> {
        symbol
            .flags
            .contains(SymbolFlags::STD | SymbolFlags::METHOD)
            .then(|| Self::of_class(split(split(&symbol.name).0).1))?
    }

    pub fn is_container(self) -> bool {
        self.groups().contains(&"container")
    }

    pub fn is_associative(self) -> bool {
        self.groups().contains(&"set")
    }

    pub fn is_iterator(self) -> bool {
        matches!(self, Self::DequeIterator | Self::NodeIterator)
    }

    /// What its entries start with.
    fn groups(self) -> &'static [&'static str] {
        match self {
            Self::Vector | Self::Deque | Self::List => &["container", "any"],
            Self::String => &["string", "container", "any"],
            Self::Set | Self::MultiSet | Self::MultiMap => &["set", "container", "any"],
            Self::Map => &["map", "set", "container", "any"],
            Self::DequeIterator | Self::NodeIterator => &["iterator"],
            Self::Function => &["function", "any"],
            Self::Stream => &["stream", "any"],
            Self::Engine => &["engine", "any"],
            Self::Distribution => &["distribution", "any"],
            Self::Device => &["device", "any"],
            Self::Mutex => &["mutex", "any"],
            Self::Opaque => &["any"],
        }
    }
}

/// `argument_count` includes `this`. Without it, the entries that depend on it are not found.
pub fn in_standard_library(symbol: &Symbol, argument_count: Option<usize>) -> Vec<String> {
    let member = split(&symbol.name).1;
    let spellings =
        |name: String, count: Option<usize>| count.map(|count| format!("{name}/{count}")).into_iter().chain([name]);
    if !symbol.has(SymbolFlags::METHOD) {
        return spellings(format!("std::{member}"), argument_count).collect();
    }
    let member = match member {
        _ if is_constructor(&symbol.name) => "(constructor)",
        _ if member.starts_with('~') => "(destructor)",
        _ if member.starts_with("operator ") => "(conversion)",
        _ => member,
    };
    let groups = match Family::of_member(symbol) {
        Some(family) => family.groups(),
        None if symbol.definition.is_none() && !symbol.has(SymbolFlags::HAS_BODY) => &["any"],
        None => &["handle", "any"],
    };
    let count = argument_count.map(|count| count.saturating_sub(1));
    groups.iter().flat_map(|group| spellings(format!("{group}.{member}"), count)).collect()
}

pub fn is_constructor(name: &str) -> bool {
    let (scope, member) = split(name);
    member == split(scope).1
}

pub fn split(name: &str) -> (&str, &str) {
    // A conversion's name holds its type, which may be qualified.
    let end = name.find("operator").unwrap_or(name.len());
    name[..end].rfind("::").map_or(("", name), |at| (&name[..at], &name[at + 2..]))
}
