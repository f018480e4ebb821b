//! From a tree to TOML 1.0, which every reader knows.

use dargon_vm::{Budget, Trap};

use crate::natives::decode::{key_step, place, with_room};
use crate::natives::tree::{Entry, Kind, Node, quoted};
use crate::natives::{Failure, append};

pub fn write(root: &Node, budget: Budget) -> Result<String, Failure> {
    let Kind::Table(entries) = &root.kind else {
        return Err(Failure::new(
            "toml.mismatch",
            "cannot encode this as TOML, which has a record or a map at the top",
        ));
    };
    if let Some(path) = find_null(root) {
        let cause = "TOML has no `none`, and only a record's field whose default is `none` can be left out";
        return Err(Failure::new(
            "toml.mismatch",
            format!("cannot encode this as TOML: {}{cause}", place(&path)),
        ));
    }
    let mut writer = Writer { budget, text: String::new() };
    writer.table(entries, "")?;
    Ok(writer.text)
}

/// The path to the first null, innermost step first.
fn find_null(node: &Node) -> Option<Vec<String>> {
    let (mut path, step) = with_room(|| match &node.kind {
        Kind::Array(elements) => {
            elements.iter().zip(1..).find_map(|(it, at)| Some((find_null(it)?, Some(format!("[{at}]")))))
        }
        Kind::Table(entries) => {
            entries.iter().find_map(|(key, it)| Some((find_null(it)?, Some(key_step(key.text())))))
        }
        other => matches!(other, Kind::Null).then_some((Vec::new(), None)),
    })?;
    path.extend(step);
    Some(path)
}

struct Writer<'a> {
    budget: Budget<'a>,
    text: String,
}

impl Writer<'_> {
    /// `path` is its dotted key, with a dot after it.
    fn table(&mut self, entries: &[Entry], path: &str) -> Result<(), Trap> {
        // Whatever follows a header belongs to it, so the plain values come first.
        for (key, value) in entries.iter().filter(|(_, value)| !is_section(value)) {
            self.pair(key, value)?;
            self.put("\n")?;
        }
        for (key, value) in entries.iter().filter(|(_, value)| is_section(value)) {
            let path = format!("{path}{}", spelled(key));
            let (tables, brackets) = match &value.kind {
                Kind::Array(tables) => (&tables[..], ["[[", "]]\n"]),
                _ => (std::slice::from_ref(value), ["[", "]\n"]),
            };
            for table in tables {
                let Kind::Table(entries) = &table.kind else { continue };
                let has_only_sections = !entries.is_empty() && entries.iter().all(|(_, it)| is_section(it));
                if brackets[0] == "[[" || !has_only_sections {
                    let gap = if self.text.is_empty() { "" } else { "\n" };
                    self.put(&[gap, brackets[0], &path, brackets[1]].concat())?;
                }
                with_room(|| self.table(entries, &format!("{path}.")))?;
            }
        }
        Ok(())
    }

    fn pair(&mut self, key: &Node, value: &Node) -> Result<(), Trap> {
        self.put(&(spelled(key) + " = "))?;
        self.inline(value)
    }

    fn inline(&mut self, value: &Node) -> Result<(), Trap> {
        match &value.kind {
            Kind::Text(text) => self.put(&quoted(text)),
            Kind::Number(number) if number == "NaN" => self.put("nan"),
            Kind::Array(elements) => {
                self.put("[")?;
                for (index, element) in elements.iter().enumerate() {
                    self.put(if index > 0 { ", " } else { "" })?;
                    with_room(|| self.inline(element))?;
                }
                self.put("]")
            }
            Kind::Table(entries) if entries.is_empty() => self.put("{}"),
            Kind::Table(entries) => {
                for (index, (key, value)) in entries.iter().enumerate() {
                    self.put(if index > 0 { ", " } else { "{ " })?;
                    with_room(|| self.pair(key, value))?;
                }
                self.put(" }")
            }
            _ => self.put(value.text()),
        }
    }

    fn put(&mut self, text: &str) -> Result<(), Trap> {
        append(self.budget, &mut self.text, text)
    }
}

/// Whether it is written under headers.
fn is_section(value: &Node) -> bool {
    let is_table = |node: &Node| matches!(node.kind, Kind::Table(_));
    match &value.kind {
        Kind::Array(elements) => !elements.is_empty() && elements.iter().all(is_table),
        _ => is_table(value),
    }
}

fn spelled(key: &Node) -> String {
    let text = key.text();
    let is_bare =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { text.into() } else { quoted(text) }
}
