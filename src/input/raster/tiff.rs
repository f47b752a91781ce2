//! TIFF and GeoTIFF. Each page, and each band that is no colour, is a layer.

use super::layers::{Layer, Raster, check_size, shade, widened};
use crate::error::{Error, Result, refuse};
use crate::input::decoding::corrupt;
use crate::input::ruler::Ruler;
use crate::input::sheet::MAX_CELLS;
use std::io::Cursor;
use std::rc::Rc;
use tiff::decoder::{DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

/// The bits of `NewSubfileType` that mark a page as an overview or a mask of another.
const OVERVIEW_OR_MASK: u32 = 0b101;
const PALETTE: u16 = 3;
const JPEG: [u16; 2] = [6, 7];

fn fault(why: TiffError) -> Error {
    match why {
        TiffError::UnsupportedError(why) => Error::Input(format!(
            "is a kind of TIFF that cannot be read ({why}); save it in grey with LZW, deflate or no compression"
        )),
        why => corrupt("TIFF", why),
    }
}

/// Calls `visit` on each page that is an image of its own.
fn each_page(bytes: &[u8], mut visit: impl FnMut(&mut Decoder) -> Result<()>) -> Result<()> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = 8 * MAX_CELLS;
    limits.intermediate_buffer_size = bytes.len();
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(fault)?.with_limits(limits);
    loop {
        let kind: Option<u32> = decoder.find_tag_unsigned(Tag::NewSubfileType).map_err(fault)?;
        if kind.unwrap_or(0) & OVERVIEW_OR_MASK == 0 {
            visit(&mut decoder)?;
        }
        if !decoder.more_images() {
            return Ok(());
        }
        decoder.next_image().map_err(fault)?;
    }
}

/// Makes the page whose directory is at this place grey, if it has a palette. The decoder reads no
/// palette, and the values that index it are the data.
fn drop_palette(bytes: &mut [u8], directory: usize) {
    // The entry of PhotometricInterpretation, up to the low byte of its value: for each byte order,
    // in a classic file and in a BigTIFF.
    let entry: &[u8] = match bytes[..4] {
        [b'I', _, 42, _] => &[6, 1, 3, 0, 1, 0, 0, 0, 3],
        [b'I', ..] => &[6, 1, 3, 0, 1, 0, 0, 0, 0, 0, 0, 0, 3],
        [_, _, _, 42] => &[1, 6, 0, 3, 0, 0, 0, 1, 0, 3],
        _ => &[1, 6, 0, 3, 0, 0, 0, 0, 0, 0, 0, 1, 0, 3],
    };
    if let Some(place) = bytes[directory..].windows(entry.len()).position(|own| own == entry) {
        bytes[directory + place + entry.len() - 1] = 1;
    }
}

fn rulers(page: &mut Decoder) -> Option<[Ruler; 2]> {
    /// GTRasterTypeGeoKey, with the value that says a tie point is the middle of a pixel.
    const PIXEL_IS_POINT: [u16; 4] = [1025, 0, 1, 2];
    let [dx, dy, ..] = page.get_tag_f64_vec(Tag::ModelPixelScaleTag).ok()?[..] else { return None };
    let [column, row, _, x, y, _] = page.get_tag_f64_vec(Tag::ModelTiepointTag).ok()?[..] else {
        return None;
    };
    let keys = page.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let half = if keys.chunks(4).any(|key| key == PIXEL_IS_POINT) { 0.0 } else { 0.5 };
    let rulers = [
        Ruler::starting_at(x + (half - column) * dx, dx),
        Ruler::starting_at(y - (half - row) * dy, -dy),
    ];
    rulers
        .iter()
        .all(|ruler| ruler.spacing.is_normal() && ruler.offset.is_finite())
        .then_some(rulers)
}

fn samples(decoded: DecodingResult) -> Rc<dyn Fn(usize) -> f64> {
    fn of<T: Copy + 'static>(values: Vec<T>, widen: fn(T) -> f64) -> Rc<dyn Fn(usize) -> f64> {
        Rc::new(move |place| values.get(place).map_or(f64::NAN, |value| widen(*value)))
    }
    match decoded {
        DecodingResult::U8(values) => of(values, f64::from),
        DecodingResult::U16(values) => of(values, f64::from),
        DecodingResult::U32(values) => of(values, f64::from),
        DecodingResult::U64(values) => of(values, |value| value as f64),
        DecodingResult::I8(values) => of(values, f64::from),
        DecodingResult::I16(values) => of(values, f64::from),
        DecodingResult::I32(values) => of(values, f64::from),
        DecodingResult::I64(values) => of(values, |value| value as f64),
        DecodingResult::F16(values) => of(values, f64::from),
        DecodingResult::F32(values) => of(values, widened),
        DecodingResult::F64(values) => of(values, f64::from),
    }
}

