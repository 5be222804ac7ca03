//! Reads the Make rule in which Clang lists the files that a unit read.

/// The prerequisites of the one rule in `text`.
pub fn prerequisites(text: &str) -> Option<Vec<String>> {
    let mut files = vec![String::new()];
    let mut characters = text.split_once(':')?.1.chars().peekable();
    while let Some(character) = characters.next() {
        let literal = match character {
            '\\' if characters.next_if_eq(&'\n').is_some() => None,
            '\\' => characters.next_if(|next| [' ', '#'].contains(next)).or(Some('\\')),
            '$' => characters.next_if_eq(&'$').or(Some('$')),
            ' ' | '\n' => None,
            other => Some(other),
        };
        match literal {
            Some(literal) => files.last_mut()?.push(literal),
            None => files.push(String::new()),
        }
    }
    files.retain(|file| !file.is_empty());
    Some(files)
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_are_undone() {
        let files = super::prerequisites("unit: my\\ a.c \\\n  \\#1.h $$x:y.h\n").unwrap();
        assert_eq!(files, ["my a.c", "#1.h", "$x:y.h"]);
    }
}
