//! TIFF, BigTIFF and GeoTIFF. Each page, and each band that is no colour or opacity, is a layer.
//!
//! The `tiff` crate reads the tags. The samples are unpacked here, as that crate knows nothing of
//! sparse files, masks or palettes, inverts some values, and fails on some tiles. All pages are
//! described and checked against the limits before any is unpacked.

mod codec;
mod geo;
mod samples;
mod tags;

use super::gdal;
use super::image::Image;
use super::layers::{Layer, Raster, check_size, number};
use crate::error::{Result, refuse};
use crate::input::decoding::corrupt;
use crate::input::sheet::MAX_CELLS;
use crate::text::shortened;
use geo::Location;
use samples::Storage;
use std::rc::Rc;
use tags::{Decoder, decoder, fault, text, unsupported, whole, wholes};
use tiff::tags::{IfdPointer, Tag};

/// The bits of `NewSubfileType` that mark a page as a smaller copy of another, and as its mask.
const OVERVIEW: u32 = 0b001;
const MASK: u32 = 0b100;
const GDAL_METADATA: Tag = Tag::Unknown(42112);

/// LZW and deflate pack no more than this many bytes into one. Zstandard, sparse files and tiles
/// that share their bytes can claim any number, which would let a tiny file fill the memory.
const MOST_PACKING: usize = 3000;
/// A file may unpack to this many bytes, however small it is.
const ALWAYS_UNPACKED: usize = 64 << 20;

/// How the numbers are drawn.
enum Colours {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    /// The shade of each number, from 0 to 255.
    Palette(Rc<[f64]>),
    Mask,
}

impl Colours {
    fn of(page: &mut Decoder, storage: &Storage) -> Result<Self> {
        Ok(match whole(page, Tag::PhotometricInterpretation)?.unwrap_or(1u16) {
            0 => Self::WhiteIsZero,
            1 => Self::BlackIsZero,
            2 if storage.bands >= 3 => Self::Rgb,
            2 => return Err(corrupt("TIFF", "it is RGB with fewer than three bands")),
            3 => {
                // All the reds, then the greens, then the blues. Old writers give 8 bits of the 16.
                let map = wholes::<u32>(page, Tag::ColorMap)?;
                let unit = if map.iter().all(|level| *level < 256) { 1 } else { 256 };
                let count = map.len() / 3;
                let shade = |index: usize| {
                    (0..3).map(|colour| f64::from(map[colour * count + index] / unit)).sum::<f64>()
                        / 3.0
                };
                Self::Palette((0..count).map(shade).collect())
            }
            4 => Self::Mask,
            5 => return Err(unsupported("CMYK")),
            6 => return Err(unsupported("YCbCr")),
            _ => return Err(unsupported("colours that are not grey, RGB or a palette")),
        })
    }
}

/// What a page's tags say.
struct Page {
    storage: Storage,
    colours: Colours,
    is_mask: bool,
    /// The band that is opacity.
    alpha: Option<usize>,
    /// From 1 to 8, as in TIFF 6: where the first row and the first column are to be shown.
    orientation: u16,
    no_data: Option<f64>,
    location: Location,
    gdal_metadata: String,
    description: String,
}

impl Page {
    /// Reads the tags of a page. Returns `None` for an overview, which is a smaller copy of another
    /// page.
    fn of(page: &mut Decoder) -> Result<Option<Self>> {
        let role = whole(page, Tag::NewSubfileType)?.unwrap_or(0);
        if role & OVERVIEW != 0 || whole(page, Tag::SubfileType)? == Some(2u16) {
            return Ok(None);
        }
        refuse_nested_mask(page)?;
        let storage = Storage::of(page)?;
        let colours = Colours::of(page, &storage)?;
        let is_rgb = matches!(colours, Colours::Rgb);
        // The extra samples are the last bands. 1 and 2 are opacity.
        let extras = wholes::<u16>(page, Tag::ExtraSamples)?;
        let mut alphas =
            (storage.bands - extras.len()..).zip(&extras).filter(|(_, kind)| matches!(kind, 1 | 2));
        let untagged = (is_rgb && storage.bands == 4 && extras.is_empty()).then_some(3);
        let alpha = alphas.next().map(|(band, _)| band).or(untagged);
        if alphas.next().is_some() {
            return Err(unsupported("several bands of opacity"));
        }
        let location = Location::of(page)?;
        let orientation = match whole(page, Tag::Orientation)?.unwrap_or(1) {
            0 | 1 => 1,
            turned @ 2..=8 if location == Location::Unknown => turned,
            _ => refuse!(
                "has an Orientation tag that is unknown, or that GIS programs would ignore; save it with its top row first"
            ),
        };
        let no_data = match text(page, Tag::GdalNodata)?.trim() {
            "" => None,
            mark if let Some(mark) = number(mark) => Some(mark),
            mark => {
                refuse!("its no-data value is `{}`, which is no number; mend it", shortened(mark))
            }
        };
        Ok(Some(Self {
            is_mask: role & MASK != 0 || matches!(colours, Colours::Mask),
            storage,
            colours,
            alpha,
            orientation,
            no_data,
            location,
            gdal_metadata: text(page, GDAL_METADATA)?,
            description: text(page, Tag::ImageDescription)?,
        }))
    }

