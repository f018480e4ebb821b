//! What must hold for any bytes at all. Each function panics if it does not. The fuzz targets are
//! these functions.

mod module;
mod mutation;
mod project;
mod source;

pub use module::{check_module_input, check_modules, module_input, mutate_module_input};
pub use mutation::Mutant;
pub use project::check_project_file;
pub use source::{check_formatting, check_source};
