//! `--sandbox`, and the options that grant it one thing each.

use std::path::PathBuf;

use clap::ValueHint;
use clap::builder::{PathBufValueParser, TypedValueParser};
use dargon_std::{Allowed, GrantOptions, GrantedFolder, GrantedHost};
use dargon_vm::Grants;

const OPTIONS: GrantOptions = GrantOptions {
    read: "--allow-read",
    write: "--allow-write",
    net: "--allow-net",
    env: "--allow-env",
    run: "--allow-run",
};

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Sandbox")]
pub struct Sandbox {
    /// Allow no files, network, processes or environment, but what these options grant; each of them implies it
    #[arg(long, overrides_with = "sandbox")]
    sandbox: bool,
    /// Grant reading in this folder and below
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, value_parser = folder())]
    allow_read: Vec<GrantedFolder>,
    /// Grant writing, but not reading, in this folder and below
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, value_parser = folder())]
    allow_write: Vec<GrantedFolder>,
    /// Grant connecting to this host, and listening on it
    #[arg(long, value_name = "HOST[:PORT]", value_parser = GrantedHost::parse)]
    allow_net: Vec<GrantedHost>,
    /// Grant the environment
    #[arg(long, overrides_with = "allow_env")]
    allow_env: bool,
    /// Grant running other programs, which are outside the sandbox and can do anything
    #[arg(long, overrides_with = "allow_run")]
    allow_run: bool,
}

impl Sandbox {
    pub fn is_on(&self) -> bool {
        let has_parts = self.allow_read.len() + self.allow_write.len() + self.allow_net.len() > 0;
        self.sandbox || has_parts || self.allow_env || self.allow_run
    }

    pub fn readable(&self) -> Vec<PathBuf> {
        self.allow_read.iter().map(|folder| folder.real_path().into()).collect()
    }

    pub fn grants(&self) -> Grants {
        if !self.is_on() {
            return Grants::system();
        }
        let allowed = Allowed {
            read: self.allow_read.clone(),
            write: self.allow_write.clone(),
            net: self.allow_net.clone(),
            env: self.allow_env,
            run: self.allow_run,
            threads: true,
        };
        allowed.grants(OPTIONS)
    }
}

/// It is opened at once, before `dargon test` goes to a project's folder.
fn folder() -> impl TypedValueParser<Value = GrantedFolder> {
    PathBufValueParser::new().try_map(|path: PathBuf| GrantedFolder::open(&path))
}
