//! What must hold for any bytes at all. Each function panics if it does not. The fuzz targets are
//! these functions.

mod module;
mod project;
mod source;

pub use module::{check_module_body, check_modules, module_body};
pub use project::check_project_file;
pub use source::{check_formatting, check_source};
