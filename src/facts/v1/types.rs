//! Guesses the types that version 1 left out, from how each value is used.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::format::{Access, Action, AliasClass, Function, Passing, ResultKind, StepId, Stored, Term, TermId};
use crate::facts::{Class, Type, TypeFlags, TypeId};

pub const VOID: TypeId = 0;
/// Terms are worked out in 64 bits with a sign.
pub const NUMBER: TypeId = 1;
/// Of no class, so that a run of these may be any object.
const BYTE: TypeId = 2;
pub const POINTER: TypeId = 3;
/// An object of unknown size.
pub const OBJECT: TypeId = 4;

pub struct Types(pub IndexSet<Type, FxBuildHasher>);

impl Default for Types {
    fn default() -> Self {
        let all = [
            (Class::Void, 0, VOID),
            (Class::Signed, 64, VOID),
            (Class::Other, 8, VOID),
            (Class::Pointer, 64, BYTE),
            (Class::Array, 0, BYTE),
        ];
        Self(all.into_iter().map(|(class, bits, element)| Type { class, bits, element, ..Type::default() }).collect())
    }
}

impl Types {
    fn add(&mut self, class: Class, bits: u64, element: TypeId, flags: TypeFlags) -> TypeId {
        self.0.insert_full(Type { class, bits, element, flags, ..Type::default() }).0 as TypeId
    }

    pub fn integer(&mut self, bits: u64, flags: TypeFlags) -> TypeId {
        let class = if flags.contains(TypeFlags::BIT_FIELD) { Class::Unsigned } else { Class::Signed };
        self.add(class, bits, VOID, flags)
    }

    pub fn object(&mut self, bits: u64, flags: TypeFlags) -> TypeId {
        self.add(Class::Array, if bits == u64::MAX { 0 } else { bits }, BYTE, flags)
    }

    pub fn pointer(&mut self, element: TypeId, flags: TypeFlags) -> TypeId {
        self.add(Class::Pointer, 64, element, flags)
    }

    pub fn of_access(&mut self, access: &Access, holds_pointer: bool) -> TypeId {
        let mut flags = TypeFlags::empty();
        flags.set(TypeFlags::VOLATILE, access.is_volatile);
        flags.set(TypeFlags::SIG_ATOMIC, access.is_sig_atomic);
        let is_whole = access.bit == 0 && access.bits >= 8 && access.bits.is_power_of_two();
        match (&access.class, access.stored) {
            (_, Stored::Copy(_)) => self.object(access.bits, flags),
            _ if holds_pointer => self.pointer(BYTE, flags),
            (AliasClass::Float(_), _) => self.add(Class::Float, access.bits, VOID, flags),
            _ if !(1..=64).contains(&access.bits) => self.object(access.bits, flags),
            (AliasClass::Integer(0), _) => self.integer(access.bits, flags | TypeFlags::BIT_FIELD),
            _ if !is_whole => self.integer(access.bits, flags | TypeFlags::BIT_FIELD),
            _ => self.integer(access.bits, flags),
        }
    }
}

pub struct Usage {
    /// For each term.
    pub is_pointer: Vec<bool>,
    pub pointer_results: FxHashSet<StepId>,
    /// The addresses that terms load from, and whether they load a pointer.
    pub loads: FxHashMap<(TermId, TermId), bool>,
}

impl Usage {
    pub fn of(function: &Function, result: &ResultKind) -> Self {
        let (mut pointers, mut loads) = (Vec::new(), FxHashMap::default());
        for (id, &term) in function.terms.iter().enumerate() {
            match term {
                Term::Local(_) | Term::Global(_) | Term::Function(_) | Term::Text(_) | Term::Fresh(_) => {
                    pointers.push(id);
                }
                Term::Offset(base, ..) | Term::Keyed(_, base) => pointers.extend([id, base]),
                Term::Load(address, bits, _) => {
                    *loads.entry(function.parts(address)).or_default() |= bits == 0;
                    pointers.extend([address].into_iter().chain((bits == 0).then_some(id)));
                }
                Term::Merge(merge) if function.merges[merge].is_pointer => pointers.push(id),
                _ => {}
            }
        }
        pointers.extend(function.merges.iter().filter(|merge| merge.is_pointer).flat_map(|merge| &merge.values));
        if matches!(result, ResultKind::Address | ResultKind::RawMemory) {
            pointers.extend(function.returns.iter().map(|&(value, _)| value));
        }
        for step in &function.steps {
            match &step.action {
                Action::Access(access) => match (access.stored, &access.class) {
                    (Stored::Copy(it), _) | (Stored::Value(it), AliasClass::Pointer) => {
                        pointers.extend([access.address, it]);
                    }
                    _ => pointers.push(access.address),
                },
                Action::Call(call) => {
                    let passed = call.arguments.iter().filter(|argument| argument.passing != Passing::Number);
                    pointers.extend(passed.map(|argument| argument.value).chain([call.callee]));
                }
                _ => {}
            }
        }
        let mut is_pointer = vec![false; function.terms.len()];
        // All uses of a constant, or of what is unknown, share one term.
        pointers.retain(|&term| !matches!(function.terms[term], Term::Constant(_) | Term::Unknown));
        pointers.iter().for_each(|&term| is_pointer[term] = true);
        let step_of = |term: TermId| if let Term::Result(step) = function.terms[term] { Some(step) } else { None };
        Self { is_pointer, pointer_results: pointers.into_iter().filter_map(step_of).collect(), loads }
    }

    pub fn holds_pointer(&self, function: &Function, access: &Access) -> bool {
        let is_loaded = self.loads.get(&function.parts(access.address)) == Some(&true);
        match (&access.class, access.stored) {
            // The initialization of a reference has the size of a byte.
            (AliasClass::Any, Stored::Value(value)) => self.is_pointer[value] || is_loaded,
            (AliasClass::Any, _) => is_loaded && access.bits == 64,
            (class, _) => *class == AliasClass::Pointer,
        }
    }
}
