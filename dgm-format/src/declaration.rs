//! What a program declares: records, enums, globals and functions.
//!
//! Module files store these. Read `module/file/format2.rs` before you add a field or a variant.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{
    ConstantId, FileId, FunType, Instruction, Label, LocalId, Members, Name, Passing, Table, TypeId,
};

/// The name by which modules are linked. No two declarations of one kind share a symbol.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Symbol {
    /// The project, or `std`.
    pub package: Name,
    /// The dotted name on the file's `module` line; empty without one.
    pub module: Name,
    pub name: Name,
    /// Tells apart private, nested and redefined declarations of one name. An export's is 0.
    pub serial: u32,
}

impl std::fmt::Display for Symbol {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.module.is_empty() {
            out.write_str(&self.name)
        } else {
            write!(out, "{}.{}", self.module, self.name)
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct File {
    pub package: Name,
    /// As messages show it.
    pub path: Name,
    /// The text of the doc comment on its `module` line; empty without one.
    #[serde(skip)]
    pub doc: String,
}

/// Counted from 1, in characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// What every declaration has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub symbol: Symbol,
    pub visibility: Visibility,
    /// For a record, this is its home.
    pub file: FileId,
    pub position: Position,
    /// The text of the doc comment; empty without one.
    #[serde(skip)]
    pub doc: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Visibility {
    Private,
    Project,
    Exported,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TypeParam {
    pub name: Name,
    pub constraint: Constraint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constraint {
    Any,
    Ordered,
    Key,
    Data,
    Number,
    Integer,
    Real,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub header: Header,
    pub type_params: Vec<TypeParam>,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: Name,
    pub ty: TypeId,
    pub access: Access,
    pub constant: bool,
    /// The written default.
    pub default: Option<ConstantId>,
    #[serde(skip)]
    pub doc: String,
}

impl Field {
    /// What a `$key:` tag in its doc comment, outside any block of code, says that data calls it.
    pub fn own_key(&self) -> Option<&str> {
        let mut is_code = false;
        self.doc.lines().map(str::trim).find_map(|mut line| {
            is_code ^= line.starts_with("```") || line.starts_with("~~~");
            crate::take_settings(&mut line).find(|&(name, _)| name == "key" && !is_code).map(|(_, key)| key)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Access {
    Public,
    Readonly,
    Private,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enum {
    pub header: Header,
    pub members: Members,
    /// The text of each member's doc comment. Those at the end may be left out.
    #[serde(skip)]
    pub member_docs: Vec<String>,
}

/// Kept for the source that includes its module; bytecode never names one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alias {
    pub header: Header,
    pub type_params: Vec<TypeParam>,
    pub ty: TypeId,
}

/// A top-level variable or constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Global {
    pub header: Header,
    pub ty: TypeId,
    pub kind: GlobalKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum GlobalKind {
    Var,
    /// Set once, by `init`.
    Const,
    /// A compile-time constant. It has no storage: its uses push the value.
    Inline(ConstantId),
    /// Like `Inline`, for a number with no written type, which takes the type of each use.
    Exact(ConstantId),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Function {
    pub header: Header,
    pub role: Role,
    /// A nested function repeats those of the functions around it, ahead of its own.
    pub type_params: Vec<TypeParam>,
    pub params: Vec<Param>,
    /// `Void` for no output, and `Fallible(Void)` for `fun!`.
    pub result: TypeId,
    pub body: Body,
}

impl Function {
    /// In terms of its own type parameters.
    pub fn signature(&self) -> FunType {
        FunType {
            params: self.params.iter().map(|param| (param.passing, param.ty)).collect(),
            result: self.result,
        }
    }

    /// The locals that it takes from its caller, after the parameters.
    pub fn captures(&self) -> impl Iterator<Item = &Local> {
        let (locals, count) = match &self.body {
            Body::Code(code) => (code.locals.as_slice(), code.captures as usize),
            Body::Native | Body::Absent | Body::Extern(_) => (&[][..], 0),
        };
        locals.iter().skip(self.params.len()).take(count)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// At top level or nested. Two values of it are equal if they capture the same variables.
    Named,
    /// A function literal. Each `closure` that captures something makes a distinct value.
    Literal,
    /// Code at a file's top level. It is not at home to any record: it may set a private field in a
    /// literal and nothing more. It takes nothing, and gives `Void`.
    TopLevel,
    /// A `test` block, whose symbol's name is the test's. It takes nothing, and gives `Fallible(Void)`.
    Test,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Param {
    pub name: Name,
    pub ty: TypeId,
    pub passing: Passing,
    /// Declared plain `var`: it refuses a `const` name, and takes a literal, however it is passed.
    pub plain_var: bool,
    pub default: Option<ConstantId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Body {
    Code(std::sync::Arc<Code>),
    /// The host supplies it, under the function's symbol.
    Native,
    /// Only the signature is known: the body is in another module, or not emitted yet.
    Absent,
    /// A C library has it. [`Catalog::c_signature`](crate::Catalog::c_signature) says how it is called.
    Extern(#[serde(skip)] std::sync::Arc<Extern>),
}

/// Where the body of an `extern` function is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Extern {
    /// A short name, a file's name or a path.
    pub library: Name,
    pub symbol: Name,
    /// For a variadic function, how many parameters come before the `...`.
    pub fixed_params: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Code {
    /// The parameters, then the captures, then the rest.
    pub locals: Table<LocalId, Local>,
    /// How many locals are captures.
    ///
    /// `call` and `closure` pass them implicitly: each comes from the caller's local that has the
    /// same `key`. So a function captures, besides what it names, all that the nested functions
    /// that it names capture.
    pub captures: u32,
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    #[serde(skip)]
    pub positions: Vec<Position>,
    /// In the order of their starts, an outer one first. Their ranges nest or are apart.
    pub cleanups: Vec<Cleanup>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Local {
    /// Empty for one that the compiler made up.
    pub name: Name,
    /// For a reference, the type of the place.
    pub ty: TypeId,
    pub kind: LocalKind,
    /// Set on a variable that is captured, and on each capture of it. Unique within a function.
    pub key: Option<u32>,
}

/// How a local is held.
///
/// | The variable | Its capture       | Can be passed by   |
/// |--------------|-------------------|--------------------|
/// | `Const`      | `Const`           | `call`, `closure`  |
/// | `Var`        | `Reference`       | `call`             |
/// | `Reference`  | `Reference`       | `call`             |
/// | `Shared…`    | the same          | `call`, `closure`  |
///
/// So a variable needs a `Shared…` kind only if a function that is used as a value captures it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LocalKind {
    Const,
    Var,
    /// Stands for a place: a reference parameter, or set by the function's only `bind` of it.
    /// The place is referred to until the local's last use.
    Reference,
    /// A variable in a cell that closures share. Each `init` makes a new cell.
    SharedVar,
    /// A reference in a cell that closures share. The cell is emptied after the local's last use
    /// (see `unbind`), or for a parameter when the function ends. Using it then is a fault.
    SharedReference,
}

impl LocalKind {
    pub fn is_reference(self) -> bool {
        matches!(self, Self::Reference | Self::SharedReference)
    }
}

/// Deferred code: `handler` runs whenever control leaves `covers`, by `leave`, `ret`, an error, a
/// fault or an exit.
///
/// Both are entered only at their starts, with an empty stack. Nothing falls or plainly jumps out
/// of either; the handler ends in `resume`. It lies outside `covers` but in the same enclosing
/// ranges, and cannot `ret` or `leave` its own range. It may assign the function's variables, but
/// may `init` or `bind` only locals that nothing outside it names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cleanup {
    pub covers: Range<Label>,
    pub handler: Range<Label>,
}
