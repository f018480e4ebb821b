//! What a script may reach outside its sandbox.

use std::fmt::Display;
use std::path::Path;

use dargon_std::{Allowed, GrantOptions, GrantedFolder, GrantedHost};

use crate::{Builder, Error, ErrorKind};

pub const OPTIONS: GrantOptions = GrantOptions {
    read: "Builder::allow_read",
    write: "Builder::allow_write",
    net: "Builder::allow_net",
    env: "Builder::allow_env",
    run: "Builder::allow_run",
};

impl Builder {
    /// Lets a script reach files, the network, processes and the environment, with all the rights of this process.
    /// It does not include calling C.
    pub fn allow_system(mut self) -> Self {
        self.allowed = None;
        self
    }

    /// Lets a script read in a folder and below it. No link and no `..` leads further.
    ///
    /// The folder is opened now. If that fails, so does [`compile`](Self::compile) or [`load`](Self::load).
    pub fn allow_read(self, folder: impl AsRef<Path>) -> Self {
        let opened = GrantedFolder::open(folder.as_ref());
        self.allow_part(folder.as_ref().display(), opened, |allowed| &mut allowed.read)
    }

    /// Like [`allow_read`](Self::allow_read), for making, changing and removing files. It does not include reading.
    pub fn allow_write(self, folder: impl AsRef<Path>) -> Self {
        let opened = GrantedFolder::open(folder.as_ref());
        self.allow_part(folder.as_ref().display(), opened, |allowed| &mut allowed.write)
    }

    /// Lets a script connect to `HOST` or `HOST:PORT`, and listen there.
    pub fn allow_net(self, host: &str) -> Self {
        self.allow_part(host, GrantedHost::parse(host), |allowed| &mut allowed.net)
    }

    /// Lets a script read the environment variables, and learn the current and home folders.
    pub fn allow_env(mut self) -> Self {
        self.allowed.iter_mut().for_each(|allowed| allowed.env = true);
        self
    }

    /// Lets a script run other programs. They are outside the sandbox, so in effect this allows everything.
    pub fn allow_run(mut self) -> Self {
        self.allowed.iter_mut().for_each(|allowed| allowed.run = true);
        self
    }

    /// Lets `tasks` start threads. The limits cover them all together, and each call returns only when its tasks
    /// have ended. A task cannot call the host's functions.
    pub fn allow_threads(mut self) -> Self {
        self.allowed.iter_mut().for_each(|allowed| allowed.threads = true);
        self
    }

    /// Lets a script call C. That allows everything: C can corrupt this process, and no limit bounds it.
    ///
    /// A library's relative path, such as `"./libgame.so"`, starts at `folder`.
    #[cfg(feature = "extern-c")]
    pub fn allow_c(mut self, folder: impl AsRef<Path>) -> Self {
        let folder = std::path::absolute(Path::new(".").join(folder)).ok();
        self.c_libraries = Some(std::sync::Arc::new(move |_| folder.clone()));
        self
    }

    fn allow_part<T>(
        mut self,
        name: impl Display,
        part: Result<T, impl Display>,
        list: fn(&mut Allowed) -> &mut Vec<T>,
    ) -> Self {
        match (part, &mut self.allowed) {
            (Ok(part), Some(allowed)) => list(allowed).push(part),
            (Ok(_), None) => {}
            (Err(cause), _) => {
                self.bad_grant
                    .get_or_insert(Error::new(ErrorKind::Mismatch, format!("cannot grant {name}: {cause}")));
            }
        }
        self
    }
}
