//! Successive maps, in long form or as one matrix a time.

use super::data::{Data, Input};
use super::load::{Content, load};
use super::matrix::{Block, layout_of};
use super::options::{
    FileOptions, MapOptions, PlotLayout, PlotOptions, TimeOptions, UnevenSurveys,
};
use super::picture;
use super::plot::{Survey, refuse_list_flags, spell_size, spell_state};
use super::readable::{Observation, Readable};
use super::remarks::Remarks;
use super::ruler::Ruler;
use super::table::Table;
use super::timeline::Timeline;
use crate::config::flags::flag_set;
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds};
use crate::models::discrete_contact::{
    Boundary, DiscreteContact, Maps, Parameters, fits_in_memory,
};
use crate::text::counted;

flag_set! {
    pub struct MapReader {
        "The maps" => maps: MapOptions,
        "Reading the file" => file: FileOptions,
        "The plot" => plot: PlotOptions,
        "Times" => times: TimeOptions,
    }
}

fn check_size(bounds: Bounds, maps: usize) -> Result<()> {
    if !fits_in_memory(bounds, maps.saturating_sub(1)) || maps > 1_000_000 {
        refuse!(
            "{maps} maps of {} are over the limit of 1 GiB of bits, or of a million maps",
            spell_size(bounds, 2)
        );
    }
    Ok(())
}

impl MapReader {
    /// `None` stands for the unsurveyed time between two maps that are not one step apart.
    fn observation(
        &self,
        group: Option<String>,
        surveys: Vec<Option<Survey>>,
        mut remarks: Remarks,
    ) -> Result<Observation<DiscreteContact>> {
        let real: Vec<&Survey> = surveys.iter().flatten().collect();
        let [first, _, ..] = real[..] else {
            refuse!(
                "there is only one map, and this model needs two or more. Give one file a time (only one sheet of a workbook is read), or fit a single map with `fit contact`"
            );
        };
        let (bounds, unsurveyed) =
            (first.infected.bounds, real.iter().map(|survey| survey.unsurveyed()).sum::<u64>());
        remarks.notes.push(format!(
            "{} of {}, with {} boundary",
            counted(real.len(), "map"),
            spell_size(bounds, 2),
            if self.maps.boundary == Boundary::Open { "an open" } else { "a torus" }
        ));
        if unsurveyed > 0 {
            remarks.notes.push(format!(
                "{} left out, with the sites that need them as neighbours",
                counted(unsurveyed, "unsurveyed cell")
            ));
        }
        let blank = Survey::new(bounds);
        let words = |of: fn(&Survey) -> &BitGrid| {
            surveys
                .iter()
                .flat_map(|survey| &of(survey.as_ref().unwrap_or(&blank)).words)
                .copied()
                .collect()
        };
        let surveyed = (unsurveyed > 0 || real.len() < surveys.len())
            .then(|| words(|survey| &survey.surveyed));
        let run = Maps::new(bounds, words(|survey| &survey.infected), surveyed);
        let params =
            Parameters::observed([bounds.size[0], bounds.size[1]], self.maps.boundary, run.steps)?;
        Ok(Observation::new(group, params, run.steps as f64, run, remarks))
    }

    fn long_form(
        &self,
        group: Option<String>,
        table: &Table,
    ) -> Result<Observation<DiscreteContact>> {
        let unnamed = (!table.has_header && table.names.len() >= 3).then_some(0);
        let Some(time) = self.times.column(table, &[])?.or(unnamed) else {
            refuse!(
                "no column is named like a time; {}. Choose one with --time (each row is one site at one time), or fit a single map with `fit contact`",
                table.listing()
            );
        };
        let mut remarks = Remarks::default();
        let list = self.plot.sites(table, Some(time), &mut remarks)?;
        if list.dimension != 2 {
            refuse!(
                "maps need two coordinates, and this file gives {}; choose them with --x and --y, and --z none",
                list.dimension
            );
        }
        if list.infected_only && self.plot.size.is_empty() {
            refuse!(
                "only occupied sites are listed, so the plot's edges are unknown; give its size with --size WIDTH,HEIGHT"
            );
        }
        let (frame, timeline) = (
            self.plot.frame(table, &list, self.maps.boundary == Boundary::Torus)?,
            Timeline::new(table, time, &self.times)?,
        );
        let uneven = timeline.first_break(|distance| distance == timeline.step);
        if let Some(pair) = uneven.filter(|_| self.maps.uneven.is_none()) {
            refuse!(
                "the surveys are unevenly spaced: {}. γ and λ are rates per step, so say what a step is: --uneven skip uses only \
                 the surveys one step apart, and --uneven steps takes each as one step",
                timeline.describe_break(pair)
            );
        }
        let skips = self.maps.uneven == Some(UnevenSurveys::Skip);
        remarks.notes.push(match uneven {
            Some(_) if !skips => {
                format!("times from {}, unevenly spaced, one step each", table.name(time))
            }
            _ => format!(
                "times from {}, in steps of {}",
                table.name(time),
                timeline.length(timeline.step)
            ),
        });
        check_size(frame, timeline.distinct.len() * if skips { 2 } else { 1 })?;
        let mut places: Vec<usize> = (0..list.sites.len()).collect();
        places.sort_by_key(|place| timeline.ticks[*place]);
        let (mut surveys, mut last) = (Vec::new(), None);
        for places in places.chunk_by(|a, b| timeline.ticks[*a] == timeline.ticks[*b]) {
            let tick = timeline.ticks[places[0]];
            if last.replace(tick).is_some_and(|last| skips && tick - last != timeline.step) {
                remarks
                    .notes
                    .push(format!("the change up to {} is left out", timeline.place(places[0])));
                surveys.push(None);
            }
            surveys.push(Some(self.plot.survey(table, &list, frame, places, Some(time))?));
        }
        let rulers = [list.rulers[0], list.rulers[1]];
        Ok(Observation { rulers, ..self.observation(group, surveys, remarks)? })
    }

