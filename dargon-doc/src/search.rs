//! The list that `assets/search.js` searches. It is a script, since a page in a folder cannot fetch JSON.

use crate::markdown::summary;
use crate::outline::Outline;
use crate::{Subject, page};
use dargon_compiler::doc_comment::Comment;
use serde_json::json;

pub fn index(outline: &Outline, subject: &Subject) -> String {
    let mut entries = Vec::new();
    let mut add = |name: String, kind: &str, address: String, text: &str| {
        entries.push(json!({ "name": name, "kind": kind, "address": address, "summary": summary(text) }));
    };
    for module in outline.modules.values() {
        add(module.title().into(), "module", module.file.clone(), &module.comment.text);
        for item in &module.items {
            let (name, address) = (item.header.symbol.to_string(), module.address_of(item));
            let kind = if item.keyword() == "enum" { "member" } else { "field" };
            for (member, doc) in item.members() {
                add(format!("{name}.{member}"), kind, address.clone(), &Comment::parse(doc).text);
            }
            add(name, item.keyword(), address, &item.comment.text);
        }
    }
    for function in subject.built_ins {
        add(
            function.name.clone(),
            "fun",
            format!("{}#{}", page::BUILT_INS_FILE, function.name),
            &function.doc,
        );
    }
    format!("var searchIndex = {};\n", serde_json::Value::from(entries).to_string().replace('<', "\\u003c"))
}
