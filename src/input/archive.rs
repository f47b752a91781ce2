//! gzip and zip → the one file within.

use super::raster::is_side_file;
use crate::error::{Error, Result, refuse};
use crate::text::some_of;
use std::io::{self, Cursor, Read};
use zip::ZipArchive;

fn damaged(format: &str, why: impl std::fmt::Display) -> Error {
    Error::Input(format!(
        "not a readable {format} file ({why}); fetch it again, or unpack it yourself"
    ))
}

fn too_large(limit: u64) -> Error {
    Error::Input(format!(
        "unpacks to over the limit of {} GiB; split it, or keep only the columns that are needed",
        limit >> 30
    ))
}

/// Unpacks within a limit of size. The sizes that an archive states may be false, so `unpack` runs
/// twice, and the first run only counts the bytes.
fn within(
    limit: u64,
    format: &str,
    mut unpack: impl FnMut(&mut dyn io::Write) -> io::Result<u64>,
) -> Result<Vec<u8>> {
    let length = unpack(&mut io::sink()).map_err(|why| damaged(format, why))?;
    if length > limit {
        return Err(too_large(limit));
    }
    let mut bytes = Vec::with_capacity(length as usize);
    unpack(&mut bytes).map_err(|why| damaged(format, why))?;
    Ok(bytes)
}

/// Names the format of an archive. It is for bytes that are still packed after `unpacked`.
pub fn format(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes {
        [0x1f, 0x8b, ..] => "an archive within an archive",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "packed with bzip2",
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => "packed with xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "packed with Zstandard",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive",
        [b'R', b'a', b'r', b'!', 0x1a, ..] => "a RAR archive",
        _ if matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")) => "a tar archive",
        _ => return None,
    })
}

/// Unpacks each member in turn, up to `most` bytes in all. Zeros may follow a member, as tapes and
/// some transfers pad a file to whole blocks.
fn gunzip(mut packed: &[u8], most: u64, out: &mut dyn io::Write) -> io::Result<u64> {
    let mut length = 0;
    while !packed.is_empty() && length < most {
        let member = flate2::bufread::GzDecoder::new(&mut packed);
        length += io::copy(&mut member.take(most - length), out)?;
        packed = &packed[packed.iter().take_while(|byte| **byte == 0).count()..];
    }
    Ok(length)
}

/// Whether an entry of a zip is a folder, or a file that a system or an office program adds unasked.
fn is_clutter(path: &str) -> bool {
    let path = path.to_lowercase();
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    ["", ".ds_store", ".directory", "desktop.ini", "thumbs.db", "ehthumbs.db", "icon\r"]
        .contains(&name)
        || ["._", "~$", ".~lock."].iter().any(|start| name.starts_with(start))
        || path.split(['/', '\\']).any(|folder| folder == "__macosx")
}

/// The file in an archive, of at most `limit` bytes. `None` if this is no archive, or is a workbook.
pub fn unpacked(bytes: &[u8], limit: u64) -> Result<Option<Vec<u8>>> {
    match bytes {
        [0x1f, 0x8b, ..] => within(limit, "gzip", |out| gunzip(bytes, limit + 1, out)).map(Some),
        [b'P', b'K', 5, 6, ..] => refuse!("is a zip with no file in it"),
        [b'P', b'K', 3, 4, ..] => {
            // The reader of workbooks says what is wrong with a damaged one.
            let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) else { return Ok(None) };
            let mut files = Vec::new();
            for index in 0..archive.len() {
                let file = archive.by_index_raw(index).map_err(|why| damaged("zip", why))?;
                if file.size() > limit {
                    return Err(too_large(limit));
                }
                files.push((index, String::from_utf8_lossy(file.name_raw()).into_owned()));
            }
            if files.iter().any(|(_, name)| {
                ["[Content_Types].xml", "content.xml"].contains(&name.as_str())
                    || name.starts_with("xl/")
            }) {
                return Ok(None);
            }
            files.retain(|(_, name)| !is_clutter(name));
            let [(index, _)] = files[..] else {
                let names: Vec<String> = files.into_iter().map(|(_, name)| name).collect();
                if names.is_empty() {
                    refuse!("is a zip with no file in it");
                }
                // Through a pipe, a raster would lose the mask that lies beside it.
                let pipe = match names.iter().any(|name| is_side_file(name)) {
                    true => "",
                    false => ", or pipe in one: unzip -p FILE NAME | spreadlab fit MODEL -",
                };
                refuse!(
                    "is a zip of {} files ({}); unpack it and give the files to fit{pipe}",
                    names.len(),
                    some_of(&names)
                );
            };
            within(limit, "zip", |out| io::copy(&mut archive.by_index(index)?.take(limit + 1), out))
                .map(Some)
        }
        _ => Ok(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn an_archive_is_unpacked_up_to_the_limit_and_no_further() {
        let text = vec![b'7'; 5000];
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(&text).unwrap();
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        zip.start_file("a.csv", zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&text).unwrap();
        for bytes in [gzip.finish().unwrap(), zip.finish().unwrap().into_inner()] {
            assert_eq!(unpacked(&bytes, 5000).unwrap().unwrap(), text);
            assert!(unpacked(&bytes, 4999).unwrap_err().to_string().contains("over the limit"));
        }
        assert!(unpacked(&[0x1f, 0x8b, 8, 0], 9).unwrap_err().to_string().contains("gzip"));
    }
}
