//! NumPy's `.npy` arrays: a line, a map of rows and columns, or a stack of maps with time first.

use super::layers::{Layer, Raster, check_size, widened};
use crate::error::{Result, refuse};
use crate::input::decoding::corrupt;
use npyz::{DType, NpyFile, TypeChar};
use std::rc::Rc;

/// The longest header that is accepted. That of a plain array is far shorter, and opens two
/// brackets. The parser is slow on nested brackets.
const MOST_HEADER_BYTES: usize = 1024;
const MOST_BRACKETS: usize = 3;

const PLAIN_ARRAY: &str =
    "save an array of booleans, integers, float32 or float64, with 1 to 3 axes";

type Values = Rc<dyn Fn(usize) -> f64>;

fn values<T: npyz::Deserialize + Copy + 'static>(
    file: NpyFile<&[u8]>,
    widen: fn(T) -> f64,
) -> Result<Values> {
    let values: Vec<T> = file.into_vec().map_err(|why| corrupt("NumPy", why))?;
    Ok(Rc::new(move |index| widen(values[index])))
}

pub fn decode(bytes: &[u8]) -> Result<Raster> {
    let header = match *bytes {
        [_, _, _, _, _, _, 1, _, a, b, ..] => {
            bytes.get(10..10 + usize::from(u16::from_le_bytes([a, b])))
        }
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => {
            bytes.get(12..12 + u32::from_le_bytes([a, b, c, d]) as usize)
        }
        _ => None,
    };
    let header = header.ok_or_else(|| corrupt("NumPy", "its header is cut short"))?;
    if header.len() > MOST_HEADER_BYTES
        || header.iter().filter(|byte| b"([{".contains(byte)).count() > MOST_BRACKETS
    {
        refuse!("is no plain NumPy array; {PLAIN_ARRAY}");
    }
    let file = NpyFile::new(bytes).map_err(|why| corrupt("NumPy", why))?;
    let ([layers, height, width], strides) = match (file.shape(), file.strides()) {
        (&[width], &[step]) => ([1, 1, width], [0, 0, step]),
        (&[height, width], &[down, along]) => ([1, height, width], [0, down, along]),
        (&[layers, height, width], &[next, down, along]) => {
            ([layers, height, width], [next, down, along])
        }
        (shape, _) => refuse!("is an array of shape {shape:?}; {PLAIN_ARRAY}"),
    };
    let size = check_size([width, height], layers)?;
    let DType::Plain(kind) = file.dtype() else { refuse!("is an array of records; {PLAIN_ARRAY}") };
    let start = header.len() + if bytes[6] == 1 { 10 } else { 12 };
    let length =
        usize::try_from(file.len().saturating_mul(kind.size_field())).unwrap_or(usize::MAX);
    match bytes[start..].get(length..) {
        None => return Err(corrupt("NumPy", "it is shorter than its header says")),
        Some([0x93, b'N', b'U', b'M', b'P', b'Y', ..]) => {
            refuse!("holds several arrays, one after another; save them as one, with numpy.stack")
        }
        Some(rest) if rest.iter().any(|byte| *byte != 0) => {
            return Err(corrupt("NumPy", "it is longer than its header says"));
        }
        Some(_) => {}
    }
    let values = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Bool, 1) => values::<bool>(file, f64::from),
        (TypeChar::Uint, 1) => values::<u8>(file, f64::from),
        (TypeChar::Uint, 2) => values::<u16>(file, f64::from),
        (TypeChar::Uint, 4) => values::<u32>(file, f64::from),
        (TypeChar::Uint, 8) => values::<u64>(file, |value| value as f64),
        (TypeChar::Int, 1) => values::<i8>(file, f64::from),
        (TypeChar::Int, 2) => values::<i16>(file, f64::from),
        (TypeChar::Int, 4) => values::<i32>(file, f64::from),
        (TypeChar::Int, 8) => values::<i64>(file, |value| value as f64),
        (TypeChar::Float, 4) => values::<f32>(file, widened),
        (TypeChar::Float, 8) => values::<f64>(file, f64::from),
        _ => refuse!("is an array of type {kind}; {PLAIN_ARRAY}"),
    }?;
    let [next, down, along] = strides.map(|stride| stride as usize);
    let layer = |layer: usize| -> Layer {
        let values = values.clone();
        Layer::new(move |column, row| values(layer * next + row * down + column * along))
    };
    let mut raster = Raster::new("NumPy array", size, (0..layers as usize).map(layer).collect());
    if 2 * width <= layers.min(height) {
        raster.remarks.doubt("array-axes", format!("the array is read with time first, as {layers} maps of {width} × {height}; if time is its last axis, save numpy.moveaxis(array, -1, 0)"));
    }
    Ok(raster)
}
