//! The compiled modules that source can include: dependencies, and the standard library.

use dgm_format::{Catalog, LinkError, Module, Name};
use foldhash::HashSet;

/// The package of the standard library.
pub(crate) const STD: &str = "std";

/// The standard library, of which only the modules that are needed are decoded.
#[derive(Clone)]
pub struct StandardLibrary {
    pub modules: Vec<Name>,
    /// Those that this build lacks, each for want of the cargo feature of its name.
    pub left_out: &'static [&'static str],
    /// Gives one of `modules` by its name.
    pub load: fn(&str) -> Option<Module>,
    /// Whether a module may export a name, without decoding it. A hint for an unknown name asks every module.
    pub may_export: fn(module: &str, name: &str) -> bool,
}

impl Default for StandardLibrary {
    /// One with no modules, for compiling the standard library itself.
    fn default() -> Self {
        Self { modules: Vec::new(), left_out: &[], load: |_| None, may_export: |_, _| true }
    }
}

#[derive(Clone)]
pub(crate) struct Libraries {
    standard: StandardLibrary,
    loaded: HashSet<Name>,
    /// The dependencies' modules that need no `include`.
    pub ambient: Vec<Name>,
}

impl Libraries {
    pub fn new(standard: StandardLibrary) -> Self {
        Self { standard, loaded: HashSet::default(), ambient: Vec::new() }
    }

    pub fn standard_modules(&self) -> &[Name] {
        &self.standard.modules
    }

    pub fn is_left_out(&self, module: &str) -> bool {
        self.standard.left_out.contains(&module)
    }

    /// Whether this is a standard module that has not been decoded, and that is known not to export the name.
    pub fn rules_out(&self, module: &Name, name: &str) -> bool {
        self.standard.modules.contains(module)
            && !self.loaded.contains(module)
            && !(self.standard.may_export)(module, name)
    }

    /// Adds a module's declarations to the catalog, after those of the standard modules that it uses.
    pub fn link(&mut self, module: &Module, catalog: &mut Catalog) -> Result<(), LinkError> {
        for symbol in module.imports().filter(|symbol| symbol.package == STD) {
            self.load_standard(&symbol.module, catalog)?;
        }
        catalog.link_declarations(module).map(drop)
    }

    /// Does nothing if the standard library has no module of this name.
    pub fn load_standard(&mut self, name: &str, catalog: &mut Catalog) -> Result<(), LinkError> {
        let is_wanted =
            self.standard.modules.iter().any(|module| module == name) && self.loaded.insert(name.into());
        match is_wanted.then(|| (self.standard.load)(name)).flatten() {
            Some(module) => self.link(&module, catalog),
            None => Ok(()),
        }
    }
}