    fn into_masks(self, file: &[u8]) -> Result<Masks> {
        Ok(Masks(Rc::new(self.storage.unpack(file)?)))
    }

    /// Adds its maps to the raster.
    fn read(
        self,
        file: &[u8],
        masks: Option<Masks>,
        is_only_page: bool,
        raster: &mut Raster,
    ) -> Result<()> {
        let Self { storage, colours, orientation, no_data, location, .. } = self;
        let (size, full_scale) = (storage.size, storage.full_scale());
        let samples = Rc::new(storage.unpack(file)?);
        if samples.is_sparse() && no_data.is_none() {
            raster.remarks.note(
                "the blocks that this sparse file leaves out are 0, as it has no value for no data",
            );
        }
        let is_picture = no_data.is_none() && location == Location::Unknown;
        let white =
            full_scale.map_or(255.0, |full| if is_picture { full } else { full.min(255.0) });
        let shade: Rc<dyn Fn(f64) -> f64> = match &colours {
            Colours::WhiteIsZero => {
                raster.remarks.note("values are as stored, though the file draws 0 as white");
                let black = full_scale.unwrap_or(1.0);
                Rc::new(move |value| (black - value) * 255.0 / black)
            }
            Colours::Palette(shades) => {
                let shades = shades.clone();
                Rc::new(move |value| shades.get(value as usize).copied().unwrap_or(value))
            }
            _ => Rc::new(move |value| value * 255.0 / white),
        };
        let band = |band: usize| {
            let samples = samples.clone();
            let stored = move |column, row| match (samples.get(column, row, band), no_data) {
                (Some(sample), Some(mark)) if samples.storage.is_stored_as(mark, sample) => mark,
                (sample, _) => sample.or(no_data).unwrap_or(0.0),
            };
            Layer {
                band,
                no_data,
                full_scale: full_scale.filter(|_| is_picture),
                shade: shade.clone(),
                ..Layer::new(stored)
            }
        };
        let mut bands: Vec<Layer> = (0..samples.storage.bands).map(band).collect();
        let alpha = self.alpha.or(gdal::apply_tag(&self.gdal_metadata, &mut bands)?);
        let is_rgb = matches!(colours, Colours::Rgb);
        if alpha.is_some_and(|alpha| bands.len() == 1 || (is_rgb && alpha < 3)) {
            return Err(unsupported("opacity in place of a value or colour"));
        }
        if let Some(masks) = masks {
            masks.apply(size, bands.iter_mut())?;
        }
        if orientation != 1 {
            bands.iter_mut().for_each(|band| turn(band, size, orientation));
            raster.is_turned = true;
            raster.remarks.note("turned or mirrored, as its Orientation tag says");
        }
        match location {
            Location::Unknown => {}
            Location::Aligned { rulers, has_negative_scale } => {
                if *raster.rulers.get_or_insert(rulers) != rulers {
                    raster.remarks.doubt("raster-place", "its pages lie in different places, yet their cells are matched by row and column");
                }
                if has_negative_scale {
                    raster.remarks.doubt("raster-place", "its pixel scale is negative, so y rises from the first row, as GeoTIFF defines it; GDAL would have y fall");
                }
            }
            Location::Unaligned => raster.remarks.note(
                "its rows do not run along the map's axes, so coordinates and --spacing are in pixels",
            ),
        }
        raster.add(Image {
            bands,
            is_rgb,
            alpha,
            full_scale,
            is_alone: is_only_page,
            may_be_mistagged: true,
        });
        Ok(())
    }

    /// Width and height, once it is turned.
    fn shown_size(&self) -> [usize; 2] {
        let [width, height] = self.storage.size;
        if self.orientation > 4 { [height, width] } else { [width, height] }
    }
}

/// Makes a layer count its pixels as they are shown. It is stored with this width and height.
fn turn(layer: &mut Layer, [width, height]: [usize; 2], orientation: u16) {
    let stored = layer.stored.clone();
    layer.stored = Rc::new(move |x, y| {
        let (column, row) = if orientation > 4 { (y, x) } else { (x, y) };
        stored(
            if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - column } else { column },
            if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - row } else { row },
        )
    });
}

/// One mask for all bands, or one for each. A pixel has data where its mask is not 0.
pub struct Masks(Rc<samples::Samples>);

