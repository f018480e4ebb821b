//! Tags. YAML's own are obeyed. Any other, such as `!Ref` or `!include`, changes what its value means in a way
//! that only its own program knows, so it is refused.

use std::borrow::Cow;

use granit_parser::Tag;

use crate::natives::excerpt;
use crate::natives::tree::{Kind, plain};

pub fn scalar<'t>(tag: &Tag, text: Cow<'t, str>) -> Result<Kind<'t>, String> {
    let name = standard(tag)?;
    let number = || plain::number(&text, false).map(|number| number.map(Cow::into_owned));
    let kind = match &*name {
        "" | "str" => return Ok(Kind::Text(text)),
        "timestamp" => return Ok(Kind::Date(text)),
        "null" => plain::is_null(&text).then_some(Kind::Null),
        "bool" => plain::truth(&text, false).map(Kind::Bool),
        "int" => number()?.filter(|it| plain::is_integer(it)).map(|it| Kind::Number(it.into())),
        "float" => {
            number()?.map(|it| Kind::Number(if plain::is_integer(&it) { it + ".0" } else { it }.into()))
        }
        _ => return Err(unknown(tag)),
    };
    kind.ok_or_else(|| format!("{} is not a `!!{name}`", excerpt(&text)))
}

/// For a sequence or a mapping, which may have the one tag that says so.
pub fn expect(tag: Option<&Tag>, name: &str) -> Result<(), String> {
    match tag {
        Some(tag) if !["", name].contains(&&*standard(tag)?) => Err(unknown(tag)),
        _ => Ok(()),
    }
}

/// Its name among YAML's own; empty for a bare `!`, which only keeps a scalar from being resolved.
fn standard(tag: &Tag) -> Result<Cow<'_, str>, String> {
    let bare = (tag.original() == "!").then_some("".into());
    bare.or_else(|| tag.suffix_in_namespace("tag:yaml.org,2002:")).ok_or_else(|| unknown(tag))
}

fn unknown(tag: &Tag) -> String {
    format!(
        "the tag {} cannot be read here; text that starts with `!` needs quotes",
        excerpt(&tag.original())
    )
}
