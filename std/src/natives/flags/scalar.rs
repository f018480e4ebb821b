//! The values that are one word on a command line.

use clap::builder::{PossibleValue, PossibleValuesParser};
use dargon_compiler::doc_comment::Comment;
use dargon_vm::{Trap, Type, TypeKind, Value, ValueRef, View};
use dgm_format::RealType;
use heck::ToKebabCase;
use jiff::tz::TimeZone;

use crate::natives::Failure;
use crate::natives::calendar::Calendar;

pub struct Scalar<'vm> {
    ty: Type<'vm>,
    /// From `$range:`. Either end may be open.
    low: Option<String>,
    high: Option<String>,
}

impl<'vm> Scalar<'vm> {
    /// `None` if no word is a value of this type.
    pub fn of(ty: Type<'vm>, range: Option<&str>) -> Result<Option<Self>, String> {
        use TypeKind::{Bool, Char, Enum, Int, Real, Str};
        if !matches!(ty.kind(), Bool | Char | Int(_) | Real(_) | Str | Enum(_)) && Calendar::of(ty).is_none()
        {
            return Ok(None);
        }
        let Some(range) = range else { return Ok(Some(Self { ty, low: None, high: None })) };
        let (low, high) = match Vec::from_iter(range.split_whitespace())[..] {
            [low, "to", high] => (Some(low), Some(high)),
            ["from", low] => (Some(low), None),
            ["to", high] => (None, Some(high)),
            _ => (None, None),
        };
        let is_number = |end: &str| match ty.kind() {
            Int(_) => end.parse::<i128>().is_ok(),
            Real(_) => end.parse::<f64>().is_ok_and(f64::is_finite),
            _ => false,
        };
        let [low, high] = [low, high].map(|end| end.map(|end| end.replace('_', "")));
        if (low.is_none() && high.is_none()) || !low.iter().chain(&high).all(|end| is_number(end)) {
            return Err("`$range:` is for numbers, as in `1 to 64`, `from 1` or `to 64`".into());
        }
        Ok(Some(Self { ty, low, high }))
    }

    pub fn is_number(&self) -> bool {
        matches!(self.ty.kind(), TypeKind::Int(_) | TypeKind::Real(_))
    }

    pub fn range_text(&self) -> Option<String> {
        match (&self.low, &self.high) {
            (Some(low), Some(high)) => Some(format!("{low} to {high}")),
            (Some(low), None) => Some(format!("{low} or more")),
            (None, high) => high.as_ref().map(|high| format!("{high} or less")),
        }
    }

    pub fn possible_values(&self) -> Option<PossibleValuesParser> {
        let TypeKind::Enum(members) = self.ty.kind() else { return None };
        let values = self.words().into_iter().enumerate().map(|(index, word)| {
            let value = PossibleValue::new(word).alias(members[index].to_string());
            match Comment::parse(&self.ty.member_doc(index)).text.trim() {
                "" => value,
                help => value.help(help.to_owned()),
            }
        });
        Some(PossibleValuesParser::new(values))
    }

    /// For each member of an enum. Where two would get the same word, they all keep their names.
    fn words(&self) -> Vec<String> {
        let TypeKind::Enum(members) = self.ty.kind() else { return Vec::new() };
        let word = |(index, name): (usize, &dgm_format::Name)| {
            Comment::parse(&self.ty.member_doc(index))
                .setting("key")
                .map_or_else(|| name.to_kebab_case(), String::from)
        };
        let words = Vec::from_iter(members.iter().enumerate().map(word));
        let are_distinct = std::collections::HashSet::<&String>::from_iter(&words).len() == words.len();
        if are_distinct { words } else { members.iter().map(ToString::to_string).collect() }
    }

    /// The value, or why the word is none.
    pub fn read(&self, word: &str) -> Result<Result<Value<'vm>, String>, Trap> {
        let ty = self.ty;
        let (value, expected) = match ty.kind() {
            TypeKind::Str => return ty.text(word).map(Ok),
            TypeKind::Bool => (word.parse::<bool>().ok().map(|it| ty.make(it)), "true or false".into()),
            TypeKind::Char => (word.parse::<char>().ok().map(|it| ty.make(it)), "one character".into()),
            TypeKind::Enum(members) => {
                let words = self.words();
                let name = words.iter().position(|it| it == word).map_or(word, |index| &members[index]);
                (ty.member(name).map(Ok), format!("one of {}", words.join(", ")))
            }
            TypeKind::Int(int) => {
                let Ok(number) = word.parse::<i128>() else {
                    return Ok(Err("it is not a whole number".into()));
                };
                let (least, most) = int.range().into_inner();
                let range = end(&self.low, least).max(least)..=end(&self.high, most).min(most);
                let expected = format!("from {} to {}", range.start(), range.end());
                (ty.int(number).filter(|_| range.contains(&number)).map(Ok), expected)
            }
            TypeKind::Real(real) => {
                let fits = |number: &f64| {
                    number.is_finite() && (real == RealType::F64 || (*number as f32).is_finite())
                };
                let Some(number) = word.parse().ok().filter(fits) else {
                    return Ok(Err("it is not a number".into()));
                };
                let is_within = (end(&self.low, f64::MIN)..=end(&self.high, f64::MAX)).contains(&number);
                (is_within.then(|| ty.make(number)), self.range_text().unwrap_or_default())
            }
            _ => {
                let calendar = Calendar::of(ty).ok_or_else(crate::natives::misdeclared)?;
                return match calendar.parse(ty, word, TimeZone::UTC) {
                    Ok(value) => Ok(Ok(value)),
                    Err(Failure::Thrown(thrown)) => Ok(Err(thrown.message().into())),
                    Err(Failure::Trap(trap)) => Err(trap),
                };
            }
        };
        Ok(value.transpose()?.ok_or_else(|| format!("it must be {expected}")))
    }

    /// The word that `read` takes for this value.
    pub fn text(&self, value: ValueRef) -> Result<String, Trap> {
        let mut text = String::new();
        match (value.view(), self.ty.kind(), Calendar::of(self.ty)) {
            (View::Record(record), _, Some(calendar)) => return calendar.format(record),
            (View::Member(name), TypeKind::Enum(members), _) => {
                text.extend(
                    members.iter().zip(self.words()).find(|(it, _)| *it == name).map(|(_, word)| word),
                );
            }
            (View::Str(plain), ..) => text += plain,
            (View::Char(plain), ..) => text.push(plain),
            _ => value.print(&mut text)?,
        }
        let is_unclear = text.contains(|it: char| it.is_whitespace() || it.is_control());
        Ok(if is_unclear { format!("{text:?}") } else { text })
    }
}

fn end<N: std::str::FromStr>(written: &Option<String>, open: N) -> N {
    written.as_ref().and_then(|it| it.parse().ok()).unwrap_or(open)
}
