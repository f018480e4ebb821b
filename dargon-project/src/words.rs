//! Texts from files that end up in paths or on git's command line. Each type admits only what is
//! harmless there.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use semver::{Version, VersionReq};
use serde::{Deserialize, Serialize};

use crate::credentials;

macro_rules! checked_text {
    ($($(#[$doc:meta])* $name:ident by $check:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                $check(&text).map(|()| Self(text))
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                text.to_owned().try_into()
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(out)
            }
        }
    )*};
}

checked_text! {
    ProjectName by check_name;
    /// A range of versions, as it was written.
    Requirement by check_requirement;
    GitUrl by check_url;
    /// A tag, a branch or the start of a commit's hash.
    GitName by check_git_name;
    /// The whole hash of a commit.
    Commit by check_commit;
}

impl ProjectName {
    /// What loose files go by. No dependency can have it.
    pub(crate) fn none() -> Self {
        Self(String::new())
    }

    pub(crate) fn allows(character: char) -> bool {
        dargon_compiler::syntax::continues_word(character) || matches!(character, '-' | '.')
    }
}

impl Requirement {
    pub(crate) fn compatible_with(version: &Version) -> Self {
        Self(format!("^{}", Version { build: semver::BuildMetadata::EMPTY, ..version.clone() }))
    }

    pub(crate) fn matches(&self, version: &Version) -> bool {
        VersionReq::parse(self).is_ok_and(|range| range.matches(version))
    }
}

impl GitUrl {
    /// Whether git reads it as a path from the current folder.
    pub(crate) fn is_relative(&self) -> bool {
        let has_host = self.split('/').next().is_some_and(|start| start.contains(':'));
        !has_host && std::path::Path::new(&self.0).is_relative()
    }

    pub(crate) fn is_same_repository(&self, other: &Self) -> bool {
        let plain = |url: &Self| url.public().trim_end_matches('/').trim_end_matches(".git").to_owned();
        plain(self) == plain(other)
    }

    /// Without the password or token that it may hold.
    pub(crate) fn public(&self) -> Self {
        Self(credentials::removed(self))
    }

    /// What git or a server said, with stars for this address's secrets and any other's.
    pub(crate) fn hide_in(&self, text: &str) -> String {
        credentials::hide_those_of(self, text)
    }
}

fn check_name(text: &str) -> Result<(), String> {
    const LONGEST: usize = 100;
    let problem = match text {
        "" => return Err("a project's name cannot be empty".into()),
        dargon_std::PACKAGE => "the standard library has it",
        _ if text.len() > LONGEST => "it is too long",
        _ if text.starts_with(['-', '.']) => "a name starts with a letter, a digit or `_`",
        _ if !text.chars().all(ProjectName::allows) => "a name has only letters, digits, `_`, `-` and `.`",
        _ => return Ok(()),
    };
    Err(format!("`{text}` cannot be a project's name: {problem}"))
}

fn check_requirement(text: &str) -> Result<(), String> {
    VersionReq::parse(text).map(drop).map_err(|_| {
        format!("`{text}` is not a range of versions, such as `^1.2`, `=1.2.3`, `>=1.2, <1.5` or `*`")
    })
}

fn check_url(text: &str) -> Result<(), String> {
    // `program::address` makes git run a program, and so does a scheme that it does not know.
    let names_helper = text.split(['/', '[']).next().is_some_and(|start| start.contains("::"));
    let (scheme, rest) = text.split_once("://").unwrap_or(("file", text));
    let is_known = ["https", "http", "ssh", "git", "file"].contains(&scheme);
    let holds_option = rest.starts_with('-') || rest.contains("@-");
    if rest.is_empty() || names_helper || !is_known || holds_option || text.contains(char::is_control) {
        let text = credentials::removed(text);
        return Err(format!(
            "`{text}` is not the address of a git repository (https, ssh, git, file or a path)"
        ));
    }
    Ok(())
}

fn check_git_name(text: &str) -> Result<(), String> {
    let is_plain = text.chars().all(|it| it.is_alphanumeric() || "._-+/@".contains(it));
    if !is_plain || !text.starts_with(|it: char| it.is_alphanumeric() || it == '_') || text.contains("..") {
        return Err(format!("`{text}` is not the name of a tag, a branch or a commit"));
    }
    Ok(())
}

fn check_commit(text: &str) -> Result<(), String> {
    if matches!(text.len(), 40 | 64) && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Ok(());
    }
    Err(format!("`{text}` is not the hash of a commit"))
}
