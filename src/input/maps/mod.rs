//! Successive maps, from whatever holds them: one table, or a file, sheet or layer for each survey.

mod first_infection;
mod hosts;
mod reader;
mod reshape;
mod rows;
mod schedule;

pub use hosts::HostReader;
pub use reader::MapReader;

use super::data::{Data, Input};
use super::grids::{GridReader, refuse_list_flags};
use super::load::{Content, load_sheets};
use super::matrix::{MatrixArea, is_list};
use super::plot::{Survey, format_size, format_state};
use super::readable::{Group, Observation, Readable, in_groups};
use super::remarks::Remarks;
use super::sheet::Sheet;
use super::table::{Table, is_value};
use super::timeline::Timeline;
use crate::error::{Result, refuse};
use crate::lattice::BitGrid;
use crate::models::Model;
use crate::models::discrete_contact::{DiscreteContact, Maps, Parameters};
use reader::{Surveys, check_size};
use reshape::has_wide_header;
use schedule::Schedule;
use std::ops::RangeInclusive;

/// A list of sites has at most this many columns unless they are named.
const WIDEST_LIST: usize = 4;

/// A file, or a sheet of a workbook.
struct FileOrSheet {
    name: String,
    content: Content,
}

/// Makes a model's observation of maps whose shape has been found. `maps` is the reader of that shape.
trait Assembler<M: Model> {
    /// From a table with a row for each site and time. It has a `schedule` if it was reshaped.
    fn assemble_rows(
        &self,
        maps: &MapReader,
        group: Option<String>,
        table: &Table,
        schedule: Option<&Schedule>,
        remarks: Remarks,
    ) -> Result<Observation<M>>;

    /// From matrices or rasters.
    fn assemble_grids(
        &self,
        maps: &MapReader,
        pieces: &[FileOrSheet],
        schedule: Option<Schedule>,
        remarks: Remarks,
    ) -> Result<Observation<M>>;
}

impl Assembler<DiscreteContact> for MapReader {
    fn assemble_rows(
        &self,
        maps: &MapReader,
        group: Option<String>,
        table: &Table,
        schedule: Option<&Schedule>,
        mut remarks: Remarks,
    ) -> Result<Observation<DiscreteContact>> {
        maps.observation(group, maps.of_rows(table, schedule, &mut remarks)?, remarks)
    }

    fn assemble_grids(
        &self,
        maps: &MapReader,
        pieces: &[FileOrSheet],
        schedule: Option<Schedule>,
        mut remarks: Remarks,
    ) -> Result<Observation<DiscreteContact>> {
        maps.observation(None, maps.of_grids(pieces, schedule, &mut remarks)?, remarks)
    }
}

impl MapReader {
    fn is_list(&self, piece: &FileOrSheet) -> Result<bool> {
        match &piece.content {
            Content::Cells(sheet) if self.plot.layout.is_none() && has_wide_header(sheet) => {
                Ok(true)
            }
            Content::Cells(sheet) => is_list(sheet, &self.plot.for_sheet(sheet), WIDEST_LIST),
            Content::Raster(_) => Ok(false),
        }
    }

    /// Whether a sheet holds several surveys by itself.
    fn is_whole_series(&self, sheet: &Sheet) -> bool {
        let has_times = |table: Table| {
            let has_column =
                |time: usize| table.cells(time).any(|cell| cell != table.cell(0, time));
            self.time_column(&table).map_or(true, |time| {
                time.is_some_and(has_column) && (table.has_header || table.names.len() > 3)
            }) || self.survey_columns(&table).map_or(true, |columns| !columns.is_empty())
        };
        match is_list(sheet, &self.plot, WIDEST_LIST) {
            Ok(true) => {
                !is_notes(sheet, self)
                    && Table::new(sheet, &self.roles(), &self.file).map_or(true, has_times)
            }
            _ => MatrixArea::all(sheet, &self.plot).len() > 1,
        }
    }

