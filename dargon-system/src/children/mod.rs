//! Other programs, which do not outlive the wait for them.

mod job;
#[cfg(unix)]
mod table;
#[cfg(unix)]
mod tree;

use std::collections::BTreeMap;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, RwLock};
use std::thread;
use std::time::Duration;

pub use job::Job;

use crate::lock;
use crate::signals::Signal;

/// How long an order to stop, or a program's end, may go unnoticed.
pub const NAP: Duration = Duration::from_millis(10);

/// What a signal must not leave behind.
static FAMILIES: Mutex<BTreeMap<u64, Family>> = Mutex::new(BTreeMap::new());
/// It is read from before a child starts until that is in its family, so many threads can start one at once.
static STARTING: RwLock<()> = RwLock::new(());

/// Some children, and the ways to know their descendants once those have lost their parents.
#[derive(Clone, Default)]
#[cfg_attr(not(unix), allow(dead_code))]
struct Family {
    /// Those that have not been reaped, so that no id here can be another process's.
    children: Vec<u32>,
    /// When the first was started, by the system's count.
    since: Option<u64>,
    /// The name of a variable in their environment.
    mark: String,
    /// The inodes of the pipes between them and this process.
    pipes: Vec<u64>,
}

fn new_key() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// For a child that was started in another way: a signal that ends this process ends that one too.
/// Drop it before the child is reaped, after which its id may be another's.
pub struct Tracked(u64);

impl Tracked {
    pub fn new(id: u32) -> Self {
        let key = new_key();
        lock(&FAMILIES).insert(key, Family { children: vec![id], ..Family::default() });
        Self(key)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        lock(&FAMILIES).remove(&self.0);
    }
}

/// The number of the signal that a process died of.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    #[cfg(unix)]
    return std::os::unix::process::ExitStatusExt::signal(&status);
    // This is STATUS_CONTROL_C_EXIT.
    #[cfg(not(unix))]
    return (status.code() == Some(0xC000_013A_u32 as i32)).then_some(Signal::Interrupt as i32);
}

/// No other can start, or be reaped, while the result is held.
pub(crate) fn end_all(cause: Option<Signal>) -> impl Sized {
    let starting = STARTING.write().unwrap_or_else(PoisonError::into_inner);
    let families = lock(&FAMILIES);
    if !families.is_empty() {
        end(families.values().cloned().collect(), cause);
    }
    (starting, families)
}

/// Asks first, so that they can tidy up, and kills those that stay.
#[cfg(unix)]
fn end(families: Vec<Family>, cause: Option<Signal>) {
    use nix::sys::signal::Signal::{SIGHUP, SIGKILL, SIGTERM};

    const GRACE: Duration = Duration::from_secs(2);

    let mut tree = tree::Tree::of(families);
    // The terminal has sent Ctrl-C to them too, and a second signal might cut their tidying short.
    if cause == Some(Signal::Interrupt) {
        tree.wait(GRACE / 2);
    }
    tree.send(if cause == Some(Signal::HangUp) { SIGHUP } else { SIGTERM });
    tree.wait(GRACE);
    // One may start another between being found and being killed.
    for _ in 0..50 {
        if !tree.send(SIGKILL) {
            break;
        }
        thread::sleep(NAP);
    }
}

/// There is no asking here. Ctrl-C has reached them too, and they get a moment to act on it.
#[cfg(not(unix))]
fn end(families: Vec<Family>, cause: Option<Signal>) {
    if cause.is_some() {
        thread::sleep(Duration::from_millis(250));
    }
    for id in families.iter().flat_map(|family| &family.children) {
        let _ = std::process::Command::new("taskkill").args(["/T", "/F", "/PID", &id.to_string()]).output();
    }
}
