//! Hand-built code and modules: for each rule, something that breaks it and something that keeps it.

mod cleanups;
mod declarations;
mod files;
mod fixture;
mod locals;
mod modules;
mod places;
mod samples;
mod typing;
