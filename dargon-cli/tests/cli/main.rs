//! End-to-end tests: the real binary, on real files and git repositories in temporary folders.

mod compatibility;
mod concurrency;
mod dependencies;
mod editing;
mod git;
mod guide;
mod module_files;
mod project_file;
mod projects;
mod running;
mod sandbox;
mod versions;
