//! What GDAL records beside the pixels: XML in a TIFF's tag, and files next to the raster.

use super::layers::{Layer, Raster, number};
use super::tiff;
use crate::error::{Result, refuse};
use crate::input::decoding::guarded;
use crate::text::shortened;
use std::path::{Path, PathBuf};

/// The endings that are added to a raster's name for its mask and for its metadata.
const MASK: &str = ".msk";
const METADATA: &str = ".aux.xml";

/// Whether a file of this name changes how another is read.
pub fn is_side_file(name: &str) -> bool {
    [MASK, METADATA].iter().any(|ending| name.to_lowercase().ends_with(ending))
}

/// An element of GDAL's XML, which never nests one within another of its name.
struct Element<'a> {
    attributes: &'a str,
    content: &'a str,
}

impl<'a> Element<'a> {
    fn all(xml: &'a str, name: &str) -> Vec<Self> {
        let (start, end) = (format!("<{name}"), format!("</{name}>"));
        let element = |text: &'a str| {
            let (attributes, rest) = text.split_once('>')?;
            let is_whole_name = attributes.chars().next().is_none_or(char::is_whitespace);
            is_whole_name.then_some(Self { attributes, content: rest.split_once(&end)?.0 })
        };
        xml.split(&start).skip(1).filter_map(element).collect()
    }

    fn attribute(&self, name: &str) -> Option<&'a str> {
        let (_, rest) = self.attributes.split_once(&format!(" {name}="))?;
        rest.split(['"', '\'']).nth(1)
    }

    fn index(&self, attribute: &str) -> Option<usize> {
        self.attribute(attribute)?.parse().ok()
    }

    fn number(&self, what: &str) -> Result<f64> {
        let text = shortened(self.content);
        number(self.content)
            .map_or_else(|| refuse!("its {what} is `{text}`, which is no number; mend it"), Ok)
    }
}

/// Refuses a mark for no data that is a colour, and not a number for each band.
fn refuse_no_data_colour(xml: &str) -> Result<()> {
    if xml.contains("\"NODATA_VALUES\"") {
        refuse!(
            "marks no data with NODATA_VALUES, which is not read; save it with a mask, or with one no-data value"
        );
    }
    Ok(())
}

/// Gives the bands of a TIFF's page the scales and offsets in its GDAL_METADATA tag. Returns the
/// band that the tag calls opacity, if any.
pub fn apply_tag(xml: &str, bands: &mut [Layer]) -> Result<Option<usize>> {
    refuse_no_data_colour(xml)?;
    let mut alpha = None;
    for item in Element::all(xml, "Item") {
        let Some(band) = item.index("sample").and_then(|index| bands.get_mut(index)) else {
            continue;
        };
        match item.attribute("role") {
            Some("scale") => band.scale = item.number("scale")?,
            Some("offset") => band.offset = item.number("offset")?,
            Some("colorinterp") if item.content == "Alpha" => alpha = Some(band.band),
            _ => {}
        }
    }
    Ok(alpha)
}

fn beside(path: &Path, ending: &str) -> Option<PathBuf> {
    let with = |ending: String| {
        let mut name = path.as_os_str().to_owned();
        name.push(ending);
        PathBuf::from(name)
    };
    [ending.into(), ending.to_uppercase()].map(with).into_iter().find(|path| path.is_file())
}

impl Raster {
    /// Applies the files that GDAL keeps next to the raster at `path`. `read` gives a file's bytes.
    pub fn apply_side_files(
        &mut self,
        path: &Path,
        read: impl Fn(&Path) -> Result<Vec<u8>>,
    ) -> Result<()> {
        if let Some(file) = beside(path, MASK) {
            if self.is_turned {
                refuse!(
                    "has an Orientation tag, which its .msk file may not follow; save it with its top row first"
                );
            }
            let masks = read(&file).and_then(|bytes| guarded("TIFF", || tiff::masks(&bytes)));
            masks
                .and_then(|masks| masks.apply(self.size, self.all_layers()))
                .map_err(|error| error.at(file.display().to_string()))?;
            self.remarks.note("the mask in the .msk file beside it is applied");
        }
        if let Some(file) = beside(path, METADATA) {
            read(&file)
                .and_then(|bytes| self.apply_metadata(&String::from_utf8_lossy(&bytes)))
                .map_err(|error| error.at(file.display().to_string()))?;
        }
        let has_world_file = ["tfw", "tifw", "tiffw", "pgw", "pngw", "wld"]
            .iter()
            .any(|ending| path.with_extension(ending).is_file());
        if has_world_file && self.rulers.is_none() {
            self.remarks
                .note("its world file is not read, so coordinates and --spacing are in pixels");
        }
        Ok(())
    }

    fn all_layers(&mut self) -> impl Iterator<Item = &mut Layer> {
        self.layers.iter_mut().chain(self.bands.iter_mut().flat_map(|bands| &mut bands.layers))
    }

    /// As in GDAL, an .aux.xml file overrides what the raster itself says.
    fn apply_metadata(&mut self, xml: &str) -> Result<()> {
        refuse_no_data_colour(xml)?;
        for band in Element::all(xml, "PAMRasterBand") {
            let find = |name: &str| {
                Element::all(band.content, name).first().map(|found| found.number(name)).transpose()
            };
            let (no_data, scale, offset) = (find("NoDataValue")?, find("Scale")?, find("Offset")?);
            for layer in
                self.all_layers().filter(|layer| band.index("band") == Some(layer.band + 1))
            {
                layer.no_data = no_data.or(layer.no_data);
                layer.scale = scale.unwrap_or(layer.scale);
                layer.offset = offset.unwrap_or(layer.offset);
            }
            if no_data.is_some() {
                self.remarks.note("the no-data value in the .aux.xml file beside it is applied");
            }
        }
        if xml.contains("<GeoTransform>") {
            let used = if self.rulers.is_some() { "the raster's own" } else { "in pixels" };
            self.remarks.note(format!("the coordinates in its .aux.xml file are not read, so coordinates and --spacing are {used}"));
        }
        Ok(())
    }
}
