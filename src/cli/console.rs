//! Standard output and standard error, which may be a terminal, a file or a pipe that has closed.

use std::io::{self, ErrorKind, Write};

use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};

use crate::report::format::printable;

/// Prints a result exactly as it is. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<()> {
    write(io::stdout().lock(), text)
}

/// Prints a result, without its colour codes unless they are wanted.
pub fn print_styled(text: &str) -> Result<()> {
    if anstream::AutoStream::choice(&io::stdout()) == anstream::ColorChoice::Never {
        return print(&anstream::adapter::strip_str(text).to_string());
    }
    print(text)
}

pub fn write(mut stream: impl Write, text: impl AsRef<[u8]>) -> Result<()> {
    match stream.write_all(text.as_ref()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub fn error(message: &str) {
    labelled(AnsiColor::Red.on_default().bold(), "error: ", message);
}

pub fn warning(message: &str) {
    labelled(AnsiColor::Yellow.on_default().bold(), "warning: ", message);
}

pub fn status(message: &str) {
    labelled(Style::new(), "", message);
}

/// Further lines get a margin, so that quoted text cannot pass for a message or a workflow command.
fn labelled(style: Style, label: &str, message: &str) {
    let lines: Vec<String> = message.lines().map(printable).collect();
    let _ = write(anstream::stderr(), format!("seqpoint: {style}{label}{style:#}{}\n", lines.join("\n  | ")));
}

/// Such as "1 unit" or "2 units".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
