//! Scripts for a program that embeds Dargon. The compiler reads that program's functions from `host.dg`.

use dgm_format::Module;

use crate::{Error, Result};

/// The module in which tests define what the host would.
const STAND_INS: &str = "standins";

/// Lets tests run without the host.
pub(crate) fn stand_in(modules: &mut [Module]) -> Result<()> {
    modules.iter_mut().try_for_each(|module| module.stand_in_for_natives(STAND_INS)).map_err(|header| {
        let name = &header.symbol.name;
        Error::new(format!("`{STAND_INS}.{name}` cannot stand in for `host.{name}`"))
            .help("give it the same parameters and result as in `host.dg`")
    })
}
