//! Whatever introduces a name.

use super::{Block, Doc, Expr, Name, Path, Type};
use crate::source::Span;

/// Variables, fields or parameters that share their modifiers: `var int a = 1`,
/// `readonly str {a, b}`, `const {int a = 1, b = "x"}`.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub doc: Option<Doc>,
    pub modifiers: Modifiers,
    /// Absent where it is inferred, and for a parameter that is written as one word.
    pub ty: Option<Type>,
    /// Exactly one outside a group, but none for the unnamed parameter of a function type.
    pub bindings: Vec<Binding>,
    /// The braces of a group.
    pub group: Option<Span>,
    pub span: Span,
}

impl Declaration {
    /// Each binding with its written type, be that its own or the group's.
    pub fn typed_bindings(&self) -> impl Iterator<Item = (Option<&Type>, &Binding)> {
        self.bindings.iter().map(|binding| (binding.ty.as_ref().or(self.ty.as_ref()), binding))
    }
}

#[derive(Clone, Debug)]
pub struct Binding {
    /// Only inside a group.
    pub doc: Option<Doc>,
    /// Only inside a group that has no type of its own.
    pub ty: Option<Type>,
    /// With `parts`, it is their spelling, which no code can use as a name.
    pub name: Name,
    /// Never on a field.
    pub parts: Option<Parts>,
    /// The initial value of a variable; the default of a field or parameter.
    pub value: Option<Expr>,
    pub span: Span,
}

/// `(a, (int b, _))`: names for the two or more parts of a value that is taken apart.
#[derive(Clone, Debug)]
pub struct Parts {
    pub parts: Vec<Part>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Part {
    /// `_`
    Ignored(Span),
    Name {
        ty: Option<Type>,
        name: Name,
    },
    Parts(Parts),
}

impl Binding {
    /// The names that it declares.
    pub fn names(&self) -> Vec<&Name> {
        match &self.parts {
            Some(parts) => parts.names().into_iter().map(|(_, name)| name).collect(),
            None => vec![&self.name],
        }
    }
}

impl Parts {
    /// At any depth and in the order written, each with its type if it has one.
    pub fn names(&self) -> Vec<(Option<&Type>, &Name)> {
        let names = self.parts.iter().flat_map(|part| match part {
            Part::Ignored(_) => Vec::new(),
            Part::Name { ty, name } => vec![(ty.as_ref(), name)],
            Part::Parts(inner) => inner.names(),
        });
        names.collect()
    }

    /// Whether every part has a name and a type.
    pub fn is_typed(&self) -> bool {
        self.parts.iter().all(|part| match part {
            Part::Parts(inner) => inner.is_typed(),
            _ => matches!(part, Part::Name { ty: Some(_), .. }),
        })
    }
}

impl std::fmt::Display for Parts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (index, part) in self.parts.iter().enumerate() {
            f.write_str(if index == 0 { "(" } else { ", " })?;
            match part {
                Part::Ignored(_) => f.write_str("_")?,
                Part::Name { name, .. } => f.write_str(&name.text)?,
                Part::Parts(inner) => inner.fmt(f)?,
            }
        }
        f.write_str(")")
    }
}

/// The keywords before a declaration, each with its place. The parser reports those that make no
/// sense on that kind of declaration, and `export` or `private` inside a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modifiers {
    pub access: Option<(Access, Span)>,
    pub open: Option<Span>,
    pub passing: Option<(Passing, Span)>,
    pub mutability: Option<(Mutability, Span)>,
}

impl Modifiers {
    /// The word `const` or `var`, unless `ref` or `copy` goes with it.
    pub fn plain_keyword(self) -> Option<Span> {
        self.mutability.filter(|_| self.passing.is_none()).map(|(_, word)| word)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Export,
    Private,
    Readonly,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Copy,
    Ref,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutability {
    Const,
    Var,
}

/// What named functions, records, enums and aliases have in common.
#[derive(Clone, Debug)]
pub struct Header {
    pub doc: Option<Doc>,
    /// `export` or `private`.
    pub access: Option<(Access, Span)>,
    pub name: Name,
    pub type_parameters: Vec<TypeParameter>,
}

/// `T` or `T: ordered`
#[derive(Clone, Debug)]
pub struct TypeParameter {
    pub name: Name,
    pub constraint: Option<Name>,
}

/// Which of several spellings with one meaning declared a function or record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `fun f(…) {…}`, `record R {…}`
    Named,
    /// `const fun f = fun(…) {…};`, `const record R = record {…};`
    Constant,
    /// `const fun(…) f = {…};` with every parameter named
    TypedConstant,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub header: Header,
    pub form: Form,
    pub signature: Signature,
    /// Absent for a native function, which the host provides, and for an `extern` one.
    pub body: Option<Body>,
    pub external: Option<Box<External>>,
}

/// The strings of `extern "library" fun name(…) = "symbol";`. Their spans include the quotes.
#[derive(Clone, Debug)]
pub struct External {
    pub library: Name,
    pub symbol: Option<Name>,
}

/// All between `fun` and the body, but for the name.
#[derive(Clone, Debug)]
pub struct Signature {
    /// The `!` of `fun!`.
    pub throws: Option<Span>,
    /// Absent in `fun f {…}`, `fun f : int {…}` and the bare type `fun`.
    pub parentheses: Option<Span>,
    pub parameters: Vec<Declaration>,
    /// How many of the `parameters` come before the `...` of an `extern` function.
    pub ellipsis: Option<usize>,
    pub output: Option<Type>,
    /// From `fun` to the end of the signature.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Body {
    Block(Block),
    /// `= expr`
    Value(Expr),
}

#[derive(Clone, Debug)]
pub struct Record {
    pub header: Header,
    pub form: Form,
    pub fields: Vec<Declaration>,
}

#[derive(Clone, Debug)]
pub struct Enum {
    pub header: Header,
    pub members: Vec<EnumMember>,
}

#[derive(Clone, Debug)]
pub struct EnumMember {
    pub doc: Option<Doc>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Alias {
    pub header: Header,
    pub ty: Type,
}

/// `module a.b;`
#[derive(Clone, Debug)]
pub struct Module {
    pub doc: Option<Doc>,
    pub path: Path,
}

/// `include a.b;` or `include a.b alias m;`
#[derive(Clone, Debug)]
pub struct Include {
    pub path: Path,
    pub alias: Option<Name>,
}

/// `test "name" {…}`
#[derive(Clone, Debug)]
pub struct Test {
    pub name: String,
    pub name_span: Span,
    pub body: Block,
}
