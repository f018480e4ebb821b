//! The terminal: what it is, how wide text is on it, and questions.

#[cfg(any(unix, windows))]
mod progress;

use std::cell::Cell;
use std::rc::Rc;

use console::Term;
use dargon_system::terminal::{self, HiddenTyping, Stream, footer};
use dargon_vm::{Call, Capability, Natives, Trap, ValueRef, View};

use super::io::Attempt;
use super::{Module, misdeclared};

/// The columns and rows of a stream that is no terminal.
const USUAL_SIZE: (u16, u16) = (80, 24);

/// What lasts while a question waits for its answer.
type Question = Cell<Option<(footer::Pause, Option<HiddenTyping>)>>;

pub fn register(natives: &mut Natives) {
    let mut term = Module(natives, "term", &[Capability::Locality]);
    term.add("isTerminal", |call| call.give(terminal::is_terminal(stream(call)?)));
    term.add("hasColour", |call| call.give(terminal::has_colour(stream(call)?)));
    term.add("width", |call| call.give(size(stream(call)?).0));
    term.add("height", |call| call.give(size(stream(call)?).1));
    #[cfg(any(unix, windows))]
    progress::register(&mut term);

    term.needing(&[Capability::Invocation]).add_fallible("beginQuestion", |call, ty| {
        call.flush_output()?;
        let must_hide = call.arg(0)? && terminal::is_terminal(Stream::Input);
        let hidden =
            Attempt("hide", "the password").check(must_hide.then(HiddenTyping::begin).transpose())?;
        Ok(ty.handle(Rc::new(Question::new(Some((footer::pause(), hidden)))))?)
    });
    let mut pure = term.needing(&[]);
    pure.add("endQuestion", |call| {
        call.arg::<ValueRef>(0)?.resource::<Question>().ok_or_else(misdeclared)?.set(None);
        call.give(())
    });
    pure.add("plain", |call| call.give(&*console::strip_ansi_codes(call.arg(0)?)));
    pure.add("columns", |call| call.give(console::measure_text_width(call.arg(0)?)));
    pure.add("cut", |call| {
        let width =
            usize::try_from(call.arg::<i32>(1)?).map_err(|_| Trap::fault("a width cannot be negative"))?;
        call.give(cut(call.arg(0)?, width, call.arg(2)?))
    });
}

/// From a call whose first argument is a `term.Stream`.
fn stream(call: &Call) -> Result<Stream, Trap> {
    match call.arg::<ValueRef>(0)?.view() {
        View::Member("input") => Ok(Stream::Input),
        View::Member("output") => Ok(Stream::Output),
        View::Member("errors") => Ok(Stream::Errors),
        _ => Err(misdeclared()),
    }
}

fn size(stream: Stream) -> (u16, u16) {
    let ask = || match stream {
        Stream::Input => Term::stderr().size_checked().or_else(|| Term::stdout().size_checked()),
        Stream::Output => Term::stdout().size_checked(),
        Stream::Errors => Term::stderr().size_checked(),
    };
    terminal::is_terminal(stream).then(ask).flatten().map_or(USUAL_SIZE, |(rows, columns)| (columns, rows))
}

/// A tail that would not fit by itself is left out.
fn cut(text: &str, width: usize, tail: &str) -> String {
    console::truncate_str(text, width, if console::measure_text_width(tail) > width { "" } else { tail })
        .into()
}