    /// Loads the files, or the sheets of the one file. If there are several, it also returns when
    /// each was surveyed.
    fn pieces(
        &self,
        files: &[Input],
        remarks: &mut Remarks,
    ) -> Result<(Vec<FileOrSheet>, Option<Schedule>)> {
        let mut pieces = Vec::new();
        for file in files {
            let is_enough = |first: &Sheet| files.len() > 1 || self.is_whole_series(first);
            let sheets =
                load_sheets(file, &self.file, &is_enough).map_err(|error| error.at(file.name()))?;
            let is_several = sheets.len() > 1;
            for (sheet, content) in sheets {
                match (&content, sheet.filter(|_| is_several)) {
                    (Content::Cells(cells), Some(name)) if is_notes(cells, self) => {
                        remarks.notes.push(format!("sheet `{name}` skipped, as it is mostly text"));
                    }
                    (_, name) => pieces
                        .push(FileOrSheet { name: name.unwrap_or_else(|| file.name()), content }),
                }
            }
        }
        let names: Vec<String> = pieces.iter().map(|piece| piece.name.clone()).collect();
        if pieces.len() < 2 {
            return Ok((pieces, None));
        }
        if files.len() == 1 {
            let (schedule, order) =
                Schedule::sorted("the names of the sheets", &names, &self.times)
                    .map_err(|error| error.at(files[0].name()))?;
            let mut pieces: Vec<_> = pieces.into_iter().map(Some).collect();
            let named = |piece: FileOrSheet| FileOrSheet {
                name: format!("sheet `{}`", piece.name),
                ..piece
            };
            return Ok((
                order.into_iter().filter_map(|index| pieces[index].take()).map(named).collect(),
                Some(schedule),
            ));
        }
        let mut schedule = Schedule::of_names("the names of the files", &names, true, &self.times)?;
        if !schedule.is_rising() {
            remarks.grave_doubt(
                "file-order",
                "the maps are taken in the order given, oldest first, but the numbers in their names do not rise",
                "This holds only if the files were given oldest first, which their names put in doubt.",
            );
            schedule.forget_gaps();
        }
        Ok((pieces, Some(schedule)))
    }

    /// Reads the groups of the loaded `pieces` of `data`, whatever their shape.
    fn assemble<M: Model>(
        &self,
        assembler: &impl Assembler<M>,
        data: &Data,
        pieces: &[FileOrSheet],
        schedule: Option<Schedule>,
        remarks: Remarks,
    ) -> Result<Vec<Group<M>>> {
        let file_names = match &data.0[..] {
            [first, .., last] => format!("{} to {}", first.name(), last.name()),
            _ => data.name(),
        };
        let read = || {
            let mut lists = Vec::new();
            for piece in pieces {
                if let (true, Content::Cells(sheet)) = (self.is_list(piece)?, &piece.content) {
                    lists.push((piece.name.as_str(), sheet));
                }
            }
            let groups = match lists[..] {
                [] => vec![(None, Ok(assembler.assemble_grids(self, pieces, schedule, remarks)?))],
                [(name, _), ..] if lists.len() < pieces.len() => {
                    refuse!(
                        "{name} is a list of sites, and others are matrices; give every survey in one form"
                    )
                }
                _ => self.of_lists(assembler, &lists, schedule, &remarks)?,
            };
            self.plot.check_matched(
                groups.iter().flat_map(|(_, read)| read).map(|observation| &observation.remarks),
            )?;
            Ok(groups)
        };
        let groups = read().map_err(|error| error.at(&file_names))?;
        Ok(groups
            .into_iter()
            .map(|(group, observation)| (group, observation.map_err(|error| error.at(&file_names))))
            .collect())
    }

    fn of_lists<M: Model>(
        &self,
        assembler: &impl Assembler<M>,
        lists: &[(&str, &Sheet)],
        schedule: Option<Schedule>,
        common: &Remarks,
    ) -> Result<Vec<Group<M>>> {
        let reshaped = match schedule {
            Some(schedule) => {
                if let Some((name, _)) = lists.iter().find(|(_, sheet)| self.is_whole_series(sheet))
                {
                    refuse!(
                        "{name} has several times; give all times in one list of sites, or one time a file"
                    );
                }
                Some((self.long_of_lists(lists)?, self.clone(), schedule))
            }
            None => {
                let table = Table::new(lists[0].1, &self.roles(), &self.file)?;
                let columns = self.survey_columns(&table)?;
                (!columns.is_empty()).then(|| self.long_of_wide(&table, &columns)).transpose()?
            }
        };
        let (sheet, reader, schedule) = match &reshaped {
            Some((sheet, reader, schedule)) => (sheet, reader, Some(schedule)),
            None => (lists[0].1, self, None),
        };
        in_groups(Table::new(sheet, &reader.roles(), &reader.file)?, |group, table| {
            assembler.assemble_rows(reader, group, table, schedule, common.clone())
        })
    }

