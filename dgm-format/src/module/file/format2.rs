//! Format 2, in which a module is a list of named sections, so that it can grow.
//!
//! The core sections are the module's tables in bincode, which stores a field by its place and a variant
//! by its position. So there are two ways to add something, and neither changes what is stored already:
//!
//! - A **variant**, such as an instruction, goes at the end of its enum. An older reader refuses only the
//!   modules that use it. A kind of type goes at the end of the list in `stored_type.rs`.
//! - A **field** is marked `#[serde(skip)]` and travels in a section of its own, as docs and positions do
//!   here. An older reader skips that section, unless it is marked as required.
//!
//! A section with nothing to say is left out, so a new one does not change the modules that have no use for it.

use std::borrow::Cow;
use std::iter::zip;
use std::sync::Arc;

use foldhash::HashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{FileError, from_bytes, to_bytes};
use crate::{Body, Extern, Function, Module, Position};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Section<'a> {
    pub name: &'a str,
    /// Whether a reader that does not know the section must refuse the module.
    pub required: bool,
    #[serde(borrow)]
    pub content: Cow<'a, [u8]>,
}

/// The sections of each module in a body.
pub fn split_sections(body: &[u8]) -> Result<Vec<Vec<Section<'_>>>, FileError> {
    from_bytes(body).ok_or(FileError::Damaged)
}

pub fn join_sections(modules: &[Vec<Section>]) -> Vec<u8> {
    to_bytes(modules)
}

pub(super) fn encode(modules: &[Module]) -> Vec<u8> {
    join_sections(&Vec::from_iter(modules.iter().map(write_module)))
}

pub(super) fn decode(body: &[u8]) -> Result<Vec<Module>, FileError> {
    split_sections(body)?.iter().map(|sections| read_module(sections)).collect()
}

fn write_module(module: &Module) -> Vec<Section<'static>> {
    let Module { package, files, types, constants, records, enums, aliases, globals, functions, starts } =
        module;
    let sections = [
        Some(Section { name: "package", required: true, content: to_bytes(package).into() }),
        required("files", files),
        required("types", types),
        required("constants", constants),
        required("records", records),
        required("enums", enums),
        required("aliases", aliases),
        required("globals", globals),
        required("functions", functions),
        required("starts", starts),
        required("externs", &externs_of(module)),
        optional("positions", &positions_of(module)),
        optional("docs", &Docs::of(module)),
    ];
    sections.into_iter().flatten().collect()
}

