mod compile;
mod dialect;
mod recent;
mod search;

use std::cell::RefCell;
use std::sync::Arc;

use dargon_vm::{Budget, Call, Natives, Text, Trap, Type, Value, ValueRef};
use regex::{Match, Regex};

use self::compile::Compiled;
use self::recent::RecentPatterns;
use self::search::Search;
use super::{Module, append, excerpt, field_type, inner, strings};

/// Each further search may scan far beyond what it matches.
const WORK_PER_MATCH: usize = 64;

pub fn register(natives: &mut Natives) {
    let mut regex = Module(natives, "regex", &[]);
    let recent = RefCell::new(RecentPatterns::default());
    regex.add_fallible("compile", move |call, ty| {
        let pattern = call.arg::<Text>(0)?;
        let compiled = recent.borrow_mut().compile(pattern.as_str(), call.budget())?;
        let bytes = compiled.most_bytes();
        Ok(ty.record([pattern.to_value()?, field_type(ty, 1)?.shared_handle(compiled, bytes)?])?)
    });
    regex.add("escape", |call| call.give(regex::escape(call.arg(0)?)));

    let mut add = |name, search: for<'vm> fn(&Call<'vm>, &Regex, &str) -> Result<Value<'vm>, Trap>| {
        regex.add(name, move |call| {
            let (compiled, text) = (compiled(call.arg(0)?)?, call.arg::<&str>(1)?);
            call.budget().work_on_text(text.len().saturating_mul(compiled.slowness()))?;
            search(call, &compiled.regex, text)
        });
    };
    add("matches", |call, regex, text| call.give(regex.is_match(text)));
    add("find", |call, regex, text| call.give(regex.find(text).map(|found| found.as_str())));
    add("findAll", |call, regex, text| {
        pieces(call.result_type(), regex.find_iter(text).map(|found| found.as_str()))
    });
    add("split", |call, regex, text| pieces(call.result_type(), regex.split(text)));
    add("captures", |call, regex, text| {
        let mut search = Search::with_groups(regex, text);
        call.give(search.next().map(|_| strings(inner(call.result_type()), search.groups())).transpose()?)
    });
    add("namedCaptures", named_captures);
    add("locate", |call, regex, text| {
        call.give(located(inner(call.result_type()), regex, text).next().transpose()?)
    });
    add("locateAll", |call, regex, text| {
        let mut all = call.result_type().array(0)?;
        located(inner(call.result_type()), regex, text).try_for_each(|found| all.push(found?))?;
        Ok(all)
    });
    add("replace", |call, regex, text| {
        call.give(replace(call.budget(), regex, text, call.arg(2)?, usize::MAX)?)
    });
    add("replaceFirst", |call, regex, text| call.give(replace(call.budget(), regex, text, call.arg(2)?, 1)?));
}

fn compiled(record: ValueRef) -> Result<Arc<Compiled>, Trap> {
    let regex = record.fields().find_map(|(_, field)| field.shared());
    regex.ok_or_else(|| Trap::fault("this `Regex` has no pattern: make one with `regex.compile`"))
}

fn pieces<'vm, 't>(ty: Type<'vm>, found: impl Iterator<Item = &'t str>) -> Result<Value<'vm>, Trap> {
    let mut array = ty.array(0)?;
    for piece in found {
        ty.budget().work(WORK_PER_MATCH)?;
        array.push(piece)?;
    }
    Ok(array)
}

fn named_captures<'vm>(call: &Call<'vm>, regex: &Regex, text: &str) -> Result<Value<'vm>, Trap> {
    let Some(found) = regex.captures(text) else { return call.result_type().none() };
    let mut map = inner(call.result_type()).map()?;
    for (name, group) in regex.capture_names().zip(found.iter()).filter_map(|(name, group)| name.zip(group)) {
        map.insert(name, group.as_str())?;
    }
    call.give(Some(map))
}

/// The matches, as `Match` records.
fn located<'vm>(ty: Type<'vm>, regex: &Regex, text: &str) -> impl Iterator<Item = Result<Value<'vm>, Trap>> {
    let (mut bytes_done, mut end) = (0, 0);
    let mut search = Search::with_groups(regex, text);
    let mut record = move |whole: Match, search: &Search| {
        ty.budget().work(WORK_PER_MATCH)?;
        let before = end + text[bytes_done..whole.start()].chars().count();
        (bytes_done, end) = (whole.end(), before + whole.as_str().chars().count());
        ty.record([
            field_type(ty, 0)?.text(whole.as_str())?,
            field_type(ty, 1)?.make(before + 1)?,
            field_type(ty, 2)?.make(end)?,
            strings(field_type(ty, 3)?, search.groups())?,
        ])
    };
    std::iter::from_fn(move || search.next().map(|whole| record(whole, &search)))
}

fn replace(budget: Budget, regex: &Regex, text: &str, template: &str, limit: usize) -> Result<String, Trap> {
    let pieces = parse_template(regex, template)?;
    let names_group = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
    let mut search = if names_group { Search::with_groups(regex, text) } else { Search::new(regex, text) };
    let (mut replaced, mut done) = (String::new(), 0);
    for _ in 0..limit {
        let Some(found) = search.next() else { break };
        budget.work(WORK_PER_MATCH)?;
        append(budget, &mut replaced, &text[done..found.start()])?;
        for piece in &pieces {
            let text = match *piece {
                Piece::Text(text) => text,
                Piece::Group(0) => found.as_str(),
                Piece::Group(index) => search.group(index),
            };
            append(budget, &mut replaced, text)?;
        }
        done = found.end();
    }
    append(budget, &mut replaced, &text[done..])?;
    Ok(replaced)
}

enum Piece<'t> {
    Text(&'t str),
    Group(usize),
}

/// The crate's own templates turn an unknown group, and even `$1st`, into nothing.
fn parse_template<'t>(regex: &Regex, template: &'t str) -> Result<Vec<Piece<'t>>, Trap> {
    let (mut pieces, mut rest) = (Vec::new(), template);
    while let Some((text, after)) = rest.split_once('$') {
        pieces.push(Piece::Text(text));
        let (name, after) = group_name(after);
        if name.is_empty() {
            pieces.push(Piece::Text("$"));
            rest = after.strip_prefix('$').unwrap_or(after);
            continue;
        }
        let numbered = name.parse().ok().filter(|&index| index < regex.captures_len());
        let index = numbered.or_else(|| regex.capture_names().position(|known| known == Some(name)));
        pieces.push(Piece::Group(index.ok_or_else(|| {
            Trap::fault(format!("the pattern has no group {}; write `$$` for a dollar sign", excerpt(name)))
        })?));
        rest = after;
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}

/// The name at the start of the text, and what follows it.
fn group_name(text: &str) -> (&str, &str) {
    let braced = text.strip_prefix('{').and_then(|inside| inside.split_once('}'));
    braced.filter(|(name, _)| !name.is_empty()).unwrap_or_else(|| {
        let end = match text.starts_with(|first: char| first.is_ascii_digit()) {
            true => text.find(|next: char| !next.is_ascii_digit()),
            false => text.find(|next: char| !next.is_alphanumeric() && next != '_'),
        };
        text.split_at(end.unwrap_or(text.len()))
    })
}
