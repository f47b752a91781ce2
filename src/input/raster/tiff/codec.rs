//! The bytes of one strip or tile → its rows of samples.

use crate::error::{Result, refuse};
use crate::input::decoding::corrupt;
use std::io::{self, Read};

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Fax4,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
}

impl Compression {
    pub fn of(code: u16) -> Result<Self> {
        let name = match code {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax4),
            5 => return Ok(Self::Lzw),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            50000 => return Ok(Self::Zstd),
            2 | 3 => "Group 3 fax".into(),
            6 | 7 => "JPEG, whose pixels are not exact".into(),
            34887 => "LERC".into(),
            34925 => "LZMA".into(),
            50001 => "WebP".into(),
            other => format!("method {other}"),
        };
        refuse!("is compressed as {name}; save it with LZW, deflate, Zstandard or no compression")
    }

    /// The first `rows` rows of a block that is `width` pixels wide. `padding` bytes may follow them.
    pub fn unpack(
        self,
        packed: &[u8],
        width: usize,
        [rows, row_bytes]: [usize; 2],
        padding: u64,
    ) -> Result<Vec<u8>> {
        let length = rows * row_bytes;
        let unpacked = match self {
            Self::None => Ok(packed[..length.min(packed.len())].to_vec()),
            Self::Fax4 => fax4(packed, width, rows),
            Self::Lzw => lzw(packed, length),
            Self::Deflate => checked(flate2::bufread::ZlibDecoder::new(packed), length, padding),
            Self::PackBits => Ok(pack_bits(packed, length)),
            Self::Zstd => zstd::Decoder::with_buffer(packed)
                .and_then(|decoder| checked(decoder.single_frame(), length, padding)),
        };
        match unpacked {
            Ok(bytes) if bytes.len() == length => Ok(bytes),
            Ok(_) => Err(corrupt("TIFF", "a strip or tile is cut short")),
            Err(why) => Err(corrupt("TIFF", why)),
        }
    }
}

/// Reads on to the end of the stream, where its checksum is.
fn checked(mut stream: impl Read, length: usize, padding: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length);
    stream.by_ref().take(length as u64).read_to_end(&mut bytes)?;
    io::copy(&mut stream.take(padding + 1), &mut io::sink())?;
    Ok(bytes)
}

fn lzw(mut packed: &[u8], length: usize) -> io::Result<Vec<u8>> {
    // Before TIFF 6, some programs wrote the codes lowest bit first. The first is always 256.
    if matches!(packed, [0, second, ..] if second & 1 == 1) {
        return Err(io::Error::other("its LZW is of a kind older than TIFF 6"));
    }
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(packed, &mut bytes[filled..]);
        packed = &packed[step.consumed_in..];
        filled += step.consumed_out;
        match step.status {
            // Some writers leave out the code that ends the stream.
            Err(why) if filled < length => return Err(io::Error::other(why)),
            Ok(weezl::LzwStatus::Ok) => {}
            Ok(weezl::LzwStatus::NoProgress) if step.consumed_in + step.consumed_out > 0 => {}
            _ => break,
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

/// TIFF 6, section 9: a signed count is followed by bytes to copy, or by one byte to repeat.
fn pack_bits(mut packed: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let (true, [count, rest @ ..]) = (bytes.len() < length, packed) {
        let run = usize::from(count.cast_signed().unsigned_abs()) + 1;
        packed = match (count.cast_signed(), rest) {
            (-128, _) => rest,
            (..0, [byte, rest @ ..]) => {
                bytes.resize(bytes.len() + run, *byte);
                rest
            }
            _ => {
                let (copied, rest) = rest.split_at(run.min(rest.len()));
                bytes.extend_from_slice(copied);
                rest
            }
        };
    }
    bytes.truncate(length);
    bytes
}

/// The runs that the fax code calls black are the bits that are 1, whatever colour 1 is drawn in.
fn fax4(packed: &[u8], width: usize, rows: usize) -> io::Result<Vec<u8>> {
    use fax::decoder::{DecodeStatus, Group4Decoder, pels};
    let columns = u16::try_from(width).map_err(|_| io::Error::other("it is too wide for a fax"))?;
    let mut decoder = Group4Decoder::new(packed.iter().copied().map(io::Result::Ok), columns)?;
    let mut bytes = Vec::new();
    for _ in 0..rows {
        if decoder.advance().map_err(io::Error::other)? == DecodeStatus::End {
            break;
        }
        let start = bytes.len();
        bytes.resize(start + width.div_ceil(8), 0);
        for (column, colour) in pels(decoder.transition(), columns).enumerate() {
            bytes[start + column / 8] |= u8::from(colour == fax::Color::Black) << (7 - column % 8);
        }
    }
    Ok(bytes)
}

/// Undoes predictor 2 in a row of big-endian samples of `size` bytes, `bands` to a pixel. Each
/// was stored as its difference from the one to its left.
pub fn add_differences(row: &mut [u8], size: usize, bands: usize) {
    let step = size * bands;
    for start in (step..row.len()).step_by(size) {
        let mut carry = 0;
        for index in (start..start + size).rev() {
            let sum = u16::from(row[index]) + u16::from(row[index - step]) + carry;
            (row[index], carry) = (sum as u8, sum >> 8);
        }
    }
}

/// Undoes predictor 3, and leaves big-endian floats. The row holds the highest byte of every
/// sample, then the next of every sample, and so on, all as differences between bytes.
pub fn gather_floats(row: &mut [u8], size: usize, bands: usize) {
    add_differences(row, 1, bands);
    let (planes, samples) = (row.to_vec(), row.len() / size);
    for (index, byte) in row.iter_mut().enumerate() {
        *byte = planes[index % size * samples + index / size];
    }
}
