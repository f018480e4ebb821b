//! From the bytes of a source file or a settings file to its text.

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::source::{FileId, Source};
use dargon_system::encoding::Decoder;

/// Reads UTF-8, or UTF-16 with a byte order mark.
///
/// Anything else gives an error, along with enough readable text to show where it is.
/// That text is not to be compiled.
pub fn decode_source(id: FileId, path: impl Into<String>, bytes: &[u8]) -> (Source, Option<Diagnostic>) {
    let mut text = String::new();
    let decoded = Decoder::new(None).decode(bytes, true, &mut text);
    let Err(malformed) = decoded else {
        text.shrink_to_fit();
        return (Source::new(id, path, text), None);
    };
    let source = Source::new(id, path, text + "\u{FFFD}");
    let end = source.text().len();
    let problem = format!("this is not {} text", malformed.encoding.name());
    let error = Diagnostic::new(Kind::Project, source.span(end - '\u{FFFD}'.len_utf8()..end), problem).help(
        "the file may be in an older encoding such as Latin-1 or Windows-1252; \
         most editors offer UTF-8 under \"Save as\"",
    );
    (source, Some(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_read_the_same_however_they_were_saved() {
        let saved = "\u{FEFF}f(\"é🐉\");\r\ng();\r\n";
        let wide = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [saved.as_bytes().to_vec(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            let (source, error) = decode_source(FileId(0), "a.dg", &bytes);
            assert_eq!((source.text(), error), ("f(\"é🐉\");\ng();\n", None));
        }
    }

    #[test]
    fn bytes_that_are_not_text_are_shown_on_their_line() {
        for (bytes, message, line) in [
            (&b"f();\r\nf(\"\xE9\");"[..], "this is not UTF-8 text", 2),
            (b"\xFF\xFEf\0\n\0(", "this is not UTF-16LE text", 2),
            (b"\x89PNG\0", "this is not UTF-8 text", 1),
        ] {
            let (source, Some(error)) = decode_source(FileId(0), "a.dg", bytes) else { panic!("{message}") };
            assert_eq!((&*error.message, source.location(error.span().start).line), (message, line));
        }
    }
}
