//! Fills `fuzz/corpus/` with first inputs for each target, from the repository's own files.

use std::path::Path;
use std::{fs, io};

use dargon_compiler::source::{FileId, Source};
use dargon_tests::{compile, discover, hostile};

/// Longer inputs would slow the fuzzer more than they teach it.
const MAX_BYTES: usize = 4096;

fn main() -> io::Result<()> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in the repository");
    let add = |target: &str, number: usize, bytes: &[u8]| {
        let folder = repository.join("fuzz/corpus").join(target);
        fs::create_dir_all(&folder)?;
        if bytes.len() <= MAX_BYTES {
            fs::write(folder.join(format!("first-{number}")), bytes)
        } else {
            Ok(())
        }
    };
    for (number, case) in discover(repository).iter().enumerate() {
        let text = case.source.trim_start();
        let code: Vec<&str> = text.lines().flat_map(|line| line.split("# ").next()).collect();
        add("source", number, code.join("\n").as_bytes())?;
        add("formatter", number, text.as_bytes())?;
        if let Some(module) = compile(&Source::new(FileId(0), "a.dg", text)).module {
            add("module", number, &hostile::module_input(&dgm_format::encode_file(&[module])))?;
        }
    }
    // These are the only inputs in format 1, and the only ones with dependencies, so they are kept at any size.
    for (number, sample) in ["books.dgm", "books/modules/ledger-1.0.0.dgm", "tour.dgm"].iter().enumerate() {
        let file = fs::read(repository.join("dargon-cli/tests/format-1").join(sample))?;
        let mut modules = dgm_format::decode_file(&file).map_err(io::Error::other)?;
        // Of the tour, just the language: the rest is long, and needs what the sandbox refuses.
        modules.truncate(2);
        for (format, file) in [(1, file), (2, dgm_format::encode_file(&modules))] {
            let path = repository.join(format!("fuzz/corpus/module/format-{format}-{number}"));
            fs::write(path, hostile::module_input(&file))?;
        }
    }
    let manual = fs::read_to_string(repository.join("docs/projects/project-file.md"))?;
    for (number, example) in
        manual.split("```toml\n").skip(1).flat_map(|rest| rest.split("```").next()).enumerate()
    {
        add("project", number, example.as_bytes())?;
    }
    Ok(())
}
