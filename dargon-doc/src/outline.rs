//! What gets documented, on which page, and under which address.

use dargon_compiler::doc_comment::Comment;
use dgm_format::{
    Alias, Catalog, Enum, Function, Global, GlobalKind, Header, Record, Role, Symbol, Type, TypeId,
    Visibility,
};
use std::collections::{BTreeMap, BTreeSet, HashMap};

pub struct Outline<'a> {
    pub catalog: &'a Catalog,
    pub modules: BTreeMap<&'a str, Module<'a>>,
    /// A catalog expands aliases. A union that has just one is given its name back.
    union_names: HashMap<TypeId, Option<&'a Symbol>>,
}

pub struct Module<'a> {
    /// Empty for the definitions in files that have no `module` line.
    pub name: &'a str,
    pub file: String,
    pub comment: Comment,
    /// In the order of the source.
    pub items: Vec<Item<'a>>,
    positions: HashMap<&'a str, usize>,
}

pub struct Item<'a> {
    pub header: &'a Header,
    pub definition: Definition<'a>,
    pub comment: Comment,
}

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    Record(&'a Record),
    Enum(&'a Enum),
    Alias(&'a Alias),
    Global(&'a Global),
    Function(&'a Function),
}

/// The headings of a module's page, in order.
pub const SECTIONS: [&str; 4] = ["Types", "Constants", "Variables", "Functions"];

impl<'a> Outline<'a> {
    pub fn new(catalog: &'a Catalog, package: &str) -> Self {
        let (mut by_module, mut union_names) = (BTreeMap::<_, Vec<_>>::new(), HashMap::new());
        for (header, definition) in documented(catalog, package) {
            if let Definition::Alias(alias) = definition
                && alias.type_params.is_empty()
                && matches!(catalog.types[alias.ty], Type::Union(_))
            {
                union_names.entry(alias.ty).and_modify(|name| *name = None).or_insert(Some(&header.symbol));
            }
            let item = Item { header, definition, comment: Comment::parse(&header.doc) };
            by_module.entry(header.symbol.module.as_str()).or_default().push(item);
        }
        let modules = by_module.into_iter().map(|(name, items)| (name, Module::new(catalog, name, items)));
        Self { catalog, modules: modules.collect(), union_names }
    }

    /// What a name such as `Date`, `time.Date` or `ships.Hull` means on the page of a module.
    pub fn find(&self, path: &str, here: &str) -> Option<(&Module<'a>, &Item<'a>)> {
        let within = |module: &str, name: &str| {
            let module = self.modules.get(module)?;
            Some((module, &module.items[*module.positions.get(name)?]))
        };
        let Some((module, name)) = path.rsplit_once('.') else {
            return within(here, path).or_else(|| within("", path));
        };
        let mut by_last_name = self.modules.keys().filter(|full| full.rsplit('.').next() == Some(module));
        within(module, name).or_else(|| by_last_name.find_map(|full| within(full, name)))
    }

    pub fn alias_of(&self, ty: TypeId) -> Option<&'a Symbol> {
        self.catalog.types.recursive_alias(ty).or_else(|| *self.union_names.get(&ty)?)
    }
}

/// The exports. A program has none, and is documented for those who work on it: all that is not private.
fn documented<'a>(catalog: &'a Catalog, package: &str) -> Vec<(&'a Header, Definition<'a>)> {
    let named = catalog.functions.as_slice().iter().filter(|function| function.role == Role::Named);
    let mut all: Vec<_> = (catalog.records.as_slice().iter().map(|it| (&it.header, Definition::Record(it))))
        .chain(catalog.enums.as_slice().iter().map(|it| (&it.header, Definition::Enum(it))))
        .chain(catalog.aliases.iter().map(|it| (&it.header, Definition::Alias(it))))
        .chain(catalog.globals.as_slice().iter().map(|it| (&it.header, Definition::Global(it))))
        .chain(named.map(|it| (&it.header, Definition::Function(it))))
        .filter(|(header, _)| header.symbol.package == package)
        .collect();
    let has_exports = all.iter().any(|(header, _)| header.visibility == Visibility::Exported);
    let wanted = if has_exports { Visibility::Exported } else { Visibility::Project };
    all.retain(|(header, _)| header.visibility == wanted);
    all.sort_by_key(|(header, _)| {
        (&catalog.files[header.file].path, header.position.line, header.position.column)
    });
    all
}

impl<'a> Module<'a> {
    fn new(catalog: &Catalog, name: &'a str, items: Vec<Item<'a>>) -> Self {
        let files = items.iter().map(|item| &catalog.files[item.header.file]);
        let docs: BTreeSet<_> = files.map(|file| (&file.path, &file.doc)).collect();
        let comment = docs.into_iter().map(|(_, doc)| Comment::parse(doc)).reduce(Comment::followed_by);
        let positions = items.iter().enumerate().map(|(index, item)| (item.name(), index)).collect();
        Self { name, file: file_name(name), comment: comment.unwrap_or_default(), items, positions }
    }

    pub fn title(&self) -> &'a str {
        if self.name.is_empty() { "Top level" } else { self.name }
    }

    pub fn address_of(&self, item: &Item) -> String {
        format!("{}#{}", self.file, item.name())
    }

    pub fn section(&self, heading: &str) -> impl Iterator<Item = &Item<'a>> {
        self.items.iter().filter(move |item| item.section() == heading)
    }
}

/// A compiled module can claim any name, and some file systems ignore case. No name has a `-` of its own.
fn file_name(module: &str) -> String {
    let safe = |letter: char| match letter {
        'a'..='z' | '0'..='9' | '_' | '.' => letter.to_string(),
        'A'..='Z' => format!("-{}", letter.to_ascii_lowercase()),
        _ if letter.is_alphanumeric() => letter.to_string(),
        _ => format!("--{:x}-", u32::from(letter)),
    };
    match module {
        "" => "top--level.html".into(),
        "index" => "index--module.html".into(),
        _ => module.chars().map(safe).collect::<String>() + ".html",
    }
}

impl<'a> Item<'a> {
    pub fn name(&self) -> &'a str {
        &self.header.symbol.name
    }

    pub fn is_type(&self) -> bool {
        matches!(self.definition, Definition::Record(_) | Definition::Enum(_) | Definition::Alias(_))
    }

    pub fn keyword(&self) -> &'static str {
        match self.definition {
            Definition::Record(_) => "record",
            Definition::Enum(_) => "enum",
            Definition::Alias(_) => "alias",
            Definition::Global(Global { kind: GlobalKind::Var, .. }) => "var",
            Definition::Global(_) => "const",
            Definition::Function(_) => "fun",
        }
    }

    fn section(&self) -> &'static str {
        let [types, constants, variables, functions] = SECTIONS;
        match self.keyword() {
            "const" => constants,
            "var" => variables,
            "fun" => functions,
            _ => types,
        }
    }

    /// The fields or members that others can name, with their doc comments.
    pub fn members(&self) -> Vec<(&'a str, &'a str)> {
        match self.definition {
            Definition::Record(record) => {
                let visible =
                    record.fields.iter().filter(|field| field.access != dgm_format::Access::Private);
                visible.map(|field| (field.name.as_str(), field.doc.as_str())).collect()
            }
            Definition::Enum(Enum { members, member_docs, .. }) => {
                let docs = member_docs.iter().map(String::as_str).chain(std::iter::repeat(""));
                members.iter().map(|name| name.as_str()).zip(docs).collect()
            }
            _ => Vec::new(),
        }
    }
}
