mod parse;
mod tags;
mod write;

use dargon_vm::{Call, Natives, ValueRef};

use self::parse::documents;
use super::keys::KeyStyle;
use super::tree::{self, Document, Format, Kind, Node};
use super::{Failure, Module, append, inner};

static YAML: Format = Format {
    module: "yaml",
    name: "YAML",
    array_noun: "a sequence",
    table_noun: "a mapping",
    max_depth: 200,
    has_typed_keys: true,
    has_null: true,
};

pub fn register(natives: &mut Natives) {
    let mut yaml = Module(natives, "yaml", &[]);
    yaml.add_fallible("decode", |call, ty| {
        let document = Document::new(&YAML, call.arg(0)?);
        match &documents(document, call.budget())?[..] {
            [] => document.decode(&Node::new(0, Kind::Plain("".into())), ty, call.arg(1)?),
            [only] => document.decode(only, ty, call.arg(1)?),
            [_, second, ..] => Err(document
                .mismatch(second.offset, "a second document starts here; `yaml.decodeAll` reads several")),
        }
    });
    yaml.add_fallible("decodeAll", |call, ty| {
        let (document, mut all) = (Document::new(&YAML, call.arg(0)?), ty.array(0)?);
        for root in documents(document, call.budget())? {
            all.push(document.decode(&root, inner(ty), call.arg(1)?)?)?;
        }
        Ok(all)
    });
    yaml.add("encode", |call| call.give(encode(call).map_err(tree::into_fault)?));
    yaml.add_fallible("tryEncode", |call, ty| Ok(ty.text(&encode(call)?)?));
    yaml.add("encodeAll", |call| {
        let (mut text, keys) = (String::new(), KeyStyle::of_argument(call, 1)?);
        for value in call.arg::<ValueRef>(0)?.elements() {
            append(call.budget(), &mut text, "---\n")?;
            write::write(
                &tree::build(&YAML, value, keys).map_err(tree::into_fault)?,
                &mut text,
                call.budget(),
            )?;
        }
        call.give(text)
    });
}

fn encode(call: &Call) -> Result<String, Failure> {
    let (root, mut text) =
        (tree::build(&YAML, call.arg(0)?, KeyStyle::of_argument(call, 1)?)?, String::new());
    write::write(&root, &mut text, call.budget())?;
    Ok(text)
}
