//! The files that GDAL keeps next to a raster: its mask and its metadata.

use super::gdal::{Element, refuse_no_data_colour};
use super::layers::{Layer, Raster};
use super::tiff;
use crate::error::{Result, refuse};
use crate::input::decoding::guarded;
use std::path::{Path, PathBuf};

/// The endings that are added to a raster's name for its mask and for its metadata.
const MASK: &str = ".msk";
const METADATA: &str = ".aux.xml";

/// Whether a file of this name changes how another is read.
pub fn is_side_file(name: &str) -> bool {
    [MASK, METADATA].iter().any(|ending| name.to_lowercase().ends_with(ending))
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