    /// The maps of one file of matrices. Of several files, each is one map.
    fn matrices(
        &self,
        content: &Content,
        alone: bool,
        remarks: &mut Remarks,
    ) -> Result<Vec<Survey>> {
        let sheet = match content {
            Content::Png(bytes) => return Ok(vec![picture::read(bytes, &self.plot, remarks)?]),
            Content::Cells(sheet) => sheet,
        };
        let blocks = if alone {
            Block::all(sheet, &self.plot)
        } else {
            vec![Block::whole(sheet, &self.plot)?]
        };
        blocks.iter().map(|block| block.read(sheet, &self.plot, remarks)).collect()
    }
}

/// Whether the numbers in the names fall anywhere, as when a shell puts week10 before week9.
fn seem_out_of_order(names: &[String]) -> bool {
    let numbers = |name: &String| {
        name.split(|c: char| !c.is_ascii_digit())
            .filter_map(|digits| digits.parse().ok())
            .collect::<Vec<u64>>()
    };
    !names.iter().map(numbers).filter(|numbers| !numbers.is_empty()).is_sorted()
}

impl Readable for DiscreteContact {
    type Reader = MapReader;

    fn read(Data(files): &Data, options: &MapReader) -> Result<Vec<Observation<Self>>> {
        let (mut surveys, mut remarks) = (Vec::<Option<Survey>>::new(), Remarks::default());
        let mut rulers = [Ruler::SITES; 2];
        for file in files {
            let mut read = || {
                let content = load(file, &options.file)?;
                if let Content::Cells(sheet) = &content
                    && layout_of(sheet, &options.plot, 4)? == PlotLayout::Sites
                {
                    if files.len() > 1 {
                        refuse!(
                            "is a list of sites; give all times in one such file, or one matrix a file"
                        );
                    }
                    let roles = [&options.plot.roles()[..], &[options.times.role()]].concat();
                    return Table::new(sheet, &roles, &options.file)?
                        .each_group(|group, table| options.long_form(group, table))
                        .map(Some);
                }
                refuse_list_flags(&options.file, &options.plot)?;
                for (axis, ruler) in rulers.iter_mut().enumerate() {
                    if let (Content::Png(_), Some(pixels)) = (&content, options.plot.spacing(axis)?)
                    {
                        *ruler = Ruler::of_pixels(pixels.max(1.0));
                    }
                }
                for survey in options.matrices(&content, files.len() == 1, &mut remarks)? {
                    let (bounds, first) = (
                        survey.infected.bounds,
                        surveys.iter().flatten().next().unwrap_or(&survey).infected.bounds,
                    );
                    if bounds != first {
                        refuse!(
                            "map {} is {}, but the first is {}; all must have one size",
                            surveys.len() + 1,
                            spell_size(bounds, 2),
                            spell_size(first, 2)
                        );
                    }
                    check_size(bounds, surveys.len() + 1)?;
                    surveys.push(Some(survey));
                }
                Ok(None)
            };
            if let Some(observations) = read().map_err(|error| error.at(file.name()))? {
                return Ok(observations);
            }
        }
        let names: Vec<String> = files.iter().map(Input::name).collect();
        remarks
            .notes
            .push(format!("one matrix a step, in this order: {}", crate::text::some_of(&names)));
        if seem_out_of_order(&names) {
            remarks.doubt("file-order", "the maps are taken in the order given, oldest first, but the numbers in their names do not rise");
        }
        let observation = options
            .observation(None, surveys, remarks)
            .map_err(|error| error.at(names.first().map_or("", String::as_str)))?;
        Ok(vec![Observation { rulers, ..observation }])
    }

    fn write(
        params: &Parameters,
        maps: &Maps,
        looks: &[f64],
        look: usize,
    ) -> (String, Vec<String>) {
        let (mut text, mut time, sites) =
            (String::from("t,x,y,state\n"), 0, BitGrid::full(maps.bounds).sites());
        let grid = |words: &[u64]| BitGrid { bounds: maps.bounds, words: words.to_vec() };
        maps.each_map(|words| {
            let (map, surveyed) = (grid(words), maps.surveyed_at(time).map(grid));
            for &site in sites.iter().filter(|_| time as f64 <= looks[look]) {
                text += &format!(
                    "{time},{},{},{}\n",
                    site[0],
                    site[1],
                    spell_state(&map, surveyed.as_ref(), site)
                );
            }
            time += 1;
        });
        (text, vec![format!("--boundary {}", params.boundary.name())])
    }
}