fn required<T: Serialize + Default + PartialEq>(name: &'static str, value: &T) -> Option<Section<'static>> {
    (*value != T::default()).then(|| Section { name, required: true, content: to_bytes(value).into() })
}

fn optional<T: Serialize + Default + PartialEq>(name: &'static str, value: &T) -> Option<Section<'static>> {
    required(name, value).map(|section| Section { required: false, ..section })
}

fn read_module(sections: &[Section]) -> Result<Module, FileError> {
    let mut unread = Unread(sections.iter().map(|section| (section.name, &*section.content)).collect());
    if unread.0.len() != sections.len() || !unread.0.contains_key("package") {
        return Err(FileError::Damaged);
    }
    let mut module = Module {
        package: unread.take("package")?,
        files: unread.take("files")?,
        types: unread.take("types")?,
        constants: unread.take("constants")?,
        records: unread.take("records")?,
        enums: unread.take("enums")?,
        aliases: unread.take("aliases")?,
        globals: unread.take("globals")?,
        functions: unread.take("functions")?,
        starts: unread.take("starts")?,
    };
    set_externs(&mut module, unread.take("externs")?);
    set_positions(&mut module, unread.take("positions")?);
    unread.take::<Docs>("docs")?.add_to(&mut module);
    match sections.iter().find(|section| section.required && unread.0.contains_key(section.name)) {
        Some(unknown) => Err(FileError::NewerSection(unknown.name.into())),
        None => Ok(module),
    }
}

struct Unread<'a>(HashMap<&'a str, &'a [u8]>);

impl Unread<'_> {
    /// The checksum has ruled out an accident, so content that cannot be read is from a later writer.
    fn take<T: DeserializeOwned + Default>(&mut self, name: &str) -> Result<T, FileError> {
        match self.0.remove(name) {
            Some(content) => from_bytes(content).ok_or_else(|| FileError::NewerSection(name.into())),
            None => Ok(T::default()),
        }
    }
}

/// One for each `extern` function, in their order.
fn externs_of(module: &Module) -> Vec<&Extern> {
    Vec::from_iter(module.functions.own.iter().filter_map(|function| match &function.body {
        Body::Extern(external) => Some(&**external),
        _ => None,
    }))
}

/// A function that has none is left without a library, which the verifier refuses.
fn set_externs(module: &mut Module, externs: Vec<Extern>) {
    let mut externs = externs.into_iter();
    for function in &mut module.functions.own {
        if let Body::Extern(external) = &mut function.body {
            *external = externs.next().unwrap_or_default().into();
        }
    }
}

/// For each function, where in the source each of its instructions comes from.
fn positions_of(module: &Module) -> Vec<&[Position]> {
    let functions = module.functions.own.iter();
    Vec::from_iter(functions.map(|function| match &function.body {
        Body::Code(code) => &code.positions[..],
        Body::Native | Body::Absent | Body::Extern(_) => &[],
    }))
}

/// An instruction that has no position is put where its function is declared.
fn set_positions(module: &mut Module, positions: Vec<Vec<Position>>) {
    let mut positions = positions.into_iter();
    for Function { header, body, .. } in &mut module.functions.own {
        let stored = positions.next().unwrap_or_default();
        if let Body::Code(code) = body {
            let code = Arc::make_mut(code);
            code.positions = stored;
            code.positions.resize(code.instructions.len(), header.position);
        }
    }
}

/// The doc comments, in the order of the tables. Empty ones at the end of a list are left out.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Docs {
    files: Vec<String>,
    /// Each with those of its fields.
    records: Vec<(String, Vec<String>)>,
    /// Each with those of its members.
    enums: Vec<(String, Vec<String>)>,
    aliases: Vec<String>,
    globals: Vec<String>,
    functions: Vec<String>,
}

impl Docs {
    fn of(module: &Module) -> Self {
        let fields = |record: &crate::Record| trimmed(record.fields.iter().map(|field| field.doc.clone()));
        Self {
            files: trimmed(module.files.iter().map(|file| file.doc.clone())),
            records: trimmed(module.records.own.iter().map(|it| (it.header.doc.clone(), fields(it)))),
            enums: trimmed(module.enums.own.iter().map(|it| (it.header.doc.clone(), it.member_docs.clone()))),
            aliases: trimmed(module.aliases.iter().map(|it| it.header.doc.clone())),
            globals: trimmed(module.globals.own.iter().map(|it| it.header.doc.clone())),
            functions: trimmed(module.functions.own.iter().map(|it| it.header.doc.clone())),
        }
    }

    fn add_to(self, module: &mut Module) {
        zip(&mut module.files, self.files).for_each(|(file, doc)| file.doc = doc);
        for (record, (doc, fields)) in zip(&mut module.records.own, self.records) {
            record.header.doc = doc;
            zip(&mut record.fields, fields).for_each(|(field, doc)| field.doc = doc);
        }
        for (declared, docs) in zip(&mut module.enums.own, self.enums) {
            (declared.header.doc, declared.member_docs) = docs;
        }
        zip(&mut module.aliases, self.aliases).for_each(|(alias, doc)| alias.header.doc = doc);
        zip(&mut module.globals.own, self.globals).for_each(|(global, doc)| global.header.doc = doc);
        zip(&mut module.functions.own, self.functions).for_each(|(function, doc)| function.header.doc = doc);
    }
}

fn trimmed<T: Default + PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    while items.pop_if(|last| *last == T::default()).is_some() {}
    items
}