/// Adds the layers of a page, and what it says of them.
fn read_page(page: &mut Decoder, raster: &mut Raster) -> Result<()> {
    let colour = page.colortype().map_err(fault)?;
    let (bits, count) = (usize::from(colour.bit_depth()), usize::from(colour.num_samples()));
    let is_colour = match colour {
        ColorType::Gray(1 | 2 | 4) => false,
        ColorType::Gray(8 | 16 | 32 | 64)
        | ColorType::Multiband { bit_depth: 8 | 16 | 32 | 64, .. } => false,
        ColorType::RGB(8 | 16) | ColorType::RGBA(8 | 16) => true,
        other => refuse!("is a TIFF in {other:?}, which cannot be read; save it in grey of 8 bits"),
    };
    let no_data = page
        .get_tag_ascii_string(Tag::GdalNodata)
        .ok()
        .and_then(|text| text.trim().parse::<f64>().ok());
    let mut decoded = DecodingResult::U8(Vec::new());
    let layout = page.read_image_to_buffer(&mut decoded).map_err(fault)?;
    let white = match decoded {
        DecodingResult::U8(_) | DecodingResult::U16(_) => Some(f64::from((1u32 << bits) - 1)),
        _ => None,
    };
    // A float that stands for no data was written in full, but stored in the pixels' precision.
    let is_single = matches!(decoded, DecodingResult::F32(_));
    let no_data = no_data.map(|value| if is_single { widened(value as f32) } else { value });
    let (samples, [width, height]) = (samples(decoded), raster.size);
    let sample = move |column: usize, row: usize, band: usize| match () {
        () if bits < 8 => {
            let byte = samples(row * (width * bits).div_ceil(8) + column * bits / 8) as u8;
            f64::from(byte << (column * bits % 8) >> (8 - bits))
        }
        () if layout.planes > 1 => samples((band * height + row) * width + column),
        () => samples((row * width + column) * count + band),
    };
    let sample = Rc::new(sample);
    let layer = |band: usize| -> Layer {
        let sample = sample.clone();
        Box::new(move |column, row| {
            let value = match is_colour {
                true => shade(count, white.unwrap_or(1.0), |band| sample(column, row, band)),
                false => sample(column, row, band),
            };
            if Some(value) == no_data { f64::NAN } else { value }
        })
    };
    raster.layers.extend((0..if is_colour { 1 } else { count }).map(layer));
    raster.rulers = raster.rulers.or_else(|| rulers(page));
    raster.white = white.filter(|_| no_data.is_none() && raster.rulers.is_none());
    Ok(())
}

pub fn decode(bytes: &[u8]) -> Result<Raster> {
    let (mut size, mut layers, mut palettes) = (None, 0, Vec::new());
    each_page(bytes, |page| {
        let own = <[u32; 2]>::from(page.dimensions().map_err(fault)?).map(u64::from);
        let mut tag = |tag: Tag| page.find_tag_unsigned::<u16>(tag).map_err(fault);
        layers += u64::from(tag(Tag::SamplesPerPixel)?.unwrap_or(1));
        let own = check_size(own, layers)?;
        if *size.get_or_insert(own) != own {
            refuse!("its pages differ in size; save each map with one width and height");
        }
        if tag(Tag::Compression)?.is_some_and(|method| JPEG.contains(&method)) {
            refuse!(
                "is compressed as JPEG, whose pixels are not exact; save it with LZW, deflate or no compression"
            );
        }
        if tag(Tag::PhotometricInterpretation)? == Some(PALETTE) {
            palettes.extend(page.ifd_pointer().map(|directory| directory.0 as usize));
        }
        Ok(())
    })?;
    let Some(size) = size else { refuse!("is a TIFF with no image") };
    let mut bytes = std::borrow::Cow::Borrowed(bytes);
    palettes.into_iter().for_each(|directory| drop_palette(bytes.to_mut(), directory));
    let mut raster = Raster::of_values("TIFF", size, Vec::new());
    each_page(&bytes, |page| read_page(page, &mut raster))?;
    Ok(raster)
}
