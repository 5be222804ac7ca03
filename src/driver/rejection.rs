//! Reads Clang's errors: which flags it rejects, and why a unit failed.

use super::command::flag::Flag;

/// How many of a unit's errors are shown.
const SHOWN_ERRORS: usize = 3;

/// The flags that Clang's output complains of and that the source's meaning does not hang on.
pub fn rejected<'a>(output: &str, flags: &[&'a Flag]) -> Vec<&'a Flag> {
    let mut rejected = Vec::new();
    for complaint in output.lines().filter_map(command_line_error) {
        let complaint = complaint.split("; did you mean").next().unwrap_or_default();
        let quoted: Vec<&str> = complaint.split('\'').skip(1).step_by(2).collect();
        let droppable = || flags.iter().copied().filter(|flag| !flag.is_essential());
        // Some complaints quote only the value, as in "unknown target CPU 'intel'".
        let by_value = |flag: &&Flag| {
            let value = flag.name().split_once('=').map(|(_, value)| value);
            flag.name().starts_with("-m") && value.is_some_and(|value| quoted.contains(&value))
        };
        rejected.extend(droppable().find(|flag| is_quoted(flag, &quoted)).or_else(|| droppable().find(by_value)));
    }
    rejected
}

fn is_quoted(flag: &Flag, quoted: &[&str]) -> bool {
    let is_named = |text: &&str| flag.words().iter().any(|word| word == text) || flag.to_string() == *text;
    let (option, values) = flag.name().split_at(flag.name().find('=').map_or(0, |index| index + 1));
    let is_option = |text: &&str| !option.is_empty() && text.trim_start_matches('-') == option.trim_start_matches('-');
    match quoted {
        // "unsupported argument 'VALUE' to option '-NAME='"
        [value, name] if is_option(name) => values == *value || values.split(',').any(|part| part == *value),
        _ => quoted.iter().any(|text| is_named(text) || is_option(text)),
    }
}

/// The text of an error that has no position in a source file.
fn command_line_error(line: &str) -> Option<&str> {
    let (origin, text) = line.split_once("error: ")?;
    let origin = origin.trim_end_matches([':', ' ']);
    (!origin.contains([':', ' '])).then_some(text)
}

/// The header that Clang could not find.
pub fn missing_header(output: &str) -> Option<&str> {
    output.lines().find_map(|line| line.split_once("fatal error: '")?.1.strip_suffix("' file not found"))
}

pub fn lacks_target(output: &str) -> bool {
    output.lines().filter_map(command_line_error).any(|error| error.starts_with("unknown target triple"))
}

/// Whether a naked function holds more than Clang allows in one.
pub fn objects_to_naked(output: &str) -> bool {
    output.lines().filter_map(|line| line.split_once("error: ")).any(|(_, error)| error.contains(" in naked function"))
}

/// The first few errors, or else the last thing that was said.
pub fn summary(output: &str) -> String {
    let is_error = |line: &&str| line.contains("error: ") || line.contains("seqpoint failed");
    let mut errors: Vec<String> = output.lines().filter(is_error).map(str::to_owned).collect();
    if errors.len() > SHOWN_ERRORS {
        let more = format!("and {} more", errors.len() - SHOWN_ERRORS);
        errors.splice(SHOWN_ERRORS.., [more]);
    }
    if errors.is_empty() {
        let after_search_list = output.rsplit("End of search list.").next().unwrap_or_default();
        errors.extend(after_search_list.lines().rfind(|line| !line.trim().is_empty()).map(str::to_owned));
    }
    errors.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::command::flag;

    #[test]
    fn a_complaint_is_traced_to_its_flag() {
        let flags =
            "-m32 -std=c3 -mfoo -mfo -fsanitize=undefined -fsanitize=address,strict -mtune=intel -mabi=x -DCPU=intel";
        let flags = flag::group(shlex::split(flags).unwrap());
        let flags: Vec<&Flag> = flags.iter().collect();
        for (output, expected) in [
            ("clang-19: error: unknown argument '-mfo'; did you mean '-mfoo'?", "-mfo"),
            ("clang: error: unsupported argument 'strict' to option '-fsanitize='", "-fsanitize=address,strict"),
            ("clang: error: unsupported argument 'strict' to option 'fsanitize='", "-fsanitize=address,strict"),
            ("clang: error: unsupported option '-mabi=' for target 'x86_64-pc-linux-gnu'", "-mabi=x"),
            ("error: unknown target CPU 'intel'", "-mtune=intel"),
            ("error: invalid value 'c3' in '-std=c3'", ""),
            ("a.c:1:2: error: unknown argument: '-mfoo'", ""),
        ] {
            let found: String = rejected(output, &flags).iter().map(ToString::to_string).collect();
            assert_eq!(found, expected, "{output}");
        }
    }
}
