//! A list of sites, a matrix or a raster → a snapshot for the contact process.

use super::data::{Data, Input};
use super::grids::{GridReader, refuse_list_flags};
use super::load::{Content, load};
use super::matrix::is_list;
use super::options::{FileOptions, PlotLayout, PlotOptions};
use super::plot::{Survey, format_size, format_state};
use super::readable::{Group, Observation, Readable, in_groups};
use super::remarks::Remarks;
use super::ruler::Notation;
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
    options: &PlotOptions,
    mut remarks: Remarks,
) -> Result<Observation<Contact>> {
    let (infected, unsurveyed) = (survey.infected.count(), survey.unsurveyed());
    options.check_matched([&remarks].into_iter())?;
    if infected == 0 {
        refuse!(
            "no site is infected, so there is nothing to fit. If infection is marked in another way, say how with --infected"
        );
    }
    options.review_states(&[infected], &mut remarks);
    if let Some(note) = remarks.notes.last_mut() {
        *note += &format!(" in a frame of {}", format_size(survey.infected.bounds, dimension));
    }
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
    let params = Parameters { dimension, missed: None, ..Parameters::default() };
    Ok(Observation::new(group, params, 0.0, vec![snapshot], remarks))
}

/// Reads a matrix or a raster. A single row or column gives a snapshot in one dimension.
fn of_grid(content: &Content, options: &SnapshotReader) -> Result<Observation<Contact>> {
    refuse_list_flags(&options.file, &options.plot)?;
    let mut remarks = Remarks { notes: vec![content.describe()], ..Remarks::default() };
    let (surveys, notation) = GridReader::new([content].into_iter(), &options.plot)?.read(
        content,
        false,
        &mut remarks,
    )?;
    let [survey] = <[Survey; 1]>::try_from(surveys).or_else(|all| {
        refuse!(
            "is a stack of {} maps; fit them with `fit discrete-contact`, or save one by itself",
            all.len()
        )
    })?;
    let [width, height, _] = survey.infected.bounds.size;
    if width > 1 && height > 1 {
        return Ok(Observation {
            notation,
            ..observation(None, survey, 2, &options.plot, remarks)?
        });
    }
    let line = Bounds { origin: [1, 0, 0], size: [width * height, 1, 1] };
    let lay = |grid: &BitGrid| {
        BitGrid::from_sites(line, grid.sites().into_iter().map(|[x, y, _]| [x.max(y), 0, 0]))
    };
    let survey = Survey { infected: lay(&survey.infected), surveyed: lay(&survey.surveyed) };
    observation(None, survey, 1, &options.plot, remarks)
}

fn read(file: &Input, options: &SnapshotReader) -> Result<Vec<Group<Contact>>> {
    let plot = &options.plot;
    if let Some(layout @ (PlotLayout::Wide | PlotLayout::FirstInfection)) = plot.layout {
        refuse!(
            "--layout {} holds successive maps; fit them with `fit discrete-contact`",
            layout.name()
        );
    }
    let content = load(file, &options.file)?;
    let sheet = match &content {
        Content::Cells(sheet) if is_list(sheet, &plot.for_sheet(sheet), 3)? => sheet,
        _ => return Ok(vec![(None, of_grid(&content, options))]),
    };
    in_groups(Table::new(sheet, &plot.roles(), &options.file)?, |group, table| {
        let mut remarks = Remarks::default();
        let list = plot.sites(table, None, &mut remarks)?;
        let rows: Vec<usize> = (0..list.sites.len()).collect();
        let survey = plot.survey(table, &list, plot.frame(table, &list, false)?, &rows, None)?;
        Ok(Observation {
            notation: Notation::of_list(&list),
            ..observation(group, survey, list.dimension, plot, remarks)?
        })
    })
}

impl Readable for Contact {
    type Reader = SnapshotReader;

    fn read_groups(data: &Data, options: &SnapshotReader) -> Result<Vec<Group<Self>>> {
        let [file] = &data.0[..] else { refuse!("give one file for a snapshot") };
        let groups = read(file, options).map_err(|error| error.at(file.name()))?;
        Ok(groups
            .into_iter()
            .map(|(group, observation)| (group, observation.map_err(|error| error.at(file.name()))))
            .collect())
    }

    fn write(_: &Parameters, run: &Vec<Snapshot>, _: &[f64], look: usize) -> (String, Vec<String>) {
        let Snapshot { dimension, infected, surveyed, ages, .. } = &run[look];
        let coordinates = |site: Site| {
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
                    format!(
                        "{},{}\n",
                        coordinates(site),
                        format_state(infected, surveyed.as_ref(), site)
                    )
                }
                Some(ages) => format!("{},{}\n", coordinates(site), ages[index]),
                None => coordinates(site) + "\n",
            };
        }
        (
            text,
            if *dimension == 1 && extra == ",age" { vec!["--y none".into()] } else { Vec::new() },
        )
    }
}
