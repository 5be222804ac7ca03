//! Rewrites C and C++ by its spelling, and leaves every expression on its line.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fastrand::Rng;

/// Words that can stand before a bracket and a brace, and names that the language itself looks for.
const FIXED: &str = "if for while switch catch return sizeof constexpr noexcept decltype requires operator \
                     __attribute__ void bool char int long unsigned double main begin end get";
/// What a checker might be tempted to trust.
const SUGGESTIVE: [&str; 10] = ["alloc", "rand", "log", "error", "init", "cache", "read", "next", "free", "plain"];
const HELPERS: usize = 3;

/// Gives each function that the texts define a new name, unless its name is `taken`.
pub fn renamed(texts: &[String], taken: &BTreeSet<String>, random: &mut Rng) -> Vec<String> {
    let defined = texts.iter().flat_map(|text| definitions(text).into_iter().map(|it| &text[it.name]));
    let defined: BTreeSet<_> = defined.filter(|name| !taken.contains(*name)).collect();
    let mut fresh = |number| format!("{}_{}_{number}", random.choice(SUGGESTIVE).unwrap(), random.lowercase());
    let names = defined.into_iter().zip(0..).map(|(name, number)| (name, fresh(number))).collect();
    texts.iter().map(|text| replace_words(text, &names)).collect()
}

/// Sets a unit's functions apart from those of other units.
pub fn prefixed(text: &str, unit: usize) -> String {
    let names = definitions(text).into_iter().map(|it| &text[it.name]);
    replace_words(text, &names.map(|name| (name, format!("unit{unit}_{name}"))).collect())
}

/// Makes each plain function at file scope reach its body through helpers that pass its arguments on.
pub fn forwarded(text: &str, is_cxx: bool) -> String {
    let mut result = text.to_owned();
    for Definition { name, parameters } in definitions(text).into_iter().rev() {
        let start = text[..name.start].rfind('\n').map_or(0, |end| end + 1);
        let (specifiers, function, parameters) = (&text[start..name.start], &text[name.clone()], &text[parameters]);
        let is_plain = specifiers.starts_with(char::is_alphabetic)
            && !specifiers.contains(['{', ';', '(', '='])
            && !specifiers.ends_with([':', '~'])
            && !words(specifiers).any(|word| ["template", "auto", "operator"].contains(&word))
            && !text[..start].lines().next_back().is_some_and(|line| line.starts_with("template"));
        let Some(arguments) = arguments(parameters, is_cxx).filter(|_| is_plain) else { continue };
        let level = |depth| if depth == 0 { function.to_owned() } else { format!("{function}_helper{depth}") };
        let head = |depth| format!("{specifiers}{}({})", level(depth), parameters.replace('\n', " "));
        let helpers =
            (0..HELPERS).rev().map(|depth| format!("{} {{ return {}({arguments}); }} ", head(depth), level(depth + 1)));
        let before = format!("{}; {}{specifiers}{}", head(HELPERS), String::from_iter(helpers), level(HELPERS));
        result.replace_range(start..name.end, &before);
    }
    result
}

/// None if a parameter has no name to pass on.
fn arguments(parameters: &str, is_cxx: bool) -> Option<String> {
    if ["", "void"].contains(&parameters) {
        return Some(String::new());
    }
    let mut depth = 0;
    let each = parameters.split(|c| {
        depth += i32::from("(<".contains(c)) - i32::from(")>".contains(c));
        c == ',' && depth == 0
    });
    let argument = |parameter: &str| {
        let declarator = parameter.split(['[', ')']).next()?;
        let name = words(declarator).skip(1).last().filter(|name| declarator.ends_with(name) && !is_fixed(name))?;
        let passed = if is_cxx { format!("static_cast<decltype({name}) &&>({name})") } else { name.to_owned() };
        (!parameter.contains('=')).then_some(passed)
    };
    Some(each.map(argument).collect::<Option<Vec<_>>>()?.join(", "))
}

struct Definition {
    name: Range<usize>,
    /// Without their brackets.
    parameters: Range<usize>,
}

fn definitions(text: &str) -> Vec<Definition> {
    let definition = |(open, _): (usize, &str)| {
        let name = text[..open].trim_end_matches(is_in_word).len()..open;
        let mut depth = 0;
        let length = text[open..].find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        })?;
        let between = text[open + length + 1..].split_once('{')?.0;
        let has_body = between.split_whitespace().all(|word| ["const", "override", "noexcept"].contains(&word));
        let is_named = !name.is_empty() && !is_fixed(&text[name.clone()]);
        (has_body && is_named).then_some(Definition { name, parameters: open + 1..open + length })
    };
    text.match_indices('(').filter_map(definition).collect()
}

fn replace_words(text: &str, names: &BTreeMap<&str, String>) -> String {
    let replace = |piece: &str| {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        format!("{}{}", names.get(word).map_or(word, String::as_str), &piece[word.len()..])
    };
    let line = |line: &str| match line.starts_with("#include") {
        true => line.to_owned(),
        false => line.split_inclusive(|c| !is_in_word(c)).map(replace).collect(),
    };
    text.split_inclusive('\n').map(line).collect()
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_in_word(c)).filter(|word| !word.is_empty())
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_fixed(word: &str) -> bool {
    words(FIXED).any(|fixed| fixed == word)
}
