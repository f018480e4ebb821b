//! `--watch`: runs a command again whenever one of its inputs changes.
//!
//! The command is a child process, so each run starts afresh, and a signal stops it as it stops any program. Its
//! [journal](dargon_project::journal) says what it has read. An event from the system is only a reason to look at those files.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use dargon_project::journal::Reader;
use dargon_project::{Error, shown};
use dargon_system::children::{self, Job};
use dargon_system::signals::{self, Signal};
use dargon_system::temporary::Temporary;
use notify::event::ModifyKind;
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use crate::commands::{Outcome, printable};
use crate::{report, stopping};

/// How often a running command and its journal are looked at.
const TICK: Duration = Duration::from_millis(50);
/// Saving is often several steps, or several files. They are over after this much quiet, or at the latest after `BURST`.
const QUIET: Duration = Duration::from_millis(60);
const BURST: Duration = Duration::from_secs(1);
/// How long a program's deferred code may take before it is stopped by force.
const GRACE: Duration = Duration::from_secs(5);

/// Runs this process's own command line, for as long as no signal ends it.
pub fn supervise() -> Outcome {
    keep_running().map_err(|error| Error::new(format!("cannot watch for changes: {error}")))
}

fn keep_running() -> io::Result<ExitCode> {
    let (program, scratch) = (env::current_exe()?, Temporary::folder(&env::temp_dir(), "dargon-watch-")?);
    let journal_path = scratch.path().join("journal");
    let journal_option = OsString::from_iter(["--journal=".as_ref(), journal_path.as_os_str()]);
    let (mut lookout, mut journal) = (Lookout::new()?, Reader::create(&journal_path, None)?);
    loop {
        let (mut job, mut command) = (Job::default(), Command::new(&program));
        command.arg(&journal_option).args(env::args_os().skip(1));
        stopping::set_supervising(true);
        job.start(command, true)?;
        let changed = match follow(&mut job, &mut journal, &mut lookout)? {
            Turn::Changed(path) => path,
            Turn::Over(status) => return stop(job).map(|()| status),
        };
        report::say(&format!("[watch] `{}` has changed; starting again", printable(&shown(&changed))));
        stop(job)?;
        if stopping::cause().is_some() {
            return Ok(report::FAILED.into());
        }
        journal = Reader::create(&journal_path, Some(&journal))?;
    }
}

enum Turn {
    Changed(PathBuf),
    Over(ExitCode),
}

/// Follows one run, and the wait after it.
fn follow(job: &mut Job, journal: &mut Reader, lookout: &mut Lookout) -> io::Result<Turn> {
    let (mut is_running, mut has_news) = (true, false);
    loop {
        let ended = if is_running { job.poll()?.and_then(|mut stages| stages.pop()) } else { None };
        has_news |= journal.catch_up()? || ended.is_some();
        if ended.is_some() {
            is_running = false;
            job.release();
            stopping::set_supervising(false);
        }
        // The Ctrl-C that has ended it is meant for this process too.
        signals::deliver();
        if stopping::cause().is_some() {
            return Ok(Turn::Over(report::FAILED.into()));
        }
        if let Some(status) = ended {
            if children::fatal_signal(status) == Some(Signal::Pipe as i32) {
                signals::die_by(Signal::Pipe);
            }
            if status.code() == Some(report::REFUSED.into()) {
                journal.keep_earlier_inputs();
            }
            if journal.is_empty() {
                report::say("[watch] no file was read, so there is nothing to watch");
                return Ok(Turn::Over(status.code().map_or(report::FAILED, |code| code as u8).into()));
            }
            journal.accept_writes();
        }
        if has_news {
            lookout.cover(journal.folders())?;
            if let Some(path) = journal.change()? {
                return Ok(Turn::Changed(path));
            }
        }
        ended.inspect(|&status| report::say(&format!("[watch] {}; waiting for a change", ending(status))));
        has_news = lookout.wait(journal, if is_running { TICK } else { Duration::MAX });
    }
}

fn ending(status: ExitStatus) -> String {
    match status.code() {
        Some(0) => "done".into(),
        Some(code) => format!("ended with status {code}"),
        None => "ended by a signal".into(),
    }
}

/// Asks the command alone, which ends the programs that it has started in its own time. Dropping the job ends what is left.
fn stop(mut job: Job) -> io::Result<()> {
    let deadline = Instant::now() + GRACE;
    if job.signal("SIGTERM").is_ok() {
        while job.poll()?.is_none() && Instant::now() < deadline {
            thread::sleep(children::NAP);
        }
    }
    Ok(())
}

/// The folders that the system reports on.
struct Lookout {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    folders: BTreeSet<PathBuf>,
}

impl Lookout {
    fn new() -> io::Result<Self> {
        let (sender, events) = mpsc::channel();
        let watcher =
            RecommendedWatcher::new(sender, Config::default().with_event_kinds(EventKindMask::CORE));
        Ok(Self { watcher: watcher.map_err(io::Error::other)?, events, folders: BTreeSet::new() })
    }

    fn cover(&mut self, wanted: BTreeSet<PathBuf>) -> io::Result<()> {
        for folder in wanted {
            if self.folders.contains(&folder) {
                continue;
            }
            match self.watcher.watch(&folder, RecursiveMode::NonRecursive) {
                Ok(()) => _ = self.folders.insert(folder),
                Err(error) if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) => {
                    return Err(io::Error::other(error));
                }
                // It has just gone, which the folder above reports, or it cannot be listed.
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// Whether an input may have changed within this time. If so, it also waits for the changes to end.
    fn wait(&mut self, journal: &Reader, most: Duration) -> bool {
        let is_touched = self.is_touched_within(journal, most);
        let start = Instant::now();
        while is_touched && start.elapsed() < BURST && self.is_touched_within(journal, QUIET) {}
        is_touched
    }

    fn is_touched_within(&mut self, journal: &Reader, time: Duration) -> bool {
        let start = Instant::now();
        while let Some(Ok(event)) =
            time.checked_sub(start.elapsed()).map(|left| self.events.recv_timeout(left))
        {
            // Events have been lost.
            let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
                self.folders.clear();
                return true;
            };
            if matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))) {
                event.paths.iter().for_each(|path| self.forget(path));
            }
            let is_only_content = matches!(event.kind, EventKind::Modify(ModifyKind::Data(_)));
            if event.paths.iter().any(|path| journal.is_touched(path, is_only_content)) {
                return true;
            }
        }
        false
    }

    /// A folder that takes the place of another needs a watch of its own.
    fn forget(&mut self, gone: &Path) {
        for folder in self.folders.extract_if(.., |folder| folder.starts_with(gone)) {
            _ = self.watcher.unwatch(&folder);
        }
    }
}
