//! The paths that `exclude` and `skip` leave out.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

#[derive(Debug, Default)]
pub struct Exclusions {
    /// Files that are analysed, as callees, but not reported on.
    pub excluded: Patterns,
    /// Files that are not reported on, and not analysed if they are units.
    pub skipped: Patterns,
}

impl Exclusions {
    /// Whether the findings in a file go unreported.
    pub fn covers(&self, file: &str) -> bool {
        self.excluded.covers(Path::new(file)) || self.skipped.covers(Path::new(file))
    }
}

/// A list in the manner of a `.gitignore`.
#[derive(Debug, Default)]
pub struct Patterns(Vec<Entry>);

#[derive(Debug)]
pub struct Entry {
    /// As the user wrote it.
    pub text: String,
    is_negated: bool,
    /// Each after the path that all its matches are at or under.
    globs: Vec<(PathBuf, Pattern)>,
}

impl Patterns {
    /// The last pattern that matches decides. Unlike Git's, a `!` also reaches into a directory that is left out.
    pub fn covers(&self, file: &Path) -> bool {
        self.0.iter().rfind(|entry| entry.matches(file)).is_some_and(|entry| !entry.is_negated)
    }

    pub fn entries(&self) -> &[Entry] {
        &self.0
    }

    pub fn add(&mut self, text: &str, root: &Path) -> Result<(), String> {
        let escape = |path: &Path| PathBuf::from(Pattern::escape(&path.to_string_lossy()));
        let negated = text.strip_prefix('!');
        let pattern = negated.unwrap_or(text).replace('\\', "/");
        let pattern = pattern.trim_end_matches('/');
        if pattern.is_empty() {
            return Err("an excluded path cannot be empty".to_owned());
        }
        // The part without wildcards may lead through `..` or a symbolic link.
        let path = Path::new(pattern);
        let is_literal = |path: &&Path| !path.to_string_lossy().contains(['*', '?', '[']);
        let literal = path.ancestors().find(is_literal).unwrap_or(Path::new(""));
        let base = root.join(literal);
        let base = base.canonicalize().unwrap_or(base);
        let anchored = escape(&base).join(path.strip_prefix(literal).unwrap_or(path));
        let at_any_depth = (!pattern.contains('/')).then(|| (root.to_owned(), escape(root).join("**").join(pattern)));
        let compile = |(base, glob): (PathBuf, PathBuf)| {
            let glob = Pattern::new(&glob.components().collect::<PathBuf>().to_string_lossy());
            Ok((base, glob.map_err(|error| format!("bad pattern '{text}': {}", error.msg))?))
        };
        let globs = [(base, anchored)].into_iter().chain(at_any_depth).map(compile).collect::<Result<_, String>>()?;
        self.0.push(Entry { text: text.to_owned(), is_negated: negated.is_some(), globs });
        Ok(())
    }
}

impl Entry {
    pub fn matches(&self, file: &Path) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.globs.iter().any(|(_, glob)| file.ancestors().any(|path| glob.matches_path_with(path, options)))
    }

    /// The paths that every match is at or under, the narrowest first.
    pub fn bases(&self) -> impl Iterator<Item = &Path> {
        self.globs.iter().map(|(base, _)| base.as_path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_cover_what_they_would_in_a_gitignore() {
        for (list, file, is_covered) in [
            ("vendor", "/p[1]/vendor/a.c", true),
            ("vendor/", "/p[1]/src/vendor/deep/a.c", true),
            ("vendor", "/p[1]/vendored/a.c", false),
            ("vendor", "/vendor/a.c", false),
            ("./vendor", "/p[1]/src/vendor/a.c", false),
            ("./vendor", "/p[1]/vendor/a.c", true),
            ("vendor/**", "/p[1]/vendor/deep/a.c", true),
            ("*.gen.c", "/p[1]/src/a.gen.c", true),
            ("src/*.c", "/p[1]/src/a.c", true),
            ("src/*.c", "/p[1]/src/deep/a.c", false),
            ("src\\old", "/p[1]/src/old/a.c", true),
            ("/opt/sdk", "/opt/sdk/a.h", true),
            ("vendor !vendor/a.c", "/p[1]/vendor/a.c", false),
            ("vendor !vendor/a.c", "/p[1]/vendor/b.c", true),
            ("!vendor/a.c vendor", "/p[1]/vendor/a.c", true),
            ("./!odd", "/p[1]/!odd/a.c", true),
        ] {
            let mut patterns = Patterns::default();
            list.split(' ').for_each(|pattern| patterns.add(pattern, Path::new("/p[1]")).unwrap());
            assert_eq!(patterns.covers(Path::new(file)), is_covered, "{list} on {file}");
        }
    }
}
