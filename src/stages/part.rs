//! Takes a part through its stages, one replicate at a time, so that memory does not grow with it.

use super::{Observations, Task};
use crate::config::{Cell, Part, Study};
use crate::error::{Result, fail, refuse};
use crate::models::{Job, Region};
use crate::stats::stream::Stream;
use crate::store::atomic::Draft;
use crate::store::codec::{Codec, region};
use crate::store::inventory::Inventory;
use crate::store::rows::{Described, cell_values};
use crate::store::{Dataset, Folder, Reader, Stamp, Writer, schema};

/// Progress is reported after about this much work, in nanoseconds.
const TICK: f64 = 5e6;

/// A cell, with its model's types.
pub struct Worker<'a, M: Codec> {
    study: &'a Study,
    index: usize,
    cell: &'a Cell,
    /// Absent for observed data.
    process: Option<M::Process>,
    observation: Option<&'a M::Run>,
    known: M::Known,
    masks: Vec<(String, M::Mask)>,
    estimators: Vec<(String, M::Estimator)>,
    stream: Stream,
}

impl<'a, M: Codec> Worker<'a, M> {
    pub fn new(study: &'a Study, index: usize, observations: &'a Observations) -> Result<Self> {
        let cell = &study.cells[index];
        let known = M::known(&cell.params)?;
        Ok(Self {
            study,
            index,
            cell,
            process: cell.source.is_none().then(|| M::process(&cell.params)).transpose()?,
            observation: observations.get(index).and_then(|run| run.downcast_ref()),
            masks: M::masks(&study.masks)?,
            estimators: M::estimators(&study.estimators, &known)?,
            known,
            stream: cell.stream(study.seed),
        })
    }

    /// A replicate from its seed, or the cell's observation.
    fn produce(&self, replicate: u64) -> Result<M::Run> {
        match (&self.process, self.observation) {
            (Some(process), _) => M::simulate(
                process,
                &self.cell.looks,
                self.stream.numbered(replicate),
            )
            .map_err(|error| {
                error.at(format_args!("{}, replicate {replicate}", self.study.label(self.cell)))
            }),
            (None, Some(observation)) => Ok(observation.clone()),
            (None, None) => fail!(
                "the observation of {} is not stored; run its config with `keep: all`",
                self.study.label(self.cell)
            ),
        }
    }

