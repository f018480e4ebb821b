//! Fetches through the user's `git`, so that their keys, proxies and mirrors apply.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use semver::Version;

use crate::cache::Cache;
use crate::words::Commit;
use crate::{Error, Event, GitName, GitUrl, Pin, Result, files};

pub(crate) struct Repository<'a> {
    pub url: &'a GitUrl,
    pub notify: fn(Event),
}

/// A repository's tags and branches, by their full names.
pub(crate) struct Refs(BTreeMap<String, Commit>);

impl Repository<'_> {
    /// Asks the repository itself.
    pub fn current_refs(&self) -> Result<Refs> {
        let listing =
            self.run(git().args(["ls-remote", "--", self.url, "HEAD", "refs/heads/*", "refs/tags/*"]))?;
        _ = files::write(&Cache::open()?.refs_file(self.url), listing.as_bytes());
        Ok(Refs::parse(&listing))
    }

    /// Where the repository is out of reach, what it said last time will do.
    pub fn current_or_cached_refs(&self) -> Result<Refs> {
        self.current_refs().or_else(|error| {
            let listing = files::read(&Cache::open()?.refs_file(self.url)).map_err(|_| error)?;
            let url = self.url.public();
            (self.notify)(Event::Warning(&format!(
                "cannot reach `{url}`, so the versions in the cache are used"
            )));
            Ok(Refs::parse(&String::from_utf8_lossy(&listing)))
        })
    }

    /// The folder with a commit's files.
    pub fn checkout(&self, commit: &Commit) -> Result<PathBuf> {
        let folder = Cache::open()?.checkout(commit);
        if !folder.is_dir() {
            self.fetch(commit)?;
        }
        files::canonical(&folder)
    }

    /// Brings the commit whose hash starts with `revision` into the cache.
    pub fn fetch(&self, revision: &str) -> Result<Commit> {
        let cache = Cache::open()?;
        let scratch = cache.scratch()?;
        let (store, tree) = (scratch.path().join("store"), scratch.path().join("tree"));
        let format = if revision.len() == 64 { "sha256" } else { "sha1" };
        self.run(
            git()
                .args(["init", "--quiet", "--bare", "--template="])
                .env("GIT_DEFAULT_HASH", format)
                .arg(&store),
        )?;

        // Not every server hands out one commit alone, and none takes the mere start of a hash.
        let fetch = |options: &[&str], wanted: &[&str]| {
            self.run(
                git_in(&store)
                    .args(["fetch", "--progress"])
                    .args(options)
                    .args(["--", self.url])
                    .args(wanted),
            )
        };
        if fetch(&["--depth=1", "--no-tags"], &[revision]).is_err() {
            fetch(&[], &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"])?;
        }
        let found =
            self.run(git_in(&store).args(["rev-parse", "--verify", &format!("{revision}^{{commit}}")]));
        let commit: Commit = found.ok().and_then(|hash| hash.trim().parse().ok()).ok_or_else(|| {
            Error::new(format!("`{}` has no commit `{revision}`", self.url.public()))
                .help("if its history was rewritten, `dargon update` takes what it has now")
        })?;

        std::fs::create_dir(&tree).map_err(|error| Error::cannot("write", &tree, error))?;
        self.run(git_in(&store).arg("--work-tree").arg(&tree).args(["read-tree", "--reset", "-u", &commit]))?;
        cache.keep_checkout(&tree, &commit)?;
        Ok(commit)
    }

    /// Gives the standard output, and passes on git's progress meanwhile.
    fn run(&self, command: &mut Command) -> Result<String> {
        let url = self.url.public();
        let cannot_run =
            |why| Error::cannot("run", Path::new("git"), why).note(format!("it is needed for `{url}`"));
        let mut child = command.spawn().map_err(cannot_run)?;
        let (stderr, notify) = (child.stderr.take(), self.notify);
        let show = |state: &str| notify(Event::Progress(&format!("Fetching {url} {state}")));
        show("");
        let (output, said) = std::thread::scope(|scope| {
            let listener = scope.spawn(|| {
                let mut said = String::new();
                // Git ends each state of its progress with a carriage return.
                for piece in
                    stderr.into_iter().flat_map(|it| BufReader::new(it).split(b'\r').map_while(Result::ok))
                {
                    let piece = String::from_utf8_lossy(&piece);
                    show(piece.lines().last().unwrap_or_default());
                    said.extend(
                        piece.lines().filter(|line| !line.contains('%')).map(|line| format!("{line}\n")),
                    );
                }
                said
            });
            (child.wait_with_output(), listener.join().unwrap_or_default())
        });
        notify(Event::Progress(""));
        let output = output.map_err(cannot_run)?;
        if !output.status.success() {
            let said =
                said.lines().filter(|line| !line.trim().is_empty()).take(2).collect::<Vec<_>>().join("\n");
            return Err(Error::new(format!("cannot fetch `{url}`")).note(format!("git said: {said}")));
        }
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }
}

fn git() -> Command {
    let mut command = Command::new("git");
    // Inside a hook these name the user's own repository.
    for name in
        ["DIR", "WORK_TREE", "INDEX_FILE", "OBJECT_DIRECTORY", "COMMON_DIR", "NAMESPACE", "SHALLOW_FILE"]
    {
        command.env_remove(format!("GIT_{name}"));
    }
    // A link in a repository becomes a plain file, so that it cannot lead out of the checkout.
    for setting in
        ["core.symlinks=false", "core.autocrlf=false", "protocol.ext.allow=never", "maintenance.auto=false"]
    {
        command.args(["-c", setting]);
    }
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn git_in(store: &Path) -> Command {
    let mut command = git();
    command.arg("--git-dir").arg(store);
    command
}

impl Refs {
    fn parse(listing: &str) -> Self {
        // An annotated tag is followed by its commit, under the same name with `^{}`.
        let lines = listing.lines().filter_map(|line| {
            let (hash, name) = line.split_once('\t')?;
            Some((name.trim_end_matches("^{}").to_owned(), hash.parse().ok()?))
        });
        Self(lines.collect())
    }

    /// The tags `vX.Y.Z`.
    pub fn versions(&self) -> impl Iterator<Item = (Version, &Commit)> {
        self.0
            .iter()
            .filter_map(|(name, commit)| Some((name.strip_prefix("refs/tags/v")?.parse().ok()?, commit)))
    }

    pub fn find(&self, pin: &Pin) -> Option<&Commit> {
        let under = |prefix: &str, name: &GitName| self.0.get(&format!("{prefix}{name}"));
        match pin {
            Pin::Tag(name) => under("refs/tags/", name),
            Pin::Rev(name) => {
                ["", "refs/tags/", "refs/heads/"].into_iter().find_map(|prefix| under(prefix, name))
            }
        }
    }
}
