mod parse;
mod write;

use dargon_vm::{Call, Natives};

use super::keys::KeyStyle;
use super::tree::{self, Document, Format};
use super::{Failure, Module};

static TOML: Format = Format {
    module: "toml",
    name: "TOML",
    array_noun: "an array",
    table_noun: "a table",
    // What the toml crate reads, however the levels are written.
    max_depth: 80,
    has_typed_keys: false,
    has_null: false,
};

pub fn register(natives: &mut Natives) {
    let mut toml = Module(natives, "toml", &[]);
    toml.add_fallible("decode", |call, ty| {
        // The crate would keep the CRs in a string of several lines, which then depends on who saved the file.
        let text = call.arg::<&str>(0)?.replace("\r\n", "\n");
        let document = Document::new(&TOML, &text);
        document.decode(&parse::parse(document, call.budget())?, ty, call.arg(1)?)
    });
    toml.add("encode", |call| call.give(encode(call).map_err(tree::into_fault)?));
    toml.add_fallible("tryEncode", |call, ty| Ok(ty.text(&encode(call)?)?));
}

fn encode(call: &Call) -> Result<String, Failure> {
    write::write(&tree::build(&TOML, call.arg(0)?, KeyStyle::of_argument(call, 1)?)?, call.budget())
}
