//! Changes a project file's dependencies, and leaves its comments, layout and encoding alone.

use dargon_system::encoding;
use toml_edit::{DocumentMut, InlineTable, Item, Table, TableLike, Value};

use super::{Manifest, Origin, Section, Wanted};
use crate::{Error, Result};

/// The text with a dependency added, or replaced where it stands.
pub fn with_dependency(manifest: &Manifest, section: Section, name: &str, wanted: &Wanted) -> Result<String> {
    let (mut document, key, text) = (document(manifest)?, section.key(), manifest.source.text().trim_end());
    let Some(lines) = document.get(key) else {
        return Ok(format!("{text}\n\n[{key}]\n{}", line(name, wanted)));
    };
    // Comments at the end of the file stay above a line that is added there.
    if lines.as_table().is_some_and(Table::is_empty)
        && last_position(lines) == last_position(document.as_item())
    {
        return Ok(format!("{text}\n{}", line(name, wanted)));
    }
    let section = dependencies(&mut document, section)?;
    let mut new = written(wanted);
    match section.get_mut(name) {
        Some(Item::Value(old)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        Some(Item::Table(old)) => {
            let keys = keys(wanted);
            old.retain(|key, _| keys.contains_key(key));
            for (key, mut value) in keys {
                *value.decor_mut() =
                    old.get(&key).and_then(Item::as_value).map(Value::decor).cloned().unwrap_or_default();
                old[&*key] = Item::Value(value);
            }
        }
        _ => _ = section.insert(name, Item::Value(new)),
    }
    Ok(document.to_string())
}

/// The text without a dependency. Comments on the lines above it stay, as they may head a group.
pub fn without_dependency(manifest: &Manifest, section: Section, name: &str) -> Result<String> {
    let text = manifest.source.text();
    let parsed = toml_edit::Document::parse(text).map_err(|error| Error::new(error.message()))?;
    let lines = parsed.get(section.key()).and_then(Item::as_table);
    if let Some((key, Item::Value(value))) = lines.and_then(|lines| lines.get_key_value(name))
        && let (Some(key), Some(value)) = (key.span(), value.span())
    {
        let start = text[..key.start].rfind('\n').map_or(0, |newline| newline + 1);
        let end = text[value.end..].find('\n').map_or(text.len(), |newline| value.end + newline + 1);
        return Ok([&text[..start], &text[end..]].concat());
    }
    let mut document = document(manifest)?;
    dependencies(&mut document, section)?.remove(name);
    Ok(document.to_string())
}

/// Text as the bytes of a file with the byte order mark and the line ends of `original`.
pub(crate) fn encoded_like(original: &[u8], text: &str) -> Vec<u8> {
    let (encoding, mark) = encoding::of_text(original, None);
    let uses_crlf = encoding::decode_lossy(original, None).contains('\r');
    let text = if uses_crlf { text.replace('\n', "\r\n") } else { text.into() };
    let bytes =
        encoding::encode(&text, encoding).expect("a mark stands for Unicode, which has every character");
    [mark, &bytes].concat()
}

fn document(manifest: &Manifest) -> Result<DocumentMut> {
    manifest.source.text().parse().map_err(|error: toml_edit::TomlError| Error::new(error.message()))
}

fn dependencies(document: &mut DocumentMut, section: Section) -> Result<&mut dyn TableLike> {
    let lines = document.get_mut(section.key()).and_then(Item::as_table_like_mut);
    lines.ok_or_else(|| Error::new(format!("the project file has no `[{}]` section", section.key())))
}

/// Of a table's heading and those of the tables in it.
fn last_position(item: &Item) -> Option<isize> {
    let table = item.as_table()?;
    table.iter().map(|(_, inner)| last_position(inner)).fold(table.position(), Option::max)
}

fn line(name: &str, wanted: &Wanted) -> String {
    format!("{} = {}\n", toml_edit::Key::new(name), written(wanted))
}

fn written(wanted: &Wanted) -> Value {
    match (&wanted.origin, &wanted.range) {
        (Origin::Folders, range) => range.as_deref().unwrap_or("*").into(),
        _ => keys(wanted).into(),
    }
}

fn keys(wanted: &Wanted) -> InlineTable {
    let mut keys = Vec::new();
    match &wanted.origin {
        Origin::Folders if wanted.range.is_none() => keys.push(("version", "*".into())),
        Origin::Folders => {}
        Origin::Path(path) => keys.push(("path", path.to_string_lossy().into_owned())),
        Origin::Git(url, pin) => {
            keys.extend(wanted.beside.iter().map(|path| ("path", path.to_string_lossy().into_owned())));
            keys.push(("git", url.to_string()));
            keys.extend(pin.iter().map(|pin| pin.written()).map(|(key, name)| (key, name.to_string())));
        }
    }
    keys.extend(wanted.range.iter().map(|range| ("version", range.to_string())));
    keys.into_iter().collect()
}
