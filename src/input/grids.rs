//! Matrices and rasters → surveys.

use super::load::Content;
use super::matrix::MatrixArea;
use super::options::{FileOptions, PlotLayout, PlotOptions};
use super::pixels::{Reading, maps, notation};
use super::plot::Survey;
use super::raster::{Bands, Raster};
use super::remarks::Remarks;
use super::ruler::Notation;
use crate::error::{Result, refuse};

/// Refuses the flags that only a table of sites can honour.
pub fn refuse_list_flags(file: &FileOptions, plot: &PlotOptions) -> Result<()> {
    if file.by.is_some() || !file.r#where.is_empty() {
        refuse!("a matrix has no columns for --where or --by; remove them, or give --layout sites");
    }
    if !plot.size.is_empty() {
        refuse!("a matrix is its own frame; remove --size, or give --layout sites");
    }
    Ok(())
}

/// Reads the matrices and rasters of one plot.
pub struct GridReader<'a> {
    options: &'a PlotOptions,
    reading: Reading,
}

impl<'a> GridReader<'a> {
    /// Looks at all the maps before any is read, because a map that is all 0 does not show how it
    /// was drawn.
    pub fn new<'c>(
        contents: impl Iterator<Item = &'c Content>,
        options: &'a PlotOptions,
    ) -> Result<Self> {
        let raster = |content: &'c Content| match content {
            Content::Raster(raster) => Some(raster),
            Content::Cells(_) => None,
        };
        Ok(Self {
            options,
            reading: Reading::of(&contents.filter_map(raster).collect::<Vec<_>>(), options)?,
        })
    }

    /// Passes on what the decoder has to say, and asks about bands that may be surveys.
    fn review(&self, raster: &Raster, is_whole_series: bool, remarks: &mut Remarks) -> Result<()> {
        remarks.include(&raster.remarks);
        if let Some(note) = raster.scaling() {
            remarks.note(note);
        }
        let bands = raster.bands.as_ref().filter(|_| self.options.layout != Some(PlotLayout::Wide));
        let Some(Bands { read_as, may_end_in_mask, .. }) = bands else { return Ok(()) };
        let mut advice =
            "if each band is a survey, give --layout wide to `fit discrete-contact`".to_owned();
        if *may_end_in_mask {
            advice += "; if the opacity is a mask of the others, save the file with GDAL's PHOTOMETRIC=MINISBLACK";
        }
        if is_whole_series && raster.layers.len() == 1 {
            refuse!(
                "there is only one map, as {read_as}; {advice}. Otherwise give a file for each time, or fit a single map with `fit contact`"
            );
        }
        // A user who gives a threshold for grey already knows that this is a picture.
        if self.options.threshold.is_none() {
            remarks.doubt("raster-bands", format!("{read_as}; {advice}"));
        }
        Ok(())
    }

    /// A survey for each layer of a raster. A sheet is one matrix, unless it `may_be_several`.
    pub fn read(
        &self,
        content: &Content,
        may_be_several: bool,
        remarks: &mut Remarks,
    ) -> Result<(Vec<Survey>, Notation)> {
        match content {
            Content::Raster(raster) => {
                self.review(raster, may_be_several, remarks)?;
                let surveys = maps(raster, self.options)
                    .iter()
                    .map(|layer| self.reading.survey(raster, layer, self.options, remarks));
                Ok((surveys.collect::<Result<_>>()?, notation(raster, self.options)?))
            }
            Content::Cells(sheet) => {
                let options = &self.options.for_sheet(sheet);
                let blocks = if may_be_several {
                    MatrixArea::all(sheet, options)
                } else {
                    vec![MatrixArea::whole(sheet, options)?]
                };
                let mut notation = Notation { is_top_down: true, ..Notation::default() };
                notation.rulers[1].is_lettered =
                    blocks.first().is_some_and(|block| block.has_lettered_rows(sheet));
                Ok((
                    blocks
                        .iter()
                        .map(|block| block.read(sheet, options, remarks))
                        .collect::<Result<_>>()?,
                    notation,
                ))
            }
        }
    }
}
