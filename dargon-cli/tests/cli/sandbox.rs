//! A temporary folder with a cache of its own, and `dargon` to run in it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs};

use tempfile::TempDir;

pub const DARGON: &str = env!("CARGO_BIN_EXE_dargon");

/// Its `store/` is on `DARGON_PATH`, and its `home/` is `DARGON_HOME`.
pub struct Sandbox(TempDir);

#[must_use]
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        String::from_utf8(self.bytes(path)).unwrap()
    }

    #[track_caller]
    pub fn bytes(&self, path: &str) -> Vec<u8> {
        fs::read(self.path(path)).unwrap()
    }

    #[track_caller]
    pub fn edit(&self, path: &str, old: &str, new: &str) {
        assert!(self.read(path).contains(old), "{path} lacks {old}");
        self.write(path, self.read(path).replace(old, new));
    }

    #[track_caller]
    pub fn delete(&self, path: &str) {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
    }

    /// Copies a folder of this repository, but for what running it has left there.
    pub fn copy(&self, from: &str, to: &str) {
        let from = repository().join(from);
        for entry in walkdir::WalkDir::new(&from).into_iter().filter_entry(|it| it.file_name() != "dist") {
            let path = entry.unwrap().into_path();
            if path.is_file() {
                self.write(
                    &format!("{to}/{}", path.strip_prefix(&from).unwrap().display()),
                    fs::read(&path).unwrap(),
                );
            }
        }
    }

    /// A library in the folder of its name, with one module of that name.
    pub fn library(&self, name: &str, version: &str, dependencies: &str, code: &str) {
        self.write(&format!("{name}/{name}.dgprj"), manifest(name, version, dependencies));
        self.write(&format!("{name}/src/{name}.dg"), format!("module {name};\n{code}\n"));
    }

    /// Exports a library into `store/`, with a function `version`, and deletes its sources.
    #[track_caller]
    pub fn publish(&self, name: &str, version: &str, dependencies: &str, code: &str) {
        self.library(
            name,
            version,
            dependencies,
            &format!("{code}\nexport fun version(: str) = \"{version}\";"),
        );
        self.dargon(&format!("export {name} --force -o store/")).succeeds();
        self.delete(name);
    }

    /// A program in `app/`.
    pub fn app(&self, dependencies: &str, code: &str) {
        self.write("app/app.dgprj", manifest("app", "0.1.0", dependencies));
        self.write("app/src/main.dg", code);
    }

    pub fn dargon(&self, line: &str) -> Ran {
        self.dargon_in("", line)
    }

    pub fn dargon_in(&self, folder: &str, line: &str) -> Ran {
        self.command(DARGON, folder).args(line.split_whitespace()).output().unwrap().into()
    }

    pub fn dargon_reading(&self, input: &[u8], line: &str) -> Ran {
        let mut child =
            self.command(DARGON, "").args(line.split_whitespace()).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }

    #[cfg(unix)]
    pub fn shell(&self, folder: &str, script: &str) -> Ran {
        self.command("sh", folder).args(["-c", script]).output().unwrap().into()
    }

    /// A test whose scripts need more than `&&` and redirection is ignored here.
    #[cfg(windows)]
    pub fn shell(&self, folder: &str, script: &str) -> Ran {
        use std::os::windows::process::CommandExt;
        self.command("cmd", folder).raw_arg(format!("/d /c {script}")).output().unwrap().into()
    }

    pub fn command(&self, program: &str, folder: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path(folder))
            .env_clear()
            .env("PATH", search_path())
            .env("HOME", self.path(""));
        // Windows has no network without the first.
        command.envs(
            ["SystemRoot", "TEMP", "WINEDEBUG"].iter().filter_map(|name| Some((name, env::var_os(name)?))),
        );
        command.env("DARGON_HOME", self.path("home")).env("DARGON_PATH", self.path("store"));
        command.env("GIT_CONFIG_NOSYSTEM", "1").env("EMAIL", "test@example.com");
        command.env("GIT_AUTHOR_NAME", "test").env("GIT_COMMITTER_NAME", "test");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Commits a library as a repository's next tagged release, and gives the repository's address.
    pub fn release(&self, name: &str, version: &str, dependencies: &str) -> String {
        self.library(name, version, dependencies, &format!("export fun version(: str) = \"{version}\";"));
        self.commit(name);
        self.shell(name, &format!("git tag -a -m release v{version}")).succeeds();
        format!("file://{}", self.path(name).display())
    }

    /// Gives the commit's hash.
    pub fn commit(&self, folder: &str) -> String {
        let script = "git init -q -b main && git add -A && git commit -qm change && git rev-parse HEAD";
        self.shell(folder, script).succeeds().out.trim().into()
    }
}

/// It finds the `dargon` that is being tested first.
pub fn search_path() -> String {
    let (own, others) = (Path::new(DARGON).parent().unwrap().to_path_buf(), env::var("PATH").unwrap());
    env::join_paths([own].into_iter().chain(env::split_paths(&others))).unwrap().into_string().unwrap()
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn manifest(name: &str, version: &str, dependencies: &str) -> String {
    format!("[project]\nname = \"{name}\"\nversion = \"{version}\"\n\n[dependencies]\n{dependencies}\n")
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

/// A `Ran` that has been checked.
pub struct Checked {
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32, words: &[&str]) -> Checked {
        assert_eq!(self.status, Some(status), "standard error:\n{}", self.err);
        for word in words {
            assert!(self.err.contains(word), "no `{word}` in:\n{}", self.err);
        }
        Checked { out: self.out, err: self.err }
    }

    #[track_caller]
    pub fn succeeds(self) -> Checked {
        self.exits(0, &[])
    }

    #[track_caller]
    pub fn prints(self, lines: &str) {
        assert_eq!(self.succeeds().out.trim_end(), lines);
    }

    #[track_caller]
    #[allow(clippy::wrong_self_convention, reason = "it is an assertion, not a question")]
    pub fn is_refused(self, words: &[&str]) -> Checked {
        let checked = self.exits(3, words);
        assert!(checked.err.starts_with("error") && checked.out.is_empty(), "{}{}", checked.out, checked.err);
        checked
    }
}
