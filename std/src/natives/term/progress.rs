//! Progress bars and spinners. Advancing one only adds to a number, and the footer's thread draws them.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dargon_system::terminal::{self, Stream, footer};
use dargon_vm::{Call, Trap, Value, ValueRef};
use indicatif::{HumanBytes, HumanDuration, ProgressBar};

use super::{cut, size};
use crate::natives::{Module, field_type};

const SPINNER: [char; 10] = ['⠋', '⠙', '⠹', '⠸', '⠼', '⠴', '⠦', '⠧', '⠇', '⠏'];
const WIDEST_BAR: usize = 30;
/// More of a label than any terminal can show, in characters.
const LONGEST_LABEL: usize = 500;

struct Progress {
    state: Arc<State>,
    line: Mutex<Option<footer::Line>>,
}

struct State {
    done: AtomicI64,
    /// Negative for a spinner.
    total: AtomicI64,
    label: Mutex<String>,
    counts_bytes: bool,
}

pub fn register(term: &mut Module) {
    term.add("progress", |call| start(call, total(call.arg(0)?)?, call.arg(1)?, call.arg(2)?));
    term.add("spinner", |call| start(call, -1, call.arg(0)?, call.arg(1)?));
    term.add("advance", |call| {
        let (progress, steps) = (progress(call)?, call.arg::<i64>(1)?);
        let added = progress.state.done.fetch_update(Relaxed, Relaxed, |done| done.checked_add(steps));
        call.give(added.map(drop).map_err(|_| Trap::fault("integer overflow: too many steps"))?)
    });
    term.add("done", |call| call.give(progress(call)?.state.done.load(Relaxed)));
    term.add("setTotal", |call| {
        progress(call)?.state.total.store(total(call.arg(1)?)?, Relaxed);
        call.give(())
    });
    term.add("setLabel", |call| {
        *lock(&progress(call)?.state.label) = one_line(call.arg(1)?);
        call.give(())
    });
    term.add("finish", |call| {
        lock(&progress(call)?.line).take();
        call.give(())
    });
}

fn start<'vm>(call: &Call<'vm>, total: i64, label: &str, counts_bytes: bool) -> Result<Value<'vm>, Trap> {
    let state =
        Arc::new(State { done: 0.into(), total: total.into(), label: one_line(label).into(), counts_bytes });
    let mut line = None;
    if terminal::is_capable(Stream::Errors) {
        call.flush_output()?;
        let (shown, estimator) = (state.clone(), ProgressBar::hidden());
        line = Some(footer::add(size(Stream::Errors), move || shown.draw(&estimator)));
    }
    let progress = Arc::new(Progress { state, line: line.into() });
    call.result_type()
        .record([field_type(call.result_type(), 0)?.shared_handle(progress, 8 * LONGEST_LABEL)?])
}

/// Of the `Progress` that is the first argument.
fn progress(call: &Call) -> Result<Arc<Progress>, Trap> {
    let progress = call.arg::<ValueRef>(0)?.fields().find_map(|(_, field)| field.shared());
    progress.ok_or_else(|| Trap::fault("this `term.Progress` has not been started"))
}

fn total(total: i64) -> Result<i64, Trap> {
    if total < 0 { Err(Trap::fault("a total cannot be negative")) } else { Ok(total) }
}

/// A label is often a file's name, whose control characters must not reach the terminal.
fn one_line(label: &str) -> String {
    let plain = console::strip_ansi_codes(label);
    plain.chars().take(LONGEST_LABEL).map(|it| if it.is_control() { ' ' } else { it }).collect()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn draw(&self, estimator: &ProgressBar) -> String {
        // The `^C` that the terminal shows must not make the line wrap.
        let width = usize::from(size(Stream::Errors).0).saturating_sub(3);
        let (done, label) = (self.done.load(Relaxed).max(0) as u64, lock(&self.label).clone());
        let amount =
            |count: u64| if self.counts_bytes { HumanBytes(count).to_string() } else { count.to_string() };
        let Ok(total) = u64::try_from(self.total.load(Relaxed)) else {
            let frame = SPINNER[(estimator.elapsed().as_millis() / 100) as usize % SPINNER.len()];
            let count = if done > 0 { format!(" {}", amount(done)) } else { String::new() };
            let label = cut(&label, width.saturating_sub(2 + count.len()), "…");
            return cut(&format!("{frame} {label}{count}"), width, "");
        };
        estimator.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        let mut figures = format!("{}/{}", amount(done), amount(total));
        if (1..total).contains(&done) && estimator.elapsed().as_secs() > 0 {
            // Beyond a year it says nothing, and the greatest durations cannot be rounded.
            let left = estimator.eta().min(std::time::Duration::from_secs(365 * 24 * 3600));
            figures += &format!(", {:#} left", HumanDuration(left));
        }
        let cells = (width / 4).min(WIDEST_BAR);
        let filled = (cells as u128 * u128::from(done))
            .checked_div(total.into())
            .map_or(cells, |it| it.min(cells as u128) as usize);
        let bar = format!("[{}{}] {figures}", "#".repeat(filled), "-".repeat(cells - filled));
        let label = cut(&label, width.saturating_sub(bar.len() + 1), "…");
        cut(format!("{bar} {label}").trim_end(), width, "")
    }
}
