//! Starts `git` on a scratch repository, with the right settings and nothing from another repository.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use dargon_system::children::Tracked;
use dargon_system::temporary::Temporary;
use process_wrap::std::CommandWrap;

use crate::cache::Cache;
use crate::{Error, Event, GitUrl, Options, Result};

/// Inside a hook these variables, each after `GIT_`, describe the repository that the hook belongs to.
const OTHER_REPOSITORY: [&str; 15] = [
    "ALTERNATE_OBJECT_DIRECTORIES",
    "ATTR_SOURCE",
    "COMMON_DIR",
    "CONFIG",
    "DIR",
    "GRAFT_FILE",
    "IMPLICIT_WORK_TREE",
    "INDEX_FILE",
    "NAMESPACE",
    "OBJECT_DIRECTORY",
    "PREFIX",
    "QUARANTINE_PATH",
    "REPLACE_REF_BASE",
    "SHALLOW_FILE",
    "WORK_TREE",
];

/// How the names of the settings start that say how to reach a repository.
const TRANSPORT: [&str; 8] =
    ["url.", "http.", "credential.", "protocol.", "ssh.", "core.sshcommand", "core.askpass", "core.gitproxy"];

/// An empty repository to list and fetch from, which is deleted afterwards.
pub(super) struct Scratch<'a> {
    folder: Temporary,
    url: &'a GitUrl,
    options: &'a Options,
    /// Those that hold in the project's folder and would not hold here.
    settings: Vec<Setting>,
}

#[derive(PartialEq)]
struct Setting {
    /// Whether it is from a repository's own file, and not from the user's or the system's.
    is_local: bool,
    key: String,
    value: String,
}

