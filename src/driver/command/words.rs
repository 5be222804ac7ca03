//! Turns a command into the words that its compiler saw.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::encoding::read_text;

/// Programs that run the compiler named after them.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc", "icecc", "buildcache", "gomacc", "env", "nice", "time"];

/// Splits a command as a POSIX shell does. Of a list of commands it keeps the first that is not `cd`.
pub fn split(command: &str) -> Result<Vec<String>> {
    let words = shlex::split(command).context("the command has a quote that is never closed")?;
    let mut commands = words.split(|word| ["&&", "||", ";", "|"].contains(&word.as_str()));
    let compile = commands.find(|words| words.first().is_some_and(|program| program != "cd")).unwrap_or_default();
    let is_redirection = |word: &&String| word.trim_start_matches(['1', '2', '&']).starts_with('>');
    Ok(compile.iter().take_while(|word| !is_redirection(word)).cloned().collect())
}

/// The compiler and its arguments, without launchers and variable assignments before them.
pub fn separate_compiler(words: Vec<String>) -> Result<(String, Vec<String>)> {
    ensure!(!words.is_empty(), "the command is empty");
    let is_prefix = |word: &String| {
        let is_assignment = word.split_once('=').is_some_and(|(name, _)| !name.starts_with('-') && !name.contains('/'));
        is_assignment || is_launcher(word)
    };
    let mut words = words.into_iter().skip_while(is_prefix).peekable();
    // distcc runs `cc` when it is given no compiler.
    let compiler = words.next_if(|word| !word.starts_with('-')).unwrap_or_else(|| "cc".to_owned());
    if program_name(&compiler) != "seqpoint" {
        return Ok((compiler, words.collect()));
    }
    let driver = if words.next().as_deref() == Some("c++") { "clang++" } else { "clang" };
    let mut arguments: Vec<String> = words.collect();
    arguments.drain(..count_wrapper_options(&arguments));
    Ok((format!("{driver}-{}", crate::driver::clang::PLUGIN_MAJOR), arguments))
}

/// How many of the words after `seqpoint cc` are for seqpoint and not for the compiler.
pub fn count_wrapper_options(words: &[impl AsRef<std::ffi::OsStr>]) -> usize {
    let word = |index: usize| words.get(index).and_then(|word| word.as_ref().to_str());
    let mut count = 0;
    while let Some(option) = word(count) {
        let (name, value, width) = match option.split_once('=') {
            Some((name, value)) => (name, Some(value), 1),
            None => (option, word(count + 1), 2),
        };
        count += match name {
            "--embed" | "--no-config" | "--no-error" | "--reorder" | "--system-headers" => 1,
            "--baseline" | "--enable" | "--disable" | "--ignore-kinds" | "--model" | "--clang" | "--launcher" => width,
            // Clang has a `--config` too.
            "--config" if value.is_some_and(|file| file.ends_with(".toml")) => width,
            _ => break,
        };
    }
    count.min(words.len())
}

pub fn is_launcher(program: &str) -> bool {
    LAUNCHERS.contains(&program_name(program))
}

pub fn program_name(program: &str) -> &str {
    let name = program.rsplit(['/', '\\']).next().unwrap_or(program);
    name.strip_suffix(".exe").unwrap_or(name)
}

/// Replaces each `@file` by the words in it.
pub fn expand_response_files(words: Vec<String>, directory: &Path) -> Result<Vec<String>> {
    expand(words, directory, &mut Vec::new())
}

fn expand(words: Vec<String>, directory: &Path, open: &mut Vec<String>) -> Result<Vec<String>> {
    let mut expanded = Vec::with_capacity(words.len());
    for word in words {
        let Some(name) = word.strip_prefix('@') else {
            expanded.push(word);
            continue;
        };
        let path = directory.join(name);
        // CMake names a module map for every C++20 unit, but writes it only during the build.
        if name.ends_with(".modmap") && !path.exists() {
            continue;
        }
        ensure!(!open.contains(&word), "the response file {} includes itself", path.display());
        let text = read_text(&path).map_err(anyhow::Error::msg).context("bad response file")?;
        open.push(word);
        expanded.extend(expand(split_response_file(&text), directory, open)?);
        open.pop();
    }
    Ok(expanded)
}

/// By GCC's rules, which are not a shell's: there are no comments, a backslash also escapes within either kind of
/// quotes, and the end of the file closes a quote.
fn split_response_file(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.get_or_insert_default().extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() => {
                word.get_or_insert_default();
                quote = Some(character);
            }
            ' ' | '\t'..='\r' if quote.is_none() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_compiler_is_found_behind_whatever_runs_it() {
        for command in [
            "cc -c a.c",
            "/usr/bin/ccache distcc cc -c a.c",
            "distcc -c a.c",
            "env CCACHE_DIR=/x/y sccache cc -c a.c",
            "cd /x && cc -c a.c > log 2>&1 && touch done",
        ] {
            let (compiler, arguments) = separate_compiler(split(command).unwrap()).unwrap();
            assert_eq!((compiler.as_str(), arguments.join(" ").as_str()), ("cc", "-c a.c"), "{command}");
        }
    }

    #[test]
    fn the_wrapper_takes_only_its_own_leading_options() {
        assert_eq!(count_wrapper_options(&["--embed", "--enable", "signal", "--model=n908", "-c", "--embed"]), 4);
        assert_eq!(count_wrapper_options(&["--config", "a.toml", "--config", "arm.cfg"]), 2);
        assert_eq!(count_wrapper_options(&["--version"]), 0);
        assert_eq!(count_wrapper_options(&["--enable"]), 1);
    }
}
