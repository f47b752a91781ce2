//! Text as people save it.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use std::borrow::Cow;

/// Decodes by the byte-order mark, else as UTF-16 if every other byte is 0, else as UTF-8, else in
/// the likeliest code page. Numbers and dates are the same in all of those; only labels may differ.
/// Also gives the name of the encoding.
pub fn decode<'a>(
    bytes: &'a [u8],
    stated: Option<&'static Encoding>,
) -> (Cow<'a, str>, &'static str) {
    let head = &bytes[..bytes.len().min(200)];
    let zeros = |from| head.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    let encoding = stated.unwrap_or_else(|| match () {
        () if zeros(1) * 3 > head.len() => UTF_16LE,
        () if zeros(0) * 3 > head.len() => UTF_16BE,
        () if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        () => guess(bytes),
    });
    let (text, used, _) = encoding.decode(bytes);
    (text, used.name())
}

/// The encoding of bytes that are not valid UTF-8.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let (mut sound, mut broken) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += chunk.invalid().len();
    }
    if sound > 4 * broken {
        return encoding_rs::UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in
        bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| !line.is_ascii()).take(2000)
    {
        detector.feed(&line[..line.len().min(2000)], false);
    }
    detector.guess(None, Utf8Detection::Deny)
}
