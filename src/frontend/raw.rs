//! The types that bindgen generates from cpp/flat.h.
#![allow(dead_code, unsafe_code, non_camel_case_types, non_upper_case_globals, clippy::all)]

include!(env!("SEQPOINT_BINDINGS"));
