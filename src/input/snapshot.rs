//! A list of sites, a matrix or a picture → a snapshot for the contact process.

use super::data::{Data, Input};
use super::load::{Content, load};
use super::matrix::{Block, layout_of};
use super::options::{FileOptions, PlotLayout, PlotOptions};
use super::picture;
use super::plot::{Survey, refuse_list_flags, spell_size, spell_state};
use super::readable::{Observation, Readable};
use super::remarks::Remarks;
use super::table::Table;
use crate::config::flags::flag_set;
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds, Site};
use crate::models::contact::{Contact, Parameters, Snapshot};
use crate::text::counted;

flag_set! {
    pub struct SnapshotReader {
        "Reading the file" => file: FileOptions,
        "The plot" => plot: PlotOptions,
    }
}

fn observation(
    group: Option<String>,
    survey: Survey,
    dimension: usize,
    mut remarks: Remarks,
) -> Result<Observation<Contact>> {
    let (infected, unsurveyed) = (survey.infected.count(), survey.unsurveyed());
    if infected == 0 {
        refuse!(
            "no site is infected, so there is nothing to fit. If infection is marked in another way, say how with --infected"
        );
    }
    remarks.notes.push(format!(
        "{} in a frame of {}",
        counted(infected, "infected site"),
        spell_size(survey.infected.bounds, dimension)
    ));
    let snapshot = Snapshot::observed(
        dimension,
        survey.infected,
        Some(survey.surveyed).filter(|_| unsurveyed > 0),
    );
    if let Some(usable) = snapshot.usable() {
        let beside = usable.bounds.volume() - usable.count() - unsurveyed;
        remarks.notes.push(format!(
            "{} left out, with {} next to them",
            counted(unsurveyed, "unsurveyed cell"),
            counted(beside, "site")
        ));
    }
    let params = Parameters { dimension, ..Parameters::default() };
    Ok(Observation::new(group, params, 0.0, vec![snapshot], remarks))
}

/// A matrix of one row or one column is a line.
fn from_matrix(
    survey: Survey,
    remarks: Remarks,
    options: &SnapshotReader,
) -> Result<Vec<Observation<Contact>>> {
    refuse_list_flags(&options.file, &options.plot)?;
    let [width, height, _] = survey.infected.bounds.size;
    if width > 1 && height > 1 {
        return Ok(vec![observation(None, survey, 2, remarks)?]);
    }
    let line = Bounds { origin: [1, 0, 0], size: [width * height, 1, 1] };
    let lay = |grid: &BitGrid| {
        BitGrid::from_sites(line, grid.sites().into_iter().map(|[x, y, _]| [x.max(y), 0, 0]))
    };
    Ok(vec![observation(
        None,
        Survey { infected: lay(&survey.infected), surveyed: lay(&survey.surveyed) },
        1,
        remarks,
    )?])
}

fn read(file: &Input, options: &SnapshotReader) -> Result<Vec<Observation<Contact>>> {
    let (plot, mut remarks) = (&options.plot, Remarks::default());
    let sheet = match load(file, &options.file)? {
        Content::Png(bytes) => {
            let colour = plot.infected.first().map_or("black", String::as_str);
            remarks
                .notes
                .push(format!("a picture, in which {colour} is infected (--infected chooses)"));
            return from_matrix(picture::read(&bytes, plot, &mut remarks)?, remarks, options);
        }
        Content::Cells(sheet) => sheet,
    };
    if layout_of(&sheet, plot, 3)? == PlotLayout::Matrix {
        remarks.notes.push(format!("{}; a matrix", sheet.format));
        return from_matrix(
            Block::whole(&sheet, plot)?.read(&sheet, plot, &mut remarks)?,
            remarks,
            options,
        );
    }
    Table::new(&sheet, &plot.roles(), &options.file)?.each_group(|group, table| {
        let mut remarks = Remarks::default();
        let list = plot.sites(table, None, &mut remarks)?;
        let places: Vec<usize> = (0..list.sites.len()).collect();
        observation(
            group,
            plot.survey(table, &list, plot.frame(table, &list, false)?, &places, None)?,
            list.dimension,
            remarks,
        )
    })
}

impl Readable for Contact {
    type Reader = SnapshotReader;

    fn read(data: &Data, options: &SnapshotReader) -> Result<Vec<Observation<Self>>> {
        let [file] = &data.0[..] else { refuse!("give one file for a snapshot") };
        read(file, options).map_err(|error| error.at(file.name()))
    }

    fn write(_: &Parameters, run: &Vec<Snapshot>, _: &[f64], look: usize) -> (String, Vec<String>) {
        let Snapshot { dimension, infected, surveyed, ages, .. } = &run[look];
        let place = |site: Site| {
            site[..*dimension].iter().map(i64::to_string).collect::<Vec<_>>().join(",")
        };
        // An observed frame is kept by listing its healthy cells too.
        let framed = surveyed.is_some()
            || infected.trimmed().is_none_or(|trimmed| trimmed.bounds != infected.bounds);
        let extra = if framed {
            ",state"
        } else if ages.is_some() {
            ",age"
        } else {
            ""
        };
        let mut text = format!("{}{extra}\n", ["x", "y", "z"][..*dimension].join(","));
        let sites = if framed { BitGrid::full(infected.bounds).sites() } else { infected.sites() };
        for (index, site) in sites.into_iter().enumerate() {
            text += &match ages {
                _ if framed => {
                    format!("{},{}\n", place(site), spell_state(infected, surveyed.as_ref(), site))
                }
                Some(ages) => format!("{},{}\n", place(site), ages[index]),
                None => place(site) + "\n",
            };
        }
        (
            text,
            if *dimension == 1 && extra == ",age" { vec!["--y none".into()] } else { Vec::new() },
        )
    }
}
