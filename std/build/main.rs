//! Compiles each module in `modules/`, and writes the table of them that `src/lib.rs` includes.

mod split;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, Purpose, StandardLibrary};
use dgm_format::{Catalog, Module, Visibility};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The modules that are built only with the cargo feature of their name.
const OPTIONAL: [&str; 10] =
    ["archive", "compress", "flags", "hash", "http", "sqlite", "term", "toml", "url", "yaml"];

fn main() -> Outcome {
    println!("cargo::rerun-if-changed=modules");
    let mut waiting = BTreeMap::new();
    for entry in fs::read_dir("modules")? {
        let path = entry?.path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".dg"))
            && is_wanted(name)
        {
            let source = Source::new(FileId(0), format!("std/{name}.dg"), fs::read_to_string(&path)?);
            waiting.insert(name.to_owned(), source);
        }
    }
    let names: Vec<_> = waiting.keys().cloned().collect();
    let (mut order, mut outcome) = (Vec::new(), Ok(()));
    for name in &names {
        outcome = outcome.and(compile(name, &mut waiting, &names, &mut order));
    }
    outcome?;
    let (mut catalog, mut rows) = (Catalog::default(), BTreeMap::new());
    for name in order {
        rows.insert(name.clone(), row(&name, &mut catalog)?);
    }
    let left_out = Vec::from_iter(OPTIONAL.into_iter().filter(|name| !is_wanted(name)));
    fs::write(output("left-out").with_extension("rs"), format!("&{left_out:?}"))?;
    Ok(fs::write(
        output("table").with_extension("rs"),
        format!("&[{}]", String::from_iter(rows.into_values())),
    )?)
}

fn is_wanted(module: &str) -> bool {
    !OPTIONAL.contains(&module) || env::var_os(format!("CARGO_FEATURE_{}", module.to_uppercase())).is_some()
}

/// A `Built`, as Rust. `catalog` has the modules that this one needs.
fn row(name: &str, catalog: &mut Catalog) -> Outcome<String> {
    let module = load(name).ok_or("a module cannot be read back")?;
    let linked = catalog.link(&module)?;
    let exports = exports(catalog, name);
    let (interface, pieces) = split::split(catalog.clone(), &module.package, &linked);
    let include = |part: &str, module: Module| -> Outcome<String> {
        let path = output(&format!("{name}-{part}"));
        fs::write(&path, dgm_format::encode_file(&[module]))?;
        Ok(format!("include_bytes!({path:?})"))
    };
    let mut listed = String::new();
    for (index, (names, piece)) in pieces.into_iter().enumerate() {
        listed +=
            &format!("({:?}, {}),", format!(" {} ", names.join(" ")), include(&index.to_string(), piece)?);
    }
    let (source, whole) = (std::path::absolute(format!("modules/{name}.dg"))?, output(name));
    let forms = format!("whole: include_bytes!({whole:?}), interface: {}", include("interface", interface)?);
    Ok(format!(
        "Built {{ name: {name:?}, source: include_str!({source:?}), {forms}, pieces: &[{listed}], exports: {exports:?} }},"
    ))
}

/// The names that a module exports, with a space after each.
fn exports(catalog: &Catalog, module: &str) -> String {
    let headers = (catalog.functions.iter().map(|(_, it)| &it.header))
        .chain(catalog.records.iter().map(|(_, it)| &it.header))
        .chain(catalog.enums.iter().map(|(_, it)| &it.header))
        .chain(catalog.globals.iter().map(|(_, it)| &it.header))
        .chain(catalog.aliases.iter().map(|it| &it.header));
    let exported =
        headers.filter(|header| header.symbol.module == module && header.visibility == Visibility::Exported);
    exported.flat_map(|header| [&header.symbol.name, " "]).collect()
}

/// Compiles the modules that it includes first.
fn compile(
    name: &str,
    waiting: &mut BTreeMap<String, Source>,
    names: &[String],
    order: &mut Vec<String>,
) -> Outcome {
    let Some(source) = waiting.remove(name) else { return Ok(()) };
    for included in dargon_compiler::includes(&source) {
        compile(included.split('.').next().unwrap_or_default(), waiting, names, order)?;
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
    let compiled =
        Compiler::new(StandardLibrary { modules, load, ..StandardLibrary::default() }).compile(&package);
    for diagnostic in &compiled.diagnostics {
        eprintln!("{}\n", render(diagnostic, |_| package.sources.first(), Style::Plain));
    }
    let module = compiled.module.filter(|_| compiled.diagnostics.is_empty());
    let module = module.ok_or_else(|| format!("`{name}` has errors or warnings"))?;
    order.push(name.into());
    Ok(fs::write(output(name), dgm_format::encode_file(&[module]))?)
}

fn load(name: &str) -> Option<Module> {
    dgm_format::decode_file(&fs::read(output(name)).ok()?).ok()?.pop()
}

fn output(name: &str) -> PathBuf {
    PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join(format!("{name}.dgm"))
}
