//! The XML in which GDAL records what the pixels mean.

use super::layers::{Layer, number};
use crate::error::{Result, refuse};
use crate::text::shortened;

/// An element of GDAL's XML, which never nests one within another of its name.
pub struct Element<'a> {
    attributes: &'a str,
    pub content: &'a str,
}

impl<'a> Element<'a> {
    pub fn all(xml: &'a str, name: &str) -> Vec<Self> {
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

    pub fn index(&self, attribute: &str) -> Option<usize> {
        self.attribute(attribute)?.parse().ok()
    }

    pub fn number(&self, what: &str) -> Result<f64> {
        let text = shortened(self.content);
        number(self.content)
            .map_or_else(|| refuse!("its {what} is `{text}`, which is no number; mend it"), Ok)
    }
}

/// Refuses a mark for no data that is a colour, and not a number for each band.
pub fn refuse_no_data_colour(xml: &str) -> Result<()> {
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
