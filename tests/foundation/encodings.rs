//! Each way to save a text file gives the text that it gave in every release.

use cake_console::base::files;

fn read(bytes: &[u8]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.yml");
    files::write_atomically(&path, bytes).unwrap();
    let source = files::read(&path, folder.path()).map_err(|error| error.message().to_owned())?;
    assert_eq!(source.name(), "a.yml");
    Ok(source.text().to_owned())
}

#[test]
fn unicode_is_read_with_any_mark_and_line_ends() {
    let clean = "name: café € 🎂\nb: 1\n";
    for end in ["\n", "\r\n", "\r"] {
        let marked = |marks: usize| "\u{FEFF}".repeat(marks) + &clean.replace('\n', end);
        for marks in [0, 1] {
            assert_eq!(read(marked(marks).as_bytes()).unwrap(), clean);
        }
        // A converter adds a second mark to a file that has one.
        for marks in [0, 1, 2] {
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(read(&marked(marks).encode_utf16().flat_map(unit).collect::<Vec<_>>()).unwrap(), clean);
            }
        }
    }
    assert_eq!(read(b"").unwrap(), "");
}

#[test]
fn any_other_file_is_read_as_windows_1252() {
    let from_0x80 = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ".chars().chain('\u{A0}'..='ÿ');
    for (byte, letter) in (0x80..=0xFF).zip(from_0x80) {
        assert_eq!(read(&[b'a', byte, b'z']).unwrap(), format!("a{letter}z"));
    }
    // A detector would take these bytes for Cyrillic.
    assert_eq!(read(b"title: \xEF\xF0\xE8\xE2\xE5\xF2 \xEC\xE8\xF0").unwrap(), "title: ïðèâåò ìèð");
}

#[test]
fn a_file_that_is_in_no_one_encoding_is_refused() {
    for (bytes, why) in [
        (&b"caf\xC3\xA9 caf\xE9"[..], "it mixes UTF-8 with another encoding"),
        (b"\xEF\xBB\xBFcaf\xE9", "it mixes UTF-8 with another encoding"),
        (b"\xFF\xFEa\0b", "it is damaged UTF-16"),
        (b"\xFF\xFE\x3C\xD8a\0", "it is damaged UTF-16"),
        (b"ab\0c", "it is not a text file"),
    ] {
        assert_eq!(read(bytes).unwrap_err(), format!("cannot read a.yml: {why}"));
    }
}
