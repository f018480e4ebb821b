//! The kinds of diagnostics. Tools and `allow` comments go by their names, so a name never changes.

use super::Severity;

macro_rules! kinds {
    ($($severity:ident { $($(#[$doc:meta])* $kind:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Kind {
            $($($(#[$doc])* $kind,)*)*
        }

        impl Kind {
            pub const ALL: &[Self] = &[$($(Self::$kind,)*)*];

            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$kind => $name,)*)*
                }
            }

            pub fn severity(self) -> Severity {
                match self {
                    $($(Self::$kind)|* => Severity::$severity,)*
                }
            }
        }
    };
}

kinds! {
    Error {
        /// The text is not Dargon.
        Syntax = "syntax",
        /// The code is too deep or too large for the compiler.
        Limit = "limit",
        /// Nothing of this name is in scope.
        UnknownName = "unknown-name",
        /// An `include` names no module.
        UnknownModule = "unknown-module",
        /// A module, record or enum has no member of this name.
        UnknownMember = "unknown-member",
        /// A name could mean two things.
        AmbiguousName = "ambiguous-name",
        /// A name is declared or given twice.
        DuplicateName = "duplicate-name",
        /// A name is used above its declaration.
        UsedBeforeDeclared = "used-before-declared",
        /// Something is private, or not exported.
        NotVisible = "not-visible",
        /// A type is needed, and this is none.
        NotAType = "not-a-type",
        /// A value is needed, and this gives none.
        NotAValue = "not-a-value",
        /// No such type can exist.
        InvalidType = "invalid-type",
        /// A declaration lacks a part, or has one that it cannot have.
        InvalidDeclaration = "invalid-declaration",
        /// Something depends on itself.
        Cycle = "cycle",
        /// Nothing tells which type is meant.
        CannotInfer = "cannot-infer",
        /// A value has another type than is needed.
        TypeMismatch = "type-mismatch",
        /// An operator, a test or a loop does not work on this type.
        InvalidOperand = "invalid-operand",
        /// `as` cannot convert between these types.
        InvalidCast = "invalid-cast",
        /// A type does not meet a constraint.
        UnmetConstraint = "unmet-constraint",
        /// A constant does not fit its type, or has no value.
        OutOfRange = "out-of-range",
        /// A call has too many arguments, too few, or one that is misnamed.
        WrongArguments = "wrong-arguments",
        /// A record literal leaves out a field that has no default.
        MissingField = "missing-field",
        /// This cannot be changed here.
        NotAssignable = "not-assignable",
        /// A task changes a variable of which it has only a copy.
        TaskWrite = "task-write",
        /// A value must be known before the program runs.
        NotConstant = "not-constant",
        /// A function can end without its value.
        MissingReturn = "missing-return",
        /// A `when` does not cover every case.
        MissingCase = "missing-case",
        /// A pattern cannot match this way.
        InvalidPattern = "invalid-pattern",
        /// Control cannot leave from here.
        InvalidJump = "invalid-jump",
        /// Something can throw, and nothing checks it.
        UncheckedError = "unchecked-error",
        /// A `vm` block is wrong, or is not allowed.
        InvalidBytecode = "invalid-bytecode",
        /// The code of a `$` has failed, or has passed a limit.
        Evaluation = "evaluation",
        /// A project, its lock, a dependency or a file cannot be used.
        Project = "project",
        /// A version number does not match how the API has changed.
        IncompatibleVersion = "incompatible-version",
        /// The program stopped while it ran.
        Fault = "fault",
    }
    Warning {
        /// Code, an arm or a pattern is never reached.
        Unreachable = "unreachable",
        /// A value is not used.
        UnusedValue = "unused-value",
        /// An error is never looked at.
        IgnoredError = "ignored-error",
        /// `try` stands in a function that cannot throw.
        TryCannotThrow = "try-cannot-throw",
        /// A copy is changed, and never read again.
        LostWrite = "lost-write",
        /// A call has to copy its argument.
        HiddenCopy = "hidden-copy",
        /// A standard module hides what a dependency exports.
        HiddenExport = "hidden-export",
        /// A private field is changed through a parameter without `open`.
        MissingOpen = "missing-open",
        /// `main` is never called.
        IdleMain = "idle-main",
        /// A map literal gives a key twice.
        DuplicateKey = "duplicate-key",
        /// A loop's step is 0.
        ZeroStep = "zero-step",
        /// No `stop` or `skip` names a loop's label.
        UnusedLabel = "unused-label",
        /// A word has a newer spelling.
        OldSpelling = "old-spelling",
        /// Something is used whose doc comment says `$deprecated:`.
        Deprecated = "deprecated",
        /// A to-do comment.
        Todo = "todo",
        /// Something has no effect beyond its entry at the prompt.
        ShortLived = "short-lived",
        /// SQL is interpolated or joined from something that is not a constant.
        BuiltSql = "built-sql",
        /// A command's exit status is dropped.
        DroppedStatus = "dropped-status",
        /// A number stands alone in the braces of a string.
        BareNumber = "bare-number",
        /// A position is the constant 0.
        ZeroIndex = "zero-index",
        /// An integer division's result becomes a real.
        IntegerDivision = "integer-division",
        /// A `when` over a maybe of an enum leaves a member out.
        PartialWhen = "partial-when",
        /// A variable is never read.
        UnusedVariable = "unused-variable",
        /// A `var` is never changed.
        NeedlessVar = "needless-var",
        /// An `include` is never used.
        UnusedInclude = "unused-include",
        /// A private or nested function is never used.
        UnusedFunction = "unused-function",
        /// A `$param` names no parameter.
        UnknownParam = "unknown-param",
        /// An `allow` comment names no kind of warning.
        InvalidAllow = "invalid-allow",
        /// Something is amiss with a dependency, which can still be used.
        Dependency = "dependency",
    }
}

impl Kind {
    /// The kinds that can be allowed.
    pub fn warnings() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|kind| kind.severity() == Severity::Warning)
    }

    pub fn warning_named(name: &str) -> Option<Self> {
        Self::warnings().find(|kind| kind.name() == name)
    }
}
