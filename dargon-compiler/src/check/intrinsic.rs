//! The names of the functions that every program has.

use dgm_format::Builtin;

use super::def::Def;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Intrinsic {
    Builtin(Builtin),
    ArrayLen,
    MapLen,
    Assert,
    Fail,
    Type,
}

impl Intrinsic {
    fn all() -> impl Iterator<Item = Self> {
        Builtin::ALL.iter().copied().filter(|builtin| builtin.is_in_source()).map(Self::Builtin).chain([
            Self::ArrayLen,
            Self::MapLen,
            Self::Assert,
            Self::Fail,
            Self::Type,
        ])
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|intrinsic| intrinsic.name() == name)
    }

    /// The built-in that a name stands for, if one alone does its work.
    pub fn builtin_of(def: Def) -> Option<Builtin> {
        match def {
            Def::Intrinsic(Self::Builtin(builtin)) => Some(builtin),
            Def::Intrinsic(Self::ArrayLen | Self::MapLen) => Some(Builtin::Len),
            _ => None,
        }
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::all().map(Self::name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Builtin(builtin) => builtin.name(),
            Self::ArrayLen => "arrayLen",
            Self::MapLen => "mapLen",
            Self::Assert => "assert",
            Self::Fail => "fail",
            Self::Type => "type",
        }
    }

    /// The names of its parameters, and how many of them are needed.
    pub fn parameters(self) -> (&'static [&'static str], usize) {
        let names: &[_] = match self {
            Self::Assert => return (&["condition", "message"], 1),
            Self::Builtin(builtin @ (Builtin::Println | Builtin::Eprintln)) => {
                return (builtin.param_names(), 0);
            }
            Self::Builtin(builtin) => builtin.param_names(),
            Self::Fail => &["message"],
            Self::ArrayLen => &["array"],
            Self::MapLen => &["map"],
            Self::Type => &["value"],
        };
        (names, names.len())
    }
}
