//! Compiles each module in `modules/`, so that a program only has to decode those that it includes.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, Purpose, StandardLibrary};
use dgm_format::Module;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    println!("cargo::rerun-if-changed=modules");
    let mut waiting = BTreeMap::new();
    for entry in fs::read_dir("modules")? {
        let path = entry?.path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".dg")) {
            let source = Source::new(FileId(0), format!("std/{name}.dg"), fs::read_to_string(&path)?);
            waiting.insert(name.to_owned(), source);
        }
    }
    let names: Vec<_> = waiting.keys().cloned().collect();
    let (mut table, mut outcome) = (String::from("&["), Ok(()));
    for name in &names {
        outcome = outcome.and(compile(name, &mut waiting, &names));
        let source = std::path::absolute(format!("modules/{name}.dg"))?;
        table += &format!("({name:?}, include_bytes!({:?}), include_str!({source:?})),", output(name));
    }
    outcome?;
    Ok(fs::write(output("table").with_extension("rs"), table + "]")?)
}

/// Compiles the modules that it includes first.
fn compile(name: &str, waiting: &mut BTreeMap<String, Source>, names: &[String]) -> Outcome {
    let Some(source) = waiting.remove(name) else { return Ok(()) };
    for included in dargon_compiler::includes(&source) {
        compile(included.split('.').next().unwrap_or_default(), waiting, names)?;
    }
    let modules = names.iter().filter(|other| *other != name).map(Into::into).collect();
    let package = Package {
        name: "std".into(),
        version: env::var("CARGO_PKG_VERSION")?,
        sources: vec![source],
        purpose: Purpose::Library,
        allow_natives: true,
        lints: true,
        ..Package::default()
    };
    let compiled = Compiler::new(StandardLibrary { modules, load }).compile(&package);
    for diagnostic in &compiled.diagnostics {
        eprintln!("{}\n", render(diagnostic, |_| package.sources.first(), Style::Plain));
    }
    let module = compiled.module.filter(|_| compiled.diagnostics.is_empty());
    let module = module.ok_or_else(|| format!("`{name}` has errors or warnings"))?;
    Ok(fs::write(output(name), dgm_format::encode_file(&[module]))?)
}

fn load(name: &str) -> Option<Module> {
    dgm_format::decode_file(&fs::read(output(name)).ok()?).ok()?.pop()
}

fn output(name: &str) -> PathBuf {
    PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join(format!("{name}.dgm"))
}
