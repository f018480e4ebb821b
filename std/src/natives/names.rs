//! Matching what data calls a thing to what a program calls it: the key `next_cursor`, or the column
//! `Next Cursor`, to the field `nextCursor`.

use std::borrow::Cow;

use dargon_vm::{Field, Trap, Type, TypeKind, Value};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::{absent_field, excerpt};

/// How alike two names are, the least first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Likeness {
    /// They differ in signs, as `Margin %` and `margin` do.
    Letters,
    /// They differ only in letter case and in what joins their words.
    Words,
    Exact,
}

fn likeness(written: &str, declared: &str) -> Option<Likeness> {
    if written == declared {
        return Some(Likeness::Exact);
    }
    let has_same_letters = match written.is_ascii() && declared.is_ascii() {
        true => ascii_letters(written).eq(ascii_letters(declared)),
        false => letters(written).eq(letters(declared)),
    };
    (has_same_letters && declared.contains(is_letter))
        .then(|| if signs(written).eq(signs(declared)) { Likeness::Words } else { Likeness::Letters })
}

/// A key that the program spells out keeps its signs: `id` is not `@id`.
fn likeness_to_field(written: &str, field: Field) -> Option<Likeness> {
    likeness(written, field.key()).filter(|&likeness| likeness > Likeness::Letters || !field.has_own_key())
}

/// The key of the field that an unknown name is likeliest to be a slip for.
pub fn nearest<'vm>(record: Type<'vm>, name: &str) -> Option<&'vm str> {
    let written = String::from_iter(letters(name).take(100));
    let distance = |field: Field<'vm>| {
        let to = |other| strsim::osa_distance(&written, &String::from_iter(letters(other)));
        (to(field.key()).min(to(field.name())), field.key())
    };
    let (distance, key) = record.fields().filter(|field| !field.is_private()).map(distance).min()?;
    (distance <= key.chars().count().div_ceil(3)).then_some(key)
}

/// Digits count too, and so do accents that are written apart.
fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || is_combining_mark(character)
}

/// In lower case by way of capitals, in which `ß` is `SS` and both small sigmas are one.
fn letters(name: &str) -> impl Iterator<Item = char> {
    let letters = name.nfkc().filter(|&character| is_letter(character));
    letters.flat_map(char::to_lowercase).flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

/// Like `letters`, and much faster.
fn ascii_letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase())
}

/// The marks that do more than join words, as in `C++`, `B-` and `1.2`, each with the count of digits before it.
fn signs(name: &str) -> impl Iterator<Item = (usize, char)> {
    let joins = |character: char| character.is_whitespace() || "_-‐–./'’".contains(character);
    let (start, end) =
        (name.len() - name.trim_start_matches(joins).len(), name.trim_end_matches(joins).len());
    let mut digits = 0;
    name.char_indices().filter_map(move |(offset, character)| {
        digits += usize::from(character.is_numeric());
        if is_letter(character) {
            return None;
        }
        if !joins(character) || !(start..end).contains(&offset) {
            return Some((digits, character));
        }
        let parts_digits = name[..offset].ends_with(char::is_numeric)
            && name[offset..].trim_start_matches(joins).starts_with(char::is_numeric);
        parts_digits.then_some((digits, '_'))
    })
}

/// The one member of an enum that the text names. Signs count here: `B-` is not `b`.
pub fn member<'vm>(ty: Type<'vm>, text: &str) -> Option<Value<'vm>> {
    let TypeKind::Enum(members) = ty.kind() else { return None };
    ty.member(text).or_else(|| {
        let mut alike = members.iter().filter(|member| likeness(text, member) == Some(Likeness::Words));
        ty.member(alike.next().filter(|_| alike.next().is_none())?)
    })
}

/// The field that a name is most like.
pub struct Match<'vm> {
    pub index: usize,
    pub field: Field<'vm>,
    likeness: Likeness,
    /// Later fields that it is just as like.
    ties: Vec<usize>,
}