impl Masks {
    pub fn apply<'a>(
        &self,
        size: [usize; 2],
        layers: impl Iterator<Item = &'a mut Layer>,
    ) -> Result<()> {
        let Storage { size: mask_size, bands, .. } = self.0.storage;
        for layer in layers {
            let (samples, band) = (self.0.clone(), if bands == 1 { 0 } else { layer.band });
            if mask_size != size || band >= bands {
                refuse!(
                    "the mask differs from its image in size or in bands; save them again, or use a no-data value"
                );
            }
            layer.mask(move |column, row| {
                samples.get(column, row, band).is_some_and(|shown| shown != 0.0)
            });
        }
        Ok(())
    }
}

/// Refuses a mask that is nested in a page. Other nested pages are skipped, because they are
/// overviews unless they say otherwise.
fn refuse_nested_mask(page: &mut Decoder) -> Result<()> {
    let nested = page.find_tag(Tag::SubIfd).map_err(fault)?;
    let pointers: Vec<IfdPointer> =
        nested.map_or(Ok(Vec::new()), |value| value.into_ifd_vec()).map_err(fault)?;
    for pointer in pointers {
        let directory = page.read_directory(pointer).map_err(fault)?;
        let role = page.read_directory_tags(&directory).find_tag_unsigned(Tag::NewSubfileType);
        if role.map_err(fault)?.is_some_and(|role: u32| role & (MASK | OVERVIEW) == MASK) {
            return Err(unsupported("a mask in a SubIFD"));
        }
    }
    Ok(())
}

/// ImageJ says in the first page's description how its pages are arranged.
fn check_imagej_stack(description: &str, pages: usize) -> Result<()> {
    let count = |key: &str| {
        let line = description.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        line.and_then(|count| count.trim().parse::<usize>().ok()).unwrap_or(1)
    };
    if !description.starts_with("ImageJ=") {
        return Ok(());
    }
    if pages > 1
        && ["channels", "slices", "frames"].iter().filter(|axis| count(axis) > 1).count() > 1
    {
        refuse!(
            "is an ImageJ hyperstack, whose pages are not just times; save one channel and one slice of it"
        );
    }
    Ok(())
}

/// Every page but the overviews.
fn pages(file: &[u8]) -> Result<Vec<Page>> {
    let mut decoder = decoder(file)?;
    let limit = file.len().saturating_mul(MOST_PACKING).clamp(ALWAYS_UNPACKED, 10 * MAX_CELLS);
    let (mut pages, mut layers, mut bytes) = (Vec::new(), 0, 0usize);
    loop {
        if let Some(page) = Page::of(&mut decoder)? {
            layers += if page.is_mask { 0 } else { page.storage.bands as u64 };
            check_size(page.storage.size.map(|side| side as u64), layers.max(1))?;
            bytes = bytes.saturating_add(page.storage.cost(file.len()));
            if bytes > limit {
                refuse!(
                    "unpacks to over {limit} bytes, the limit for a TIFF of {} bytes; crop it, or save it with deflate, in small tiles and not sparse",
                    file.len()
                );
            }
            pages.push(page);
        }
        if !decoder.more_images() {
            return Ok(pages);
        }
        decoder.next_image().map_err(fault)?;
    }
}

/// The masks in a file that holds nothing else.
pub fn masks(file: &[u8]) -> Result<Masks> {
    let Some(page) = pages(file)?.into_iter().next() else { refuse!("is a TIFF with no image") };
    page.into_masks(file)
}

pub fn decode(file: &[u8]) -> Result<Raster> {
    // A mask follows the image that it belongs to.
    let mut images: Vec<(Page, Option<Masks>)> = Vec::new();
    for page in pages(file)? {
        match images.last_mut() {
            _ if !page.is_mask => images.push((page, None)),
            Some((_, masks @ None)) => *masks = Some(page.into_masks(file)?),
            _ => return Err(unsupported("a mask that follows no image")),
        }
    }
    let Some((first, _)) = images.first() else { refuse!("is a TIFF with no image") };
    check_imagej_stack(&first.description, images.len())?;
    let mut raster = Raster::new("TIFF", first.shown_size(), Vec::new());
    if images.iter().any(|(page, _)| page.shown_size() != raster.size) {
        refuse!("its pages differ in size; save each map with one width and height");
    }
    // GDAL gives such a mask to the first page, wherever it stands.
    if images.iter().any(|(_, masks)| masks.is_some() != images[0].1.is_some()) {
        return Err(unsupported("masks for only some of its pages"));
    }
    let is_only_page = images.len() == 1;
    for (page, masks) in images {
        page.read(file, masks, is_only_page, &mut raster)?;
    }
    Ok(raster)
}
