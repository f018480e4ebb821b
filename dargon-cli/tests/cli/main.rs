//! End-to-end tests: the real binary, on real files and git repositories in temporary folders.

#[cfg(unix)]
mod archives;
mod assertions;
mod build_cache;
mod bytecode;
#[cfg(all(unix, feature = "extern-c"))]
mod calling_c;
mod checking;
mod children;
mod compatibility;
mod concurrency;
mod coverage;
mod debugging;
mod dependencies;
mod deprecation;
mod documenting;
#[cfg(unix)]
mod duplicates;
mod editing;
#[cfg(unix)]
mod emulator;
mod ending;
mod evaluation;
mod executables;
#[cfg(unix)]
mod files;
mod fixing;
mod formats;
mod formatting;
#[cfg(unix)]
mod git;
#[cfg(unix)]
mod git_settings;
#[cfg(unix)]
mod grants;
mod guide;
mod help;
mod hosted;
mod http;
#[cfg(unix)]
mod installing;
mod keywords;
mod lsp;
mod memory;
mod mishaps;
mod module_files;
mod net;
mod options;
#[cfg(unix)]
mod profiling;
mod programs;
mod project_file;
mod projects;
mod release;
mod repl;
mod replacing;
mod restrictions;
mod running;
mod sandbox;
#[cfg(unix)]
mod screens;
mod scripts;
mod sqlite;
mod streams;
mod tags;
#[cfg(unix)]
mod tasks;
mod teams;
#[cfg(unix)]
mod terminal;
mod test_examples;
mod test_reports;
mod testing;
mod tuples;
mod versions;
mod watching;
