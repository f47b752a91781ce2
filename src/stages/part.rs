//! Takes a part through its stages, one replicate at a time, so that memory does not grow with it.

use crate::config::{Cell, Design, Part, Typed};
use crate::error::{Result, fail, refuse};
use crate::files::atomic::Draft;
use crate::models::{Job, Region};
use crate::stats::stream::Stream;
use crate::store::codec::{Codec, region};
use crate::store::inventory::Inventory;
use crate::store::schema::{CellColumns, Look, MaskRow, Masked, SnapshotHead};
use crate::store::{Dataset, Folder, Reader, Stamp, Writer, schema};

/// Progress is reported after about this much work, in nanoseconds.
const TICK: f64 = 5e6;

/// What is to be done for one part.
#[derive(Clone, Debug)]
pub struct Task {
    pub part: Part,
    /// The datasets to write.
    pub writes: Vec<Dataset>,
    /// The replicates to take from stored snapshots.
    pub stored_runs: u64,
    /// Whether to take stored masks.
    pub stored_masks: bool,
}

/// A cell, with its model's types.
pub struct Worker<'a, M: Codec> {
    study: &'a Design,
    typed: &'a Typed<M>,
    index: usize,
    cell: &'a Cell,
    /// Absent for observed data.
    process: Option<M::Process>,
    known: M::Known,
    stream: Stream,
}

impl<'a, M: Codec> Worker<'a, M> {
    /// `typed` is that of the study, and `index` the place of the cell.
    pub fn new(study: &'a Design, typed: &'a Typed<M>, index: usize) -> Result<Self> {
        let cell = &study.cells[index];
        let parameters = &typed.parameters[index];
        Ok(Self {
            study,
            typed,
            index,
            cell,
            process: cell.source.is_none().then(|| M::process(parameters)).transpose()?,
            known: M::known(parameters)?,
            stream: cell.stream(study.seed),
        })
    }

    /// A replicate from its seed, or the cell's observation.
    fn produce(&self, replicate: u64) -> Result<M::Run> {
        match (&self.process, self.typed.observations.get(self.index)) {
            (Some(process), _) => M::simulate(
                process,
                &self.cell.looks,
                self.stream.numbered(replicate),
            )
            .map_err(|error| {
                error.at(format_args!("{}, replicate {replicate}", self.study.label(self.cell)))
            }),
            (None, Some(observation)) => Ok(M::Run::clone(observation)),
            (None, None) => fail!(
                "the observation of {} is not stored; run its config with `keep: all`",
                self.study.label(self.cell)
            ),
        }
    }

    fn next_stored(&self, snapshots: &mut Reader) -> Result<M::Run> {
        let rows = snapshots.rows(self.cell.looks.len())?;
        M::decode(&self.typed.parameters[self.index], &rows)
            .ok_or_else(|| snapshots.malformed("a snapshot is malformed"))
    }

    /// One replicate: read if it is stored, else regenerated.
    pub fn fetch(&self, folder: &Folder, inventory: &Inventory, replicate: u64) -> Result<M::Run> {
        let mut parts = inventory.parts.iter().zip(&inventory.stored);
        let Some((part, stored)) = parts
            .find(|(part, _)| part.cell == self.index && part.replicates().contains(&replicate))
        else {
            refuse!(
                "there is no replicate {replicate}; the study has 0 to {}",
                self.study.replicates - 1
            );
        };
        if replicate - part.first >= stored[Dataset::Snapshots as usize] {
            if self.process.is_some() && self.study.simulator_version != M::SIMULATOR_VERSION {
                fail!(
                    "replicate {replicate} is not stored, and came from version {} of the simulator, so it cannot be regenerated",
                    self.study.simulator_version
                );
            }
            return self.produce(replicate);
        }
        let mut snapshots = Reader::of_part(self.study, folder, part, Dataset::Snapshots)?;
        for _ in part.first..replicate {
            snapshots.rows(self.cell.looks.len())?;
        }
        self.next_stored(&mut snapshots)
    }

    /// By look, then by mask.
    pub fn regions(&self, run: &M::Run) -> Vec<Vec<Region>> {
        M::regions(&self.known, run, &self.cell.looks, &self.typed.masks)
    }

