//! `dargon check --fix`: writes the safe suggestions into the files.

use std::path::{Path, PathBuf};

use dargon_compiler::Package;
use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::query::Analysis;
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::with_deep_stack;
use dargon_project::{Error, Input, Options, Suite, Unit, decode_source, read, shown, write};
use dargon_system::encoding;
use similar::{Algorithm, DiffTag, capture_diff_slices};

use crate::report;

/// Mends the files that each input names, and never those of a dependency. Warnings of the `allowed` kinds stay.
pub fn mend_all(inputs: &[Option<PathBuf>], allowed: &[Kind], options: &Options) -> Vec<Result<(), Error>> {
    let attempt = |input: &Option<PathBuf>| mend(input.as_deref(), allowed, options);
    let mut outcomes = Vec::from_iter(inputs.iter().map(attempt));
    // A member of a workspace cannot be checked until those that it depends on are mended.
    let mut failures = inputs.len();
    while let left @ 1.. = outcomes.iter().filter(|it| it.is_err()).count()
        && left < std::mem::replace(&mut failures, left)
    {
        for (outcome, input) in outcomes.iter_mut().zip(inputs).filter(|it| it.0.is_err()) {
            *outcome = attempt(input);
        }
    }
    outcomes
}

fn mend(input: Option<&Path>, allowed: &[Kind], options: &Options) -> Result<(), Error> {
    if let Some(path) =
        input.filter(|&path| path == "-" || (path.exists() && !path.is_file() && !path.is_dir()))
    {
        return Err(Error::new(format!("`--fix` changes files, and `{}` is not one", shown(path))));
    }
    // A mended `include` can bring in another file, so the input is loaded again until no file is new.
    let mut known_files = 0;
    loop {
        let suite = Suite::load(input, options)?;
        let Input::Sources(unit) = &suite.input else { return Ok(()) };
        let sources = &unit.sources;
        if sources.is_homeless {
            return Err(Error::new("`--fix` changes files, and this input is a stream"));
        }
        let has_news = sources.files.len() > std::mem::replace(&mut known_files, sources.files.len());
        if !has_news || !mend_program(unit, |path| suite.covers(path), allowed, options)? {
            let others = sources.other_entries.iter().map(|id| sources.files[id.0 as usize].path());
            let mut named = others.filter(|path| suite.covers(path));
            return named.try_for_each(|path| mend(Some(&sources.folder.join(path)), allowed, options));
        }
    }
}

/// Changes only the files whose paths are named, and tells whether it has changed any.
fn mend_program(
    unit: &Unit,
    is_named: impl Fn(&str) -> bool,
    allowed: &[Kind],
    options: &Options,
) -> Result<bool, Error> {
    let (compiler, package) = unit.for_checking(options)?;
    let package = renumbered(package);
    let originals = package.sources.clone();
    let is_named = Vec::from_iter(originals.iter().map(|file| is_named(file.path())));
    let is_wanted = |found: &Diagnostic| {
        !allowed.contains(&found.kind)
            && found.suggestion.as_ref().is_some_and(|it| is_named[it.span.file.0 as usize])
    };
    let (counts, mended) = with_deep_stack(move || {
        let mut analysis = Analysis::new(compiler, package);
        (analysis.fix(is_wanted), analysis.sources().to_vec())
    });
    for ((old, new), &count) in originals.iter().zip(&mended).zip(&counts).filter(|&(_, &count)| count > 0) {
        let path = unit.sources.folder.join(old.path());
        save(&path, old, new.text())?;
        let noun = if count == 1 { "problem" } else { "problems" };
        report::say(&format!("Fixed {count} {noun} in {}", shown(&path)));
    }
    Ok(counts.iter().any(|&count| count > 0))
}

/// An analysis needs each file's id to be its position, and the entries of other programs leave gaps.
fn renumbered(package: Package) -> Package {
    let numbered = || (0..).map(FileId).zip(&package.sources);
    let entry = numbered().find(|(_, file)| Some(file.id()) == package.entry).map(|(id, _)| id);
    let sources = numbered().map(|(id, file)| Source::new(id, file.path(), file.text())).collect();
    Package { sources, entry, ..package }
}

/// Replaces a file in one step, in the encoding and with the byte order mark that it has.
fn save(path: &Path, old: &Source, new: &str) -> Result<(), Error> {
    let bytes = read(path)?;
    if decode_source(old.id(), old.path(), &bytes).0.text() != old.text() {
        return Err(Error::new(format!(
            "{} has changed while it was being checked, so it is left alone",
            shown(path)
        )));
    }
    let (encoding, mark) = encoding::of_text(&bytes, None);
    let text = with_line_endings_of(&encoding::decode_lossy(&bytes, None), new);
    let encoded = encoding::encode(&text, encoding).expect("UTF-8 and UTF-16 have every character");
    write(path, &[mark, &encoded].concat())
}

/// Each line of `new` ends as it did in `saved`, or as the line does whose place it takes.
fn with_line_endings_of(saved: &str, new: &str) -> String {
    let (old_lines, endings): (Vec<_>, Vec<_>) = lines(saved).unzip();
    let new_lines = Vec::from_iter(new.split('\n'));
    // The last line has no ending of its own to pass on.
    let ending = |line: usize| {
        endings[..endings.len() - 1].get(line.min(endings.len().saturating_sub(2))).map_or("\n", |it| it)
    };
    let mut text = String::with_capacity(saved.len());
    for change in capture_diff_slices(Algorithm::Patience, &old_lines, &new_lines) {
        let (tag, old, new) = change.as_tag_tuple();
        for (step, line) in new.enumerate() {
            let model = old.start + if tag == DiffTag::Insert { 0 } else { step.min(old.len() - 1) };
            text.extend([new_lines[line], if line + 1 < new_lines.len() { ending(model) } else { "" }]);
        }
    }
    text
}

/// Each line with its ending, which is empty for the last one.
fn lines(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some(end) = text.find(['\r', '\n']) else { return Some((text, "")) };
        let next = end + if text[end..].starts_with("\r\n") { 2 } else { 1 };
        rest = Some(&text[next..]);
        Some((&text[..end], &text[end..next]))
    })
}