    fn of_grids(
        &self,
        pieces: &[FileOrSheet],
        schedule: Option<Schedule>,
        remarks: &mut Remarks,
    ) -> Result<Surveys> {
        refuse_list_flags(&self.file, &self.plot)?;
        let reader = GridReader::new(pieces.iter().map(|piece| &piece.content), &self.plot)?;
        let (mut all, mut notation) = (Vec::<Survey>::new(), None);
        for FileOrSheet { name, content } in pieces {
            let locate =
                |error: crate::Error| if pieces.len() > 1 { error.at(name) } else { error };
            let (surveys, piece_notation) =
                reader.read(content, pieces.len() == 1, remarks).map_err(locate)?;
            if notation
                .get_or_insert(piece_notation.clone())
                .rulers
                .iter()
                .zip(piece_notation.rulers)
                .any(|(first, ruler)| first.site(ruler.coordinate(1.0)) != Some(1))
            {
                remarks.doubt("raster-place", format!("{name} lies elsewhere than the first raster, yet their cells are matched by row and column"));
            }
            for survey in surveys {
                let (bounds, first) =
                    (survey.infected.bounds, all.first().unwrap_or(&survey).infected.bounds);
                if bounds != first {
                    let (number, [size, first]) =
                        (all.len() + 1, [bounds, first].map(|bounds| format_size(bounds, 2)));
                    return Err(locate(crate::Error::Input(format!(
                        "map {number} is {size}, but the first is {first}; all must have one size"
                    ))));
                }
                check_size(bounds, all.len() + 1)?;
                all.push(survey);
            }
        }
        remarks.notes.extend(pieces.first().map(|piece| piece.content.describe()));
        let schedule = schedule.filter(|schedule| schedule.times.len() == all.len());
        let schedule = schedule.unwrap_or_else(|| {
            Schedule::in_order("the maps", (1..=all.len()).map(|map| map.to_string()))
        });
        Ok(Surveys { all, schedule, notation: notation.unwrap_or_default(), are_cumulative: false })
    }
}

/// Whether a sheet is a legend or a description, and no survey.
fn is_notes(sheet: &Sheet, reader: &MapReader) -> bool {
    let is_word = |cell: &&str| {
        !is_value(cell)
            && (!reader.plot.infected.is_empty() && cell.len() > 2
                || reader.plot.state(cell).is_none())
    };
    let rows = 0..sheet.height().min(200);
    let wordy = rows.clone().filter(|row| {
        2 * sheet.filled(*row).filter(is_word).count() >= sheet.filled(*row).count().max(1)
    });
    let has_axes = rows.clone().any(|row| reader.plot.names_axes(sheet, row));
    !has_axes && 2 * wordy.count() > rows.len()
}

impl Readable for DiscreteContact {
    type Reader = MapReader;

    fn read_groups(data: &Data, options: &MapReader) -> Result<Vec<Group<Self>>> {
        let mut remarks = Remarks::default();
        let (pieces, schedule) = options.pieces(&data.0, &mut remarks)?;
        let mut groups = options.assemble(options, data, &pieces, schedule, remarks)?;
        let command = options.hosts_command(data);
        for observation in groups.iter_mut().flat_map(|(_, observation)| observation) {
            observation.notation.hosts_command.clone_from(&command);
        }
        Ok(groups)
    }

    /// A row is about the step that leads to its map.
    fn steps_of_rows(
        table: &Table,
        reader: &MapReader,
        observation: &Observation<Self>,
    ) -> Result<Vec<RangeInclusive<i64>>> {
        let column = reader.time_column(table)?;
        let timeline =
            column.map(|column| Timeline::new(table, column, &reader.times)).transpose()?;
        let has_each_map =
            |timeline: &Timeline| timeline.distinct.len() == observation.run.steps + 1;
        let Some(Timeline { ticks, distinct, .. }) = timeline.filter(has_each_map) else {
            refuse!("that needs a column of times, with rows at every step")
        };
        let step = |tick: &i64| distinct.partition_point(|earlier| earlier < tick) as i64;
        Ok(ticks.iter().map(|tick| step(tick)..=step(tick)).collect())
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
                    format_state(&map, surveyed.as_ref(), site)
                );
            }
            time += 1;
        });
        (text, vec![format!("--boundary {}", params.boundary.name())])
    }
}
