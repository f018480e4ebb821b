use dgm_format::format2::{Section, join_sections, split_sections};
use dgm_format::*;

use crate::modules::{library, program};

#[test]
fn a_file_gives_back_its_modules() {
    let modules = [library().module(), program()];
    assert_eq!(decode_file(&encode_file(&modules)).unwrap(), modules);
    assert_eq!(encode_file(&modules), encode_file(&[library().module(), program()]));
}

#[test]
fn a_damaged_file_is_refused() {
    let bytes = encode_file(&[library().module()]);
    assert_eq!(decode_file(b"println(1);"), Err(FileError::NotAModule));
    for length in 4..bytes.len() {
        assert_eq!(decode_file(&bytes[..length]), Err(FileError::Truncated));
    }
    for position in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[position] ^= 0x10;
        assert!(decode_file(&damaged).is_err());
    }
    assert_eq!(decode_file(&[&bytes[..], &[0]].concat()), Err(FileError::Damaged));
    assert_eq!(decode_file(&[&bytes[..4], &[3], &bytes[5..]].concat()), Err(FileError::Newer { version: 3 }));
    assert_eq!(decode_file(&encode_file(&[])), Err(FileError::Damaged));
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_harmless() {
    const BODY: usize = 20;
    let bytes = encode_file(&[library().module(), program()]);
    let mut refused = 0;
    for position in BODY..bytes.len() {
        for value in [0, 1, 2, 13, 17, 18, 19, 22, 250, 252, 253, bytes[position].wrapping_add(1)] {
            let mut damaged = bytes.clone();
            damaged[position] = value;
            let checksum = crc32fast::hash(&damaged[BODY..]);
            damaged[BODY - 4..BODY].copy_from_slice(&checksum.to_le_bytes());
            let mut catalog = Catalog::default();
            for module in decode_file(&damaged).unwrap_or_default() {
                refused += usize::from(catalog.link(&module).is_err());
            }
            for (function, _) in catalog.functions.iter() {
                assert!(!catalog.disassemble(function).to_string().is_empty());
            }
        }
    }
    assert!(refused > bytes.len() / 2);
}

/// Reads the library back after a change to its sections.
fn with_sections(change: impl FnOnce(&mut Vec<Section>)) -> Result<Vec<Module>, FileError> {
    let file = encode_file(&[library().module()]);
    let mut modules = split_sections(split_header(&file).unwrap().1).unwrap();
    change(&mut modules[0]);
    decode_file(&with_header(2, &join_sections(&modules)))
}

#[test]
fn an_unknown_section_is_skipped_unless_it_is_required() {
    let with_unknown = |required| {
        with_sections(|sections| {
            sections.insert(1, Section { name: "novelty", required, content: vec![9; 300].into() })
        })
    };
    assert_eq!(with_unknown(false), Ok(vec![library().module()]));
    assert_eq!(
        with_unknown(true).unwrap_err().to_string(),
        "it needs a newer Dargon; this one cannot read its section `novelty`"
    );
}

#[test]
fn an_unknown_instruction_needs_a_newer_dargon() {
    let read = with_sections(|sections| {
        let functions = sections.iter_mut().find(|section| section.name == "functions").unwrap();
        // The last instruction is followed by the counts of the cleanups and of the imports.
        let last = functions.content.len() - 3;
        assert_eq!(Instruction::TABLE[usize::from(functions.content[last])].mnemonic, "ret");
        functions.content.to_mut()[last] = Instruction::TABLE.len() as u8;
    });
    assert_eq!(read, Err(FileError::NewerSection("functions".into())));
}

#[test]
fn a_module_links_without_its_optional_sections() {
    let stripped = with_sections(|sections| {
        assert!(sections.iter().any(|section| !section.required));
        sections.retain(|section| section.required);
    });
    Catalog::default().link(&stripped.unwrap()[0]).unwrap();
}

#[test]
fn sections_come_in_any_order_but_only_once() {
    assert_eq!(with_sections(|sections| sections.reverse()), Ok(vec![library().module()]));
    assert_eq!(with_sections(|sections| sections.push(sections[1].clone())), Err(FileError::Damaged));
    assert_eq!(with_sections(|sections| sections.clear()), Err(FileError::Damaged));
}
