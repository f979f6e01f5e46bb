//! Files as people save them, and as crashes leave them.

use encoding_rs::WINDOWS_1252;

use super::formats::{gzip, zstd};
use super::*;

const CLEAN: &str = "T1|w(größe)|C:\\my café\\a.c:1\nT2|r(größe)|C:\\my café\\a.c:2\n";

#[test]
fn a_code_page_is_read_and_named() {
    let (first, second) = CLEAN.split_at(CLEAN.find("T2").unwrap());
    let mixed = [&WINDOWS_1252.encode(first).0, second.as_bytes()].concat();
    for saved in [WINDOWS_1252.encode(CLEAN).0.into(), mixed] {
        let trace = read(saved);
        assert_eq!((&*converted(&trace), trace.variable_count()), (CLEAN, 1));
        assert_eq!(
            trace.warnings(),
            ["the trace is not UTF-8, and is read as windows-1252"]
        );
        assert!(trace.is_exact());
    }
}

#[test]
fn invisible_characters_make_no_new_names() {
    let saved = CLEAN
        .replace("T2|", "\u{feff}T2\u{a0}|")
        .replace(":2\n", ":2\u{200b}\n\x1a");
    assert_eq!(converted(&read(saved)), CLEAN);
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let utf32 = "\u{feff}T1"
        .chars()
        .flat_map(|c| u32::from(c).to_le_bytes());
    let mut damaged = gzip(CLEAN.as_bytes());
    let checksum = damaged.len() - 8;
    damaged[checksum] ^= 1;
    for (content, cause) in [
        (Vec::from_iter(utf32), "UTF-32"),
        (b"PK\x03\x04\0\0".to_vec(), "zip archive"),
        (b"\xfd7zXZ\0".to_vec(), "xz -dc"),
        (gzip(&zstd(CLEAN.as_bytes())), "compressed twice"),
        (damaged, "cannot decompress the gzip data"),
        (gzip(CLEAN.as_bytes())[..12].to_vec(), "cut short"),
    ] {
        let error = error(content);
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_last_record_cut_anywhere_is_dropped_with_a_warning() {
    let (start, last) = ("A|w(x)|src/a.c:1\nB|w(x)|src/a.c:2\n", "C|arw(x)|src/a.c:3");
    let warning = ["1 record cut short, at line 3"];
    for kept in 1..last.len() {
        let trace = check(&format!("{start}{}", &last[..kept]), &[(1, 2)], &warning);
        assert!(!trace.is_exact() && trace.thread_count() == 2);
    }
    check(&format!("{start}{last}\0\0\0\0"), &[(1, 2)], &warning);
    check(&format!("{start}{last}"), &[(1, 2), (1, 3), (2, 3)], &[]);
    assert!(error(format!("{start}C|frob(x")).contains("too few fields"));
    assert!(error(format!("{start}C|frob(x)|1")).contains("unknown operation"));
    assert!(error("hello").contains("too few fields"));
}

#[test]
fn compressed_data_that_breaks_off_gives_its_whole_records() {
    let text = String::from_iter((0..60_000).map(|n| format!("T|w(x{n})|a.c:{}\n", n + 1)));
    for packed in [gzip(text.as_bytes()), zstd(text.as_bytes())] {
        let trace = read(&packed[..packed.len() * 3 / 4]);
        let output = converted(&trace);
        let (_mark, records) = output.split_once('\n').unwrap();
        assert!(trace.len() > 10_000 && text.starts_with(records));
        assert!(trace.warnings()[0].contains("cut short") && !trace.is_exact());
    }
}

#[test]
fn locations_files_take_any_separator() {
    let place = |content: &[u8]| {
        let trace = Trace::from_bytes(b"A|w(x)|7\n", content, Reading::default())?;
        Ok::<_, ReadError>(converted(&trace))
    };
    let utf16 = "\u{feff}7 my café,1.c:3:9\r\n".encode_utf16();
    for saved in [
        "7 my café,1.c:3:9".into(),
        "id\tlocation\r\n\r\n7\tmy café,1.c:3:9\r\n".into(),
        "\u{feff}7,my café,1.c:3:9\n,\n".into(),
        "# ids\r7 ; my café,1.c:3:9;\r".into(),
        "ID,File,Line,Column\n\"7\",\"my café,1.c\",3,9\n".into(),
        b"7, my caf\xe9,1.c:3:9\n".to_vec(),
        Vec::from_iter(utf16.flat_map(u16::to_be_bytes)),
    ] {
        assert_eq!(place(&saved).unwrap(), "A|w(x)|my café,1.c:3:9\n");
    }
    for wrong in [
        "7\n",
        "7 a.c\n",
        "a.c:3\n",
        "7 a.c:0\n",
        "7 #a.c:1\n",
        "7 a.c:1\nid place\n",
    ] {
        assert!(
            place(wrong.as_bytes())
                .unwrap_err()
                .to_string()
                .contains("expected an id")
        );
    }
}

#[test]
fn a_file_that_is_still_being_written_shows_it_in_every_format() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let is_finished = |content: &[u8]| {
        std::fs::write(&file, content).unwrap();
        looks_finished(file.path())
    };
    let utf16 = Vec::from_iter(CLEAN.encode_utf16().flat_map(u16::to_le_bytes));
    let (text, binary) = (CLEAN.as_bytes(), binary::file(1, &[[0, 3, 0, 0]]));
    for whole in [text.to_vec(), utf16, binary, gzip(text), zstd(text)] {
        assert!(is_finished(&whole) && !is_finished(&whole[..whole.len() - 4]));
    }
    assert!(is_finished(include_bytes!(
        "../../../tests/record/version-1.trace"
    )));
    assert!(!is_finished(b""));
}

#[test]
fn a_locations_file_that_fits_no_id_is_reported() {
    let trace = Trace::from_bytes(b"A|w(x)|7\n", b"7.0,a.c:1\n", Reading::default());
    assert!(trace.unwrap().warnings()[0].contains("has none of the trace's ids"));
}

#[test]
fn a_comment_marks_a_trace_as_incomplete_through_every_conversion() {
    let records = short("A:w(x) B:w(x)");
    let once = converted(&read(format!("{records}A|w(")));
    let reason = "its source had 1 record cut short";
    assert_eq!(once, format!("# racelens: incomplete: {reason}\n{records}"));
    let warning = format!("the trace is marked as incomplete: {reason}");
    let trace = check(&once, &[(1, 2)], &[&warning]);
    assert!(!trace.is_exact());
    assert_eq!(converted(&trace), once);

    for (comment, is_mark) in [
        ("\u{feff}# racelens: incomplete: buffer full\r\n", true),
        ("  #RaceLens : Incomplete\n", true),
        ("# incomplete\n", false),
        ("# not racelens: incomplete\n", false),
    ] {
        for text in [format!("{comment}{records}"), format!("{records}{comment}")] {
            assert_eq!(read(&text).is_exact(), !is_mark, "{text}");
        }
    }
}
