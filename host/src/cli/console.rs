//! The frontend for a terminal: results on standard output; notes and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use indicatif::{ProgressBar, ProgressStyle};

use super::{AnyReport, Frontend, signals};
use crate::parallel::locked;
use crate::run::Execution;
use crate::text::on_one_line;
use crate::{Error, Result};

/// Writes to standard output. A reader that has gone away is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    // The files are saved by now, and a slow reader could block this write, so let Ctrl-C end the
    // process again.
    signals::stop_deferring();
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a message and a line break to standard error, if it can.
pub(crate) fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}

/// Text with its control characters spelled as escapes, since a terminal would obey those in a
/// file's name or content. Line breaks are kept, except those within an argument of the command.
fn printable(text: &str) -> String {
    let arguments = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    // The value of `--flag=value` is quoted without its flag.
    let value = |word: String| match word.split_once('=') {
        Some((flag, value)) if flag.starts_with("--") => value.to_owned(),
        _ => word,
    };
    let broken = arguments.map(value).filter(|word| word.contains('\n') && word != "\n");
    let text = broken.fold(text.to_owned(), |text, word| text.replace(&word, &on_one_line(&word)));
    Vec::from_iter(text.split('\n').map(on_one_line)).join("\n")
}

/// JSON with escapes for the control characters that it may hold unescaped, which are those from
/// U+007F on. They can only be within a string, so its meaning stays the same.
fn printable_json(mut json: String) -> String {
    while let Some(control) = json.chars().find(|c| c.is_control()) {
        json = json.replace(control, &format!("\\u{:04x}", u32::from(control)));
    }
    json
}

/// A progress bar, which shows only on a terminal, and is cleared when it is dropped.
struct Bar {
    bar: ProgressBar,
    started: AtomicBool,
}

impl Bar {
    const STEPS: u64 = 1_000_000;

    fn new() -> Self {
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(Self::STEPS).with_style(style),
            started: AtomicBool::new(false),
        }
    }

    fn show(&self, fraction: f64) {
        self.bar.set_position((fraction * Self::STEPS as f64) as u64);
        // A resumed run starts part of the way along, which says nothing about its speed.
        if !self.started.swap(true, Ordering::Relaxed) {
            self.bar.reset_eta();
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

pub(crate) struct Terminal;

impl Frontend for Terminal {
    fn note(&self, text: &str) {
        note(text);
    }

    /// Prints a warning, unless it has been printed before.
    fn warn(&self, warning: &str) {
        static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
        let mut given = locked(&GIVEN);
        // A warning about the model's file is printed when the file is read. A scan then repeats it
        // after the name of each run, so only the ending is compared.
        if !given.iter().any(|earlier| warning.ends_with(earlier)) {
            note(format_args!("warning: {warning}"));
            given.push(warning.to_owned());
        }
    }

    fn spelled(&self, message: &str) -> String {
        with_flags(message)
    }

    /// Ctrl-C or SIGTERM asks the run to stop, and a second Ctrl-C ends the process.
    fn supervise(&self, execution: Execution) -> Execution {
        let bar = Arc::new(Bar::new());
        let shown = bar.clone();
        let mut execution = execution.stop_on(signals::defer()).on_progress(move |fraction| {
            signals::poll();
            shown.show(fraction);
        });
        execution.on_note = Arc::new(move |text| bar.bar.suspend(|| note(text)));
        execution
    }

    fn show(&self, report: Box<dyn AnyReport>, json: bool) -> Result<()> {
        let text = match json {
            true => printable_json(report.json()) + "\n",
            false => printable(&report.to_string()),
        };
        print(&text)
    }
}

/// Each option that a message may name, as `` `name` `` or `` `name = value` ``, and its flag.
pub(crate) const FLAGS: &[(&str, &str)] = &[
    ("add_repeats", "--add-repeats"),
    ("bits", "--bits"),
    ("computed", "--computed"),
    ("convention", "--convention"),
    ("directed", "--directed"),
    ("equilibrate", "--equilibrate"),
    ("format", "--format"),
    ("header", "--header"),
    ("independent_sites", "--independent-sites"),
    ("index_base", "--index-base"),
    ("maximise", "--maximise"),
    ("memory_limit", "--memory-limit"),
    ("open_boundaries", "--open-boundaries"),
    ("order", "--order"),
    ("overwrite", "--force"),
    ("problem", "--problem"),
    ("reciprocity", "--reciprocity"),
    ("renumber", "--renumber"),
    ("replicas", "--replicas"),
    ("response", "--response"),
    ("rungs", "--rungs"),
    ("start", "--start"),
    ("storage", "--storage"),
    ("sweeps", "--sweeps"),
    ("symmetrise", "--symmetrise"),
    ("unit", "--unit"),
];

/// Turns the options that a message of the library names into the command line's flags.
pub(crate) fn with_flags(message: &str) -> String {
    let Some((before, rest)) = message.split_once('`') else { return message.to_owned() };
    let flag = rest.split_once('`').and_then(|(option, after)| {
        let name = option.split(" = ").next()?;
        let (_, flag) = FLAGS.iter().find(|(known, _)| *known == name)?;
        Some((option.replacen(name, flag, 1).replacen(" = ", " ", 1), after))
    });
    let (middle, after) = flag.unwrap_or(("`".to_owned(), rest));
    format!("{before}{middle}{}", with_flags(after))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_known_options_become_flags() {
        assert_eq!(
            super::with_flags("a`b.txt: `x` is bad; give `index_base = 0`, or `overwrite`"),
            "a`b.txt: `x` is bad; give --index-base 0, or --force"
        );
    }
}