impl<'a> Scratch<'a> {
    /// `hash` is `sha1` or `sha256`, as the commits to be fetched have it.
    pub fn new(url: &'a GitUrl, hash: &str, project: &Path, options: &'a Options) -> Result<Self> {
        if options.offline {
            return Err(Error::new(format!("cannot fetch `{}` while offline", url.public()))
                .note("what is needed from it is neither in the cache nor in `vendor/`")
                .help("run the command once without `--offline`, or commit what `dargon vendor` writes"));
        }
        let mut scratch = Self { folder: Cache::open()?.scratch()?, url, options, settings: Vec::new() };
        scratch.locally(scratch.folder(), |git| {
            git.args(["init", "--quiet", "--bare", "--template="]).env("GIT_DEFAULT_HASH", hash)
        })?;
        scratch.settings = scratch.missing_settings(project);
        Ok(scratch)
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Runs a command that talks to the repository.
    pub fn remotely(&self, arguments: &[&str]) -> Result<String> {
        let mut command = self.git();
        let given: usize = std::env::var("GIT_CONFIG_COUNT").ok().and_then(|it| it.parse().ok()).unwrap_or(0);
        // Other users can read a command line, but not an environment.
        for (number, Setting { key, value, .. }) in (given..).zip(&self.settings) {
            command.env(format!("GIT_CONFIG_KEY_{number}"), key);
            command.env(format!("GIT_CONFIG_VALUE_{number}"), value);
            command.env("GIT_CONFIG_COUNT", (number + 1).to_string());
        }
        if !self.options.may_prompt {
            command.envs([
                ("GIT_TERMINAL_PROMPT", "0"),
                ("GIT_ASKPASS", ""),
                ("SSH_ASKPASS_REQUIRE", "never"),
            ]);
            command.env_remove("SSH_ASKPASS").env("GCM_INTERACTIVE", "never");
            command.args(["-c", "credential.interactive=false"]);
        }
        command.args(arguments);
        self.run(command)
    }

    /// Runs a command in a folder with none of the user's settings, so that no filter of theirs changes a file.
    pub fn locally(&self, folder: &Path, add: impl FnOnce(&mut Command) -> &mut Command) -> Result<String> {
        let mut command = self.git();
        command.current_dir(folder).env_remove("GIT_CONFIG_PARAMETERS").env_remove("GIT_CONFIG_COUNT");
        command.envs([("GIT_CONFIG_GLOBAL", "/dev/null"), ("GIT_CONFIG_NOSYSTEM", "1")]);
        command.env("GIT_ATTR_NOSYSTEM", "1").args(["-c", "core.attributesFile=/dev/null"]);
        // A link in a repository becomes a plain file, so that it cannot lead out of the checkout.
        command.args(["-c", "core.symlinks=false", "-c", "core.autocrlf=false"]);
        add(&mut command);
        self.run(command)
    }

    fn git(&self) -> Command {
        let mut command = git();
        command.arg("--git-dir").arg(self.folder().join("store"));
        command
    }

    /// Git reads a repository's own settings, and those under `includeIf`, only for that repository.
    fn missing_settings(&self, project: &Path) -> Vec<Setting> {
        let mut in_project = git();
        // A folder that only looks like a bare repository can come with a clone.
        in_project.args(["-c", "safe.bareRepository=explicit", "-C"]).arg(project);
        let (mut wanted, present) = (transport_settings(in_project), transport_settings(self.git()));
        // Settings can name programs, and a folder that is only pointed at may be a stranger's.
        if !is_current_repository(project) {
            wanted.retain(|setting| !setting.is_local || setting.key.starts_with("url."));
        }
        // A key's last value wins, so those that follow a missing one are given again.
        let mut keys = HashSet::new();
        wanted.retain(|setting| {
            keys.extend((!present.contains(setting)).then(|| setting.key.clone()));
            keys.contains(&setting.key)
        });
        wanted
    }

    /// Gives the standard output, and passes on git's progress meanwhile.
    fn run(&self, command: Command) -> Result<String> {
        let (url, notify) = (self.url.public(), self.options.notify);
        let cannot_run =
            |why| Error::cannot("run", Path::new("git"), why).note(format!("it is needed for `{url}`"));
        let mut command = CommandWrap::from(command);
        // `ssh` opens the terminal itself, and a new session has none.
        #[cfg(unix)]
        if !self.options.may_prompt {
            command.wrap(process_wrap::std::ProcessSession);
        }
        let mut child = command.spawn().map_err(cannot_run)?;
        let tracked = Tracked::new(child.id());
        let (stdout, stderr) = (child.stdout().take(), child.stderr().take());
        let show = |state: &str| notify(Event::Progress(&format!("Fetching {url} {state}")));
        show("");
        let (output, said) = std::thread::scope(|scope| {
            let listener = scope.spawn(|| stderr.map(|stderr| listen(stderr, self.url, show)));
            let mut output = Vec::new();
            let read = stdout.map(|mut stdout| stdout.read_to_end(&mut output)).transpose();
            (read.map(|_| output), listener.join().ok().flatten().unwrap_or_default())
        });
        drop(tracked);
        let status = child.wait();
        // Ctrl-C may be why git has failed.
        dargon_system::signals::deliver();
        notify(Event::Progress(""));
        if !status.map_err(cannot_run)?.success() {
            let error = Error::new(format!("cannot fetch `{url}`")).note(format!("git said: {said}"));
            return Err(match self.options.may_prompt {
                true => error,
                false => error.help("git cannot ask for a password here; `dargon check` in a terminal can"),
            });
        }
        Ok(String::from_utf8_lossy(&output.map_err(cannot_run)?).into_owned())
    }
}

pub(super) fn git() -> Command {
    let mut command = Command::new("git");
    for name in OTHER_REPOSITORY {
        command.env_remove(format!("GIT_{name}"));
    }
    for setting in ["protocol.ext.allow=never", "maintenance.auto=false", "core.hooksPath=/dev/null"] {
        command.args(["-c", setting]);
    }
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// In the order in which git reads them. A work tree whose repository is gone has none.
fn transport_settings(mut git: Command) -> Vec<Setting> {
    let listing = git.args(["config", "--list", "--show-scope", "--null"]).output().map(|it| it.stdout);
    let listing = String::from_utf8_lossy(listing.as_deref().unwrap_or_default());
    let fields = Vec::from_iter(listing.split('\0'));
    let settings = fields.chunks_exact(2).map(|pair| {
        let (key, value) = pair[1].split_once('\n').unwrap_or((pair[1], "true"));
        Setting { is_local: matches!(pair[0], "local" | "worktree"), key: key.into(), value: value.into() }
    });
    settings.filter(|setting| TRANSPORT.iter().any(|start| setting.key.starts_with(start))).collect()
}

/// Whether the current folder is in the work tree that holds this one.
fn is_current_repository(folder: &Path) -> bool {
    let top = |folder: io::Result<PathBuf>| {
        folder.ok()?.ancestors().find(|above| above.join(".git").exists()).map(Path::to_owned)
    };
    top(dargon_system::paths::real(folder))
        .is_some_and(|own| Some(own) == top(dargon_system::paths::real(".")))
}

/// Shows each state of git's progress, and gives the first of its other lines.
fn listen(stderr: impl Read, url: &GitUrl, show: impl Fn(&str)) -> String {
    let mut said = Vec::new();
    // Git ends each state with a carriage return.
    for piece in BufReader::new(stderr).split(b'\r').map_while(Result::ok) {
        let piece = url.hide_in(&String::from_utf8_lossy(&piece));
        show(piece.lines().last().unwrap_or_default());
        let remarks = piece.lines().filter(|line| !line.contains("% (") && !line.trim().is_empty());
        said.extend(remarks.map(String::from));
        said.truncate(2);
    }
    said.join("\n")
}