    fn writer(&self, folder: &Folder, part: &Part, dataset: Dataset) -> Result<Writer> {
        let Self { study, cell, known, .. } = self;
        let about = &M::about();
        let fields = match dataset {
            Dataset::Snapshots => schema::dataset::<(SnapshotHead, M::State<'_>)>(about),
            Dataset::Masks => schema::dataset::<MaskRow>(about),
            Dataset::Estimates => schema::estimates::<M>(),
        };
        let path = folder.file(dataset, &study.file_name(part));
        let mut writer = Writer::new(folder, &path, fields, &Stamp::of_part(study, part, dataset))?;
        let columns = CellColumns {
            study: Some(&study.name),
            cell_id: Some(&cell.id),
            source: cell.source.as_ref().map(|source| source.name.as_str()),
            params: &cell.params,
            derived: M::derived(known),
        };
        writer.batch.share(columns.values(about));
        Ok(writer)
    }

    /// Writes the task's files, short of putting them in place.
    pub fn write(
        &self,
        folder: &Folder,
        task: &Task,
        progress: &dyn Fn(f64),
    ) -> Result<Vec<Draft>> {
        let (study, part) = (self.study, &task.part);
        let writer = |dataset: Dataset| {
            task.writes.contains(&dataset).then(|| self.writer(folder, part, dataset)).transpose()
        };
        let (mut snapshots, mut masks, mut estimates) =
            (writer(Dataset::Snapshots)?, writer(Dataset::Masks)?, writer(Dataset::Estimates)?);
        let reader = |wanted: bool, dataset| {
            wanted.then(|| Reader::of_part(study, folder, part, dataset)).transpose()
        };
        let mut stored_runs = reader(task.stored_runs > 0, Dataset::Snapshots)?;
        let mut stored_masks = reader(task.stored_masks && estimates.is_some(), Dataset::Masks)?
            .map(|r| r.select(&region::COLUMNS));
        let mut unreported = 0.0;
        for replicate in part.replicates() {
            folder.cancel.check()?;
            let run =
                match stored_runs.as_mut().filter(|_| replicate - part.first < task.stored_runs) {
                    Some(reader) => self.next_stored(reader)?,
                    None => self.produce(replicate)?,
                };
            if let Some(writer) = &mut snapshots {
                self.write_snapshots(writer, replicate, &run)?;
            }
            let regions = match &mut stored_masks {
                Some(reader) => {
                    let at_look = |_| {
                        Ok(reader.rows(study.masks.len())?.iter().map(region::decode).collect())
                    };
                    self.cell.looks.iter().map(at_look).collect::<Result<_>>()?
                }
                None if masks.is_some() || estimates.is_some() => self.regions(&run),
                None => Vec::new(),
            };
            if let Some(writer) = &mut masks {
                self.write_masks(writer, replicate, &regions)?;
            }
            if let Some(writer) = &mut estimates {
                self.write_estimates(writer, replicate, &run, &regions)?;
            }
            unreported += self.cell.cost;
            if unreported >= TICK {
                progress(std::mem::take(&mut unreported));
            }
        }
        progress(unreported);
        [snapshots, masks, estimates].into_iter().flatten().map(Writer::close).collect()
    }

    fn look(&self, replicate: u64, look: usize) -> Look {
        Look { replicate, observed_at: self.cell.looks[look] }
    }

    fn write_snapshots(&self, writer: &mut Writer, replicate: u64, run: &M::Run) -> Result<()> {
        M::encode(run, &self.cell.looks, |look, state| {
            let head = SnapshotHead { look: self.look(replicate, look), encoding: M::ENCODING };
            writer.push(&(head, state))
        })
    }

    fn write_masks(
        &self,
        writer: &mut Writer,
        replicate: u64,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for (look, regions) in regions.iter().enumerate() {
            for (mask, region) in self.study.masks.iter().zip(regions) {
                let masked = Masked::new(self.look(replicate, look), mask, region);
                let encoded = region.runs().map(|runs| region::encode(runs, &mut bytes));
                writer.push(&MaskRow { masked, runs: encoded.map(|()| bytes.as_slice()) })?;
            }
        }
        Ok(())
    }

    fn write_estimates(
        &self,
        writer: &mut Writer,
        replicate: u64,
        run: &M::Run,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        let Self { study, typed, process, .. } = self;
        let job = Job::<M> {
            known: &self.known,
            run,
            looks: &self.cell.looks,
            masks: &typed.masks,
            regions,
            estimators: &typed.estimators,
            stream: self.stream.numbered(replicate),
        };
        let mut outcome = Ok(());
        M::estimate(&job, &mut |slot, found| {
            if outcome.is_ok() {
                let region = &regions[slot.look][slot.mask];
                let parameter = found.estimate.parameter;
                let truth =
                    process.as_ref().and_then(|process| M::truth(process, region, parameter));
                let masked =
                    Masked::new(self.look(replicate, slot.look), &study.masks[slot.mask], region);
                let estimator = &study.estimators[slot.estimator];
                outcome = writer.push(&schema::estimate_row(masked, estimator, truth, &found));
            }
        });
        outcome
    }
}