    fn next_stored(&self, snapshots: &mut Reader) -> Result<M::Run> {
        let rows = snapshots.rows(self.cell.looks.len())?;
        M::decode(&self.cell.params, &rows)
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
            if self.process.is_some() && self.study.simulator_version != M::ABOUT.simulator_version
            {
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
        M::regions(&self.known, run, &self.cell.looks, &self.masks)
    }

    fn writer(&self, folder: &Folder, part: &Part, dataset: Dataset) -> Result<Writer> {
        let Self { study, cell, known, .. } = self;
        let fields = match dataset {
            Dataset::Snapshots => schema::snapshots(M::ABOUT, M::state_fields()),
            Dataset::Masks => schema::masks(M::ABOUT),
            Dataset::Estimates => schema::estimates(M::ABOUT),
        };
        let path = folder.file(dataset, &study.file_name(part));
        let mut writer = Writer::new(folder, &path, fields, &Stamp::of_part(study, part, dataset))?;
        let source = cell.source.as_ref().map(|source| source.name.as_str());
        writer.batch.share(cell_values(
            M::ABOUT,
            Some(&study.name),
            Some(&cell.id),
            source,
            &cell.params,
            &M::derived(known),
        ));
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
            task.writes[dataset as usize].then(|| self.writer(folder, part, dataset)).transpose()
        };
        let (mut snapshots, mut masks, mut estimates) =
            (writer(Dataset::Snapshots)?, writer(Dataset::Masks)?, writer(Dataset::Estimates)?);
        let reader = |wanted: bool, dataset| {
            wanted.then(|| Reader::of_part(study, folder, part, dataset)).transpose()
        };
        let mut stored_runs = reader(task.stored_runs > 0, Dataset::Snapshots)?;
        let mut stored_masks = reader(task.stored_masks && estimates.is_some(), Dataset::Masks)?
            .map(|r| r.select(&region::COLUMNS));
        let describe = |specs: &[_]| specs.iter().map(Described::new).collect();
        let rows = Rows {
            worker: self,
            looks: &self.cell.looks,
            masks: describe(&study.masks),
            estimators: describe(&study.estimators),
        };
        let mut unreported = 0.0;
        for replicate in part.replicates() {
            folder.cancel.check()?;
            let run =
                match stored_runs.as_mut().filter(|_| replicate - part.first < task.stored_runs) {
                    Some(reader) => self.next_stored(reader)?,
                    None => self.produce(replicate)?,
                };
            if let Some(writer) = &mut snapshots {
                rows.snapshots(writer, replicate, &run)?;
            }
            let regions = match &mut stored_masks {
                Some(reader) => {
                    let at_look =
                        |_| Ok(reader.rows(self.masks.len())?.iter().map(region::decode).collect());
                    self.cell.looks.iter().map(at_look).collect::<Result<_>>()?
                }
                None if masks.is_some() || estimates.is_some() => self.regions(&run),
                None => Vec::new(),
            };
            if let Some(writer) = &mut masks {
                rows.masks(writer, replicate, &regions)?;
            }
            if let Some(writer) = &mut estimates {
                rows.estimates(writer, replicate, &run, &regions)?;
            }
            unreported += self.cell.cost;
            if unreported >= TICK {
                progress(std::mem::take(&mut unreported));
            }
        }
        progress(unreported);
        [snapshots, masks, estimates].into_iter().flatten().map(Writer::close).collect()
    }
}

/// Turns a replicate into the rows of each dataset.
struct Rows<'a, M: Codec> {
    worker: &'a Worker<'a, M>,
    looks: &'a [f64],
    masks: Vec<Described>,
    estimators: Vec<Described>,
}

impl<M: Codec> Rows<'_, M> {
    fn snapshots(&self, writer: &mut Writer, replicate: u64, run: &M::Run) -> Result<()> {
        M::encode(run, self.looks, &mut |look, state| {
            writer
                .batch
                .look(replicate, self.looks[look])
                .extend(&[M::ENCODING.into()])
                .extend(state);
            writer.end_row()
        })
    }

    fn masks(&self, writer: &mut Writer, replicate: u64, regions: &[Vec<Region>]) -> Result<()> {
        let mut bytes = Vec::new();
        for (look, regions) in regions.iter().enumerate() {
            for (mask, region) in self.masks.iter().zip(regions) {
                let runs = region
                    .runs()
                    .map(|runs| region::encode(runs, &mut bytes))
                    .map(|()| bytes.as_slice());
                writer
                    .batch
                    .look(replicate, self.looks[look])
                    .mask(mask, region)
                    .extend(&[runs.into()]);
                writer.end_row()?;
            }
        }
        Ok(())
    }

    fn estimates(
        &self,
        writer: &mut Writer,
        replicate: u64,
        run: &M::Run,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        let Worker { cell, process, known, masks, estimators, stream, .. } = self.worker;
        let job = Job::<M> {
            known,
            run,
            looks: &cell.looks,
            masks,
            regions,
            estimators,
            stream: stream.numbered(replicate),
        };
        let mut outcome = Ok(());
        M::estimate(&job, &mut |slot, estimate| {
            if outcome.is_ok() {
                let region = &regions[slot.look][slot.mask];
                let truth = process
                    .as_ref()
                    .and_then(|process| M::truth(process, region, estimate.parameter));
                let row = writer
                    .batch
                    .look(replicate, self.looks[slot.look])
                    .mask(&self.masks[slot.mask], region);
                row.estimate(M::ABOUT, &self.estimators[slot.estimator], truth, &estimate);
                outcome = writer.end_row();
            }
        });
        outcome
    }
}
