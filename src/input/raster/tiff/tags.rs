//! Reads the tags of a decoder's current page. A tag that is present but unreadable is an error.

use crate::error::{Error, Result};
use crate::input::decoding::corrupt;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use tiff::TiffError;
use tiff::decoder::Limits;
use tiff::decoder::ifd::Value;
use tiff::tags::{Tag, ValueBuffer};

pub type Decoder<'a> = tiff::decoder::Decoder<Metered<'a>>;

/// A file of which only so many bytes may be read in all. Without that, many pages that share one
/// long tag would take time and memory in the square of the file's size.
pub struct Metered<'a> {
    file: Cursor<&'a [u8]>,
    bytes_left: usize,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        let left = self.bytes_left.checked_sub(length);
        self.bytes_left =
            left.ok_or_else(|| io::Error::other("its tags are far longer than the file"))?;
        Ok(length)
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// A decoder at the first page.
pub fn decoder(file: &[u8]) -> Result<Decoder<'_>> {
    // Some tags are read twice, and pages may share a palette.
    let bytes_left = file.len().saturating_mul(8).saturating_add(4 << 20);
    // No tag has more values than the file has bytes.
    let mut limits = Limits::default();
    limits.decoding_buffer_size =
        limits.decoding_buffer_size.min(file.len().saturating_mul(size_of::<Value>()));
    let decoder = Decoder::new(Metered { file: Cursor::new(file), bytes_left }).map_err(fault)?;
    Ok(decoder.with_limits(limits))
}

pub fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "is a kind of TIFF that cannot be read ({what}); save it in grey of 8 bits, with LZW, deflate or no compression"
    ))
}

pub fn fault(why: TiffError) -> Error {
    match why {
        TiffError::UnsupportedError(why) => unsupported(why),
        why => corrupt("TIFF", why),
    }
}

pub fn whole<T: TryFrom<u64>>(page: &mut Decoder, tag: Tag) -> Result<Option<T>> {
    page.find_tag_unsigned(tag).map_err(fault)
}

/// The whole numbers of a tag. The list is empty if the tag is absent.
pub fn wholes<T: TryFrom<u64>>(page: &mut Decoder, tag: Tag) -> Result<Vec<T>> {
    Ok(page.find_tag_unsigned_vec(tag).map_err(fault)?.unwrap_or_default())
}

/// The real numbers of a tag. The list is empty if the tag is absent.
pub fn reals(page: &mut Decoder, tag: Tag) -> Result<Vec<f64>> {
    let found = page.find_tag(tag).map_err(fault)?;
    found.map_or(Ok(Vec::new()), |value| value.into_f64_vec().map_err(fault))
}

/// The text of a tag, which is empty if the tag is absent. Text should be ASCII, but is often in
/// some other encoding.
pub fn text(page: &mut Decoder, tag: Tag) -> Result<String> {
    let mut buffer = ValueBuffer::empty(tiff::tags::Type::BYTE);
    page.image_ifd().find_tag_buf(tag, &mut buffer).map_err(fault)?;
    Ok(String::from_utf8_lossy(buffer.as_bytes()).trim_end_matches('\0').into())
}
