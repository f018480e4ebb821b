//! What checking one body gives back.
//!
//! A body changes nothing outside itself. Whatever the rest of the compiler must learn from it, such as which
//! variables it changes or which generic functions it instantiates, is an [`Effect`] in a list that only
//! grows. So code that has to be checked again is undone by cutting the list short.

use dgm_format::{Callee, Constraint, EnumId, FunctionId, Name, RecordId, Table, TypeId, TypeParam};

use super::def::{AliasInfo, Def, FunctionInfo, RecordInfo, VariableInfo};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::typed::{self, VariableId};

#[derive(Default)]
pub(super) struct CheckedBody {
    pub code: typed::Body,
    /// One for each of the code's variables.
    pub infos: Table<VariableId, VariableInfo>,
    pub diagnostics: Vec<Diagnostic>,
    pub effects: Vec<Effect>,
    /// What the body declares inside itself.
    pub nested_functions: Vec<(FunctionId, FunctionInfo)>,
    pub local_records: Vec<(RecordId, RecordInfo)>,
    pub local_aliases: Vec<AliasInfo>,
}

pub(super) enum Effect {
    /// A declaration starts the variable. The span is its word `var`, if it declares nothing else.
    Declare(VariableId, Option<Span>),
    /// It is one of the names for the parts of a value, which are all `var` or none.
    Unpack(VariableId),
    Use(VariableId, Use),
    /// The variable starts as a copy of a place.
    Copy(VariableId),
    /// A reference or a `vm` block can read the variable without naming it in source.
    Expose(VariableId),
    /// Some code needs it to be a `var`.
    Change(VariableId),
    /// A statement writes a part of the variable. There is no span if a loop may come round and read it.
    Write(VariableId, Option<Span>),
    /// Code other than the function's own names it here.
    Mention(FunctionId, Span),
    /// A name was found through the `include` of this path.
    Include(Span),
    /// The warning for a use of something that is deprecated.
    Deprecated(Box<Diagnostic>),
    /// An array's length is not a constant. Were it to become one, the array would have another type.
    RunTimeLength,
    Instantiate(Instantiation),
    /// A command line is read into this type.
    ParseOptions(TypeId, Span),
    Require(Box<Requirement>),
    VmBlock(FunctionId, Span),
    Evaluate(typed::Evaluation),
    Note(Box<Note>),
    Point(Box<typed::Point>),
    /// This nested function is a debugger's expression.
    Watch(FunctionId),
}

/// One place where a variable is named.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub span: Span,
    /// Otherwise it is only assigned as a whole.
    pub is_read: bool,
    /// The use is in another function than the one that starts the variable.
    pub is_remote: bool,
    /// Otherwise it is in top-level code.
    pub is_in_function: bool,
    pub is_deferred: bool,
}

/// A generic function that names another, with type arguments made of its own parameters.
pub(super) struct Instantiation {
    pub caller: FunctionId,
    pub callee: Callee,
    pub span: Span,
}

/// A constraint that can be tested only once all records are known.
pub(super) struct Requirement {
    pub ty: TypeId,
    pub constraint: Constraint,
    pub scope: Vec<TypeParam>,
    /// What has the constraint, as a message names it.
    pub subject: String,
    pub span: Span,
}

/// What a name has turned out to be. Notes are taken only to answer an editor's question.
pub(super) enum Note {
    Use(Span, Meaning),
    Declaration(Span, Meaning),
    /// What could stand in place of the word that is asked about.
    Candidates(Vec<(Name, Meaning)>),
    /// The same, where nothing else could.
    OnlyCandidates(Vec<(Name, Meaning)>),
}

#[derive(Clone, PartialEq)]
pub(super) enum Meaning {
    Def(Def),
    Field(TypeId, Name),
    Member(EnumId, Name),
    Parameter(FunctionId, usize),
    /// Of a loop, by where it is declared.
    Label(Span),
    /// A module that is not loaded, or the first words of a module's name.
    Path(Name),
}

impl Effect {
    /// Whether this notes what the word that is asked about means, or could be.
    pub fn concerns(&self, word: Span) -> bool {
        let Self::Note(note) = self else { return false };
        match **note {
            Note::Use(span, _) | Note::Declaration(span, _) => span == word,
            Note::Candidates(_) | Note::OnlyCandidates(_) => true,
        }
    }
}