impl<'vm> Match<'vm> {
    pub fn find(record: Type<'vm>, name: &str) -> Option<Self> {
        // The usual case, in which no likeness need be worked out.
        let mut exact = record.fields().enumerate().filter(|(_, it)| it.key() == name && !it.is_private());
        if let (Some((index, field)), None) = (exact.next(), exact.next()) {
            return Some(Self { index, field, likeness: Likeness::Exact, ties: Vec::new() });
        }
        let mut best: Option<Self> = None;
        for (index, field) in record.fields().enumerate().filter(|(_, field)| !field.is_private()) {
            match (likeness_to_field(name, field), &mut best) {
                (None, _) => {}
                (Some(likeness), Some(best)) if likeness < best.likeness => {}
                (Some(likeness), Some(best)) if likeness == best.likeness => best.ties.push(index),
                (Some(likeness), _) => best = Some(Self { index, field, likeness, ties: Vec::new() }),
            }
        }
        best
    }

    #[cfg(feature = "sqlite")]
    pub fn is_unique(&self) -> bool {
        self.ties.is_empty()
    }
}

/// For each field of a record, the name that is most like it so far, and the `T` that came with that name.
pub struct Claims<'n, 'vm, T> {
    record: Type<'vm>,
    /// Empty until there is a claim.
    by_field: Vec<Option<Claim<'n, T>>>,
}

pub struct Claim<'n, T> {
    pub name: Cow<'n, str>,
    pub likeness: Likeness,
    /// Or why it cannot be told what the field should get.
    pub source: Result<T, String>,
}

impl<'n, 'vm> Claims<'n, 'vm, usize> {
    /// With each name's position as its source.
    pub fn of(record: Type<'vm>, names: impl Iterator<Item = &'n str>) -> Self {
        let mut claims = Self::new(record);
        for (position, name) in names.enumerate() {
            if let Some(found) = Match::find(record, name) {
                claims.add(found, name.into(), position);
            }
        }
        claims
    }
}

impl<'n, 'vm, T> Claims<'n, 'vm, T> {
    pub fn new(record: Type<'vm>) -> Self {
        Self { record, by_field: Vec::new() }
    }

    pub fn add(&mut self, found: Match, name: Cow<'n, str>, source: T) {
        let Match { index, likeness, ties, .. } = found;
        let Some(&tie) = ties.first() else {
            return self.put(index, Claim { name, likeness, source: Ok(source) });
        };
        let (first, second) = (self.field_name(index), self.field_name(tie));
        let doubt = format!("{} could name the field `{first}` or `{second}`", excerpt(&name));
        for index in ties.into_iter().chain([index]) {
            self.put(index, Claim { name: name.clone(), likeness, source: Err(doubt.clone()) });
        }
    }

    fn put(&mut self, index: usize, claim: Claim<'n, T>) {
        let field = self.field_name(index);
        self.by_field.resize_with(self.record.fields().len(), || None);
        match &mut self.by_field[index] {
            Some(held) if held.likeness > claim.likeness => {}
            Some(held) if held.likeness == claim.likeness => {
                let (first, second) = (excerpt(&held.name), excerpt(&claim.name));
                held.source = Err(format!("{first} and {second} both name the field `{field}`"));
            }
            slot => *slot = Some(claim),
        }
    }

    fn field_name(&self, index: usize) -> &'vm str {
        self.record.field(index).map_or("", Field::name)
    }

    /// Gives up the claim to the field at this position.
    pub fn take(&mut self, index: usize) -> Option<Claim<'n, T>> {
        self.by_field.get_mut(index)?.take()
    }

    /// Each field that is not private, and how closely it is named.
    pub fn fields(&self) -> impl Iterator<Item = (Field<'vm>, Option<Likeness>)> {
        let likeness = |index: usize| Some(self.by_field.get(index)?.as_ref()?.likeness);
        let public = self.record.fields().enumerate().filter(|(_, field)| !field.is_private());
        public.map(move |(index, field)| (field, likeness(index)))
    }

    /// How many fields are named.
    pub fn count(&self) -> usize {
        self.by_field.iter().flatten().count()
    }

    /// Whether every field that cannot do without a name has one.
    pub fn suffice(&self) -> Result<bool, Trap> {
        for (field, likeness) in self.fields() {
            if likeness.is_none() && absent_field(field)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
