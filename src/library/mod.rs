//! The effects of functions that are known by name, as data: the libraries' in the files here, and the user's own.

mod builtin;
mod declaration;
mod entries;
mod names;

pub use builtin::{Builtin, ContainerOperation};
pub use declaration::{Declaration, Effect, Index, Object, Returned, Value};
pub use entries::{find, for_error_reporter, for_operator, for_plain_member, replaces_body};
pub use names::{Family, is_constructor};

pub const ERRNO: &str = "errno";
pub const FLOATING_POINT_FLAGS: &str = "the floating-point flags";
pub const FLOATING_POINT_MODES: &str = "the floating-point modes";
/// Where a program says that something has gone wrong.
pub const DIAGNOSTIC_STREAMS: [&str; 5] = ["stderr", "std::cerr", "std::clog", "std::wcerr", "the system log"];
/// The functions that give a message in the language of the user.
pub const TRANSLATORS: [&str; 4] = ["gettext", "dgettext", "dcgettext", "ngettext"];
