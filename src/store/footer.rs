//! The bytes of a Parquet footer: the checksum in it, and the order that it declares for floats.

use crate::error::{IoContext, Result};
use crate::files::atomic::Draft;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

pub const CHECKSUM_KEY: &str = "spreadlab.checksum";

/// The checksum is the XXH3-64 of the whole file, taken while the footer has this text instead.
pub const BLANK_CHECKSUM: &str = "xxh3:0000000000000000";

/// After the metadata come its length and `PAR1`.
const TRAILER: usize = 8;

/// The two `ColumnOrder`s that the parquet crate writes, in Thrift's compact protocol.
const TYPE_ORDER: [u8; 3] = [0x1c, 0, 0];
const IEEE_754_TOTAL_ORDER: [u8; 3] = [0x2c, 0, 0];

pub struct Footer {
    /// Where it starts in its file.
    start: u64,
    /// From there to the end of the file.
    bytes: Vec<u8>,
}

impl Footer {
    /// `None` if the file does not end as Parquet does.
    pub fn read(file: &mut File) -> io::Result<Option<Self>> {
        let length = file.metadata()?.len();
        if length < 12 {
            return Ok(None);
        }
        let mut trailer = [0; TRAILER];
        file.seek(SeekFrom::End(-(TRAILER as i64)))?;
        file.read_exact(&mut trailer)?;
        let [a, b, c, d, magic @ ..] = trailer;
        let size = u64::from(u32::from_le_bytes([a, b, c, d])) + TRAILER as u64;
        if &magic != b"PAR1" || size > length {
            return Ok(None);
        }
        let mut bytes = vec![0; size as usize];
        file.seek(SeekFrom::Start(length - size))?;
        file.read_exact(&mut bytes)?;
        Ok(Some(Self { start: length - size, bytes }))
    }

    pub fn metadata(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - TRAILER]
    }

    /// Where the checksum is in `bytes`. It is the last of the footer's key-value pairs, so searching
    /// from the end never finds a user's text instead.
    fn checksum_range(&self) -> Option<std::ops::Range<usize>> {
        let mut windows = self.bytes.windows(BLANK_CHECKSUM.len());
        let start = windows.rposition(|window| window.starts_with(b"xxh3:"))?;
        Some(start..start + BLANK_CHECKSUM.len())
    }

    pub fn has_checksum(&self) -> bool {
        self.checksum_range().is_some()
    }

    /// The footer with the checksum that it should have in this file.
    fn with_right_checksum(&self, file: &mut File) -> io::Result<Vec<u8>> {
        let range = self.checksum_range().ok_or(io::ErrorKind::InvalidData)?;
        let mut hasher = Xxh3::new();
        let mut buffer = vec![0; self.start.min(1 << 18) as usize];
        file.rewind()?;
        let mut body = file.take(self.start);
        while let length @ 1.. = body.read(&mut buffer)? {
            hasher.update(&buffer[..length]);
        }
        let mut bytes = self.bytes.clone();
        bytes[range.clone()].copy_from_slice(BLANK_CHECKSUM.as_bytes());
        hasher.update(&bytes);
        bytes[range].copy_from_slice(format!("xxh3:{:016x}", hasher.digest()).as_bytes());
        Ok(bytes)
    }

    pub fn checksum_holds(&self, file: &mut File) -> io::Result<bool> {
        Ok(self.with_right_checksum(file)? == self.bytes)
    }

    /// Where each `IEEE_754_TOTAL_ORDER` starts. The list of orders is the metadata's last field,
    /// so only one closing byte follows it.
    fn total_orders(&self) -> Vec<usize> {
        let end = self.metadata().len().saturating_sub(1);
        let orders = self.bytes[..end]
            .rchunks_exact(3)
            .take_while(|order| *order == TYPE_ORDER || *order == IEEE_754_TOTAL_ORDER);
        let numbered = orders.zip(1..).filter(|(order, _)| *order == IEEE_754_TOTAL_ORDER);
        numbered.map(|(_, from_end)| end - 3 * from_end).collect()
    }

    /// Whether it declares `IEEE_754_TOTAL_ORDER` for floats. polars 1.20 to 1.42 cannot open such
    /// a file, and pyarrow ignores its statistics.
    pub fn has_total_order(&self) -> bool {
        !self.total_orders().is_empty()
    }
}

/// Completes a written file: declares `TYPE_ORDER` for every column, and fills in the checksum.
///
/// The parquet crate has no option for the order. Both give the same least and greatest value
/// where there is no NaN, and the datasets have none.
pub fn seal(draft: &mut Draft) -> Result<()> {
    let file = draft.file.as_file_mut();
    let mut rewrite = || {
        let mut footer = Footer::read(file)?.ok_or(io::ErrorKind::UnexpectedEof)?;
        for start in footer.total_orders() {
            footer.bytes[start..start + 3].copy_from_slice(&TYPE_ORDER);
        }
        let bytes = footer.with_right_checksum(file)?;
        file.seek(SeekFrom::Start(footer.start))?;
        file.write_all(&bytes)
    };
    rewrite().doing("write", &draft.target)
}

/// Fills a draft with a sealed copy of `original`, whose checksum must have been verified.
pub fn reseal(mut original: File, path: &Path, mut draft: Draft) -> Result<Draft> {
    original.rewind().doing("read", path)?;
    io::copy(&mut original, draft.file.as_file_mut()).doing("write", &draft.target)?;
    seal(&mut draft)?;
    Ok(draft)
}
