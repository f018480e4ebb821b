//! Projects as teams have them: workspaces, dependencies for tests, overrides, upkeep and offline builds.

mod cache;
#[cfg(unix)]
mod kills;
mod overrides;
mod repositories;
mod stored;
mod test_dependencies;
mod upkeep;
mod vendoring;
mod workspaces;

use crate::sandbox::{Sandbox, manifest};

const SHOW_UNITS: &str = "include units; println(units.version());";

/// A library in `all/packages/`, which makes `all/` a workspace.
fn member(sandbox: &Sandbox, name: &str, version: &str, dependencies: &str, code: &str) {
    sandbox.write("all/all.dgprj", "[workspace]\nmembers = [\"packages/*\"]\n");
    sandbox.write(&format!("all/packages/{name}/{name}.dgprj"), manifest(name, version, dependencies));
    sandbox.write(&format!("all/packages/{name}/src/{name}.dg"), format!("module {name};\n{code}\n"));
}

fn from_git(name: &str, url: &str, range: &str) -> String {
    format!("{name} = {{ git = \"{url}\", version = \"{range}\" }}\n")
}

/// A program in `app/` that prints the version of `units`, of which a repository has 1.0.0.
fn app_with_units() -> Sandbox {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.app(&from_git("units", &url, "1"), SHOW_UNITS);
    sandbox
}
