//! gzip and zip → the one file within.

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

/// The sizes that an archive states may be false. So `unpack` runs twice, and the first time only counts.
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

/// The file in an archive, of at most `limit` bytes. `None` if this is no archive, or is a workbook.
pub fn unpacked(bytes: &[u8], limit: u64) -> Result<Option<Vec<u8>>> {
    match bytes {
        [0x1f, 0x8b, ..] => {
            let unpack = |out: &mut dyn io::Write| {
                io::copy(&mut flate2::bufread::MultiGzDecoder::new(bytes).take(limit + 1), out)
            };
            within(limit, "gzip", unpack).map(Some)
        }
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
            files.retain(|(_, name)| {
                !name.ends_with('/')
                    && !name.starts_with("__MACOSX/")
                    && !name.ends_with(".DS_Store")
            });
            let [(index, _)] = files[..] else {
                let names: Vec<String> = files.into_iter().map(|(_, name)| name).collect();
                refuse!(
                    "is a zip of {} files ({}); pipe in the one to fit: unzip -p FILE NAME | spreadlab fit MODEL -",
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
