//! Works on one cell, in its model's types: simulates or reads a run, and applies the masks to it.

use crate::config::truth::{RunAndTruths, Truths};
use crate::config::{Cell, Design, Typed};
use crate::error::{Error, Result, fail, refuse};
use crate::models::{Job, Region};
use crate::own::{Calls, Order, Tabular};
use crate::stats::stream::Stream;
use crate::store::codec::Codec;
use crate::store::holdings::Piece;
use crate::store::inventory::Inventory;
use crate::store::schema::TruthColumns;
use crate::store::{Dataset, Folder, Shelf};
use std::ops::Range;

pub struct Worker<'a, M: Codec> {
    pub(super) design: &'a Design,
    pub(super) typed: &'a Typed<M>,
    /// The index of the cell in the design.
    pub(super) index: usize,
    pub(super) cell: &'a Cell,
    /// Absent for observed data, and for a user's simulator.
    process: Option<M::Process>,
    pub(super) known: M::Known,
    stream: Stream,
}

impl<'a, M: Codec> Worker<'a, M> {
    /// A worker for the cell at `index`. `typed` is the design's, opened by `with_typed!`.
    pub fn new(design: &'a Design, typed: &'a Typed<M>, index: usize) -> Result<Self> {
        let cell = &design.cells[index];
        let parameters = &typed.parameters[index];
        Ok(Self {
            design,
            typed,
            index,
            cell,
            process: design.simulates_itself().then(|| M::process(parameters)).transpose()?,
            known: M::known(parameters)?,
            stream: cell.stream(design.seed),
        })
    }

    /// Simulates the first of these replicates, and as many of the next as the model simulates side
    /// by side with it. For a cell of observed data, reads them. It never starts a user's simulator.
    fn produce(&self, replicates: Range<u64>) -> Result<Vec<RunAndTruths<M>>> {
        let label = || self.design.label(self.cell);
        let Some(process) = &self.process else {
            let Some(observations) = &self.typed.observations else {
                let what = match self.design.simulator {
                    Some(_) => format!("replicate {}", replicates.start),
                    None => "the observation".into(),
                };
                fail!("{what} of {} is not stored; run its config with `keep: all`", label())
            };
            let mut runs = observations.read_from(self.index, replicates.start)?;
            runs.truncate((replicates.end - replicates.start) as usize);
            return Ok(runs);
        };
        if self.design.simulator_version != M::SIMULATOR_VERSION {
            fail!(
                "replicate {} is not stored, and came from version {} of the simulator, so it cannot be regenerated",
                replicates.start,
                self.design.simulator_version
            );
        }
        let numbers = replicates.take(M::lanes(process));
        let streams: Vec<Stream> =
            numbers.clone().map(|number| self.stream.numbered(number)).collect();
        let located = |(run, number): (Result<M::Run>, u64)| {
            run.map(RunAndTruths::bare)
                .map_err(|error| error.at(format_args!("{}, replicate {number}", label())))
        };
        M::simulate_many(process, &self.cell.looks, &streams)
            .into_iter()
            .zip(numbers)
            .map(located)
            .collect()
    }

    pub(super) fn read(
        &self,
        snapshots: &mut Shelf,
        piece: &Piece,
        replicate: u64,
    ) -> Result<RunAndTruths<M>> {
        let rows = snapshots.rows(piece, replicate)?;
        let mut truths = Truths::default();
        for estimand in TruthColumns::estimands(self.design) {
            if let Some(values) =
                rows.last().and_then(|row| row.floats(&TruthColumns::name(estimand)))
            {
                truths.set(estimand, values);
            }
        }
        let run = M::decode(&self.typed.parameters[self.index], &rows).ok_or_else(|| {
            Error::Failed(format!(
                "snapshots/{} has a malformed snapshot; remove the file, and run again",
                piece.file.name
            ))
        })?;
        Ok(RunAndTruths { run, truths })
    }

    /// One replicate: read if it is stored, else regenerated.
    pub fn fetch(&self, folder: &Folder, inventory: &Inventory, replicate: u64) -> Result<M::Run> {
        if let Some(piece) = inventory.stored(Dataset::Snapshots).find(self.index, replicate) {
            return Ok(self.read(&mut Shelf::new(folder), piece, replicate)?.run);
        }
        if replicate >= self.cell.rule.max {
            refuse!(
                "there is no replicate {replicate}; the study has 0 to {}",
                self.cell.rule.max - 1
            );
        }
        Ok(self.produce(replicate..replicate + 1)?.remove(0).run)
    }

    /// What each mask selects of a run, by look and then by mask.
    pub fn regions(&self, run: &M::Run) -> Vec<Vec<Region>> {
        self.regions_of(run, &self.typed.masks)
    }

    pub(super) fn regions_of(&self, run: &M::Run, masks: &[(String, M::Mask)]) -> Vec<Vec<Region>> {
        M::regions(&self.known, run, &self.cell.looks, masks)
    }

    /// The job of running all the built-in estimators on all the masks of one replicate.
    pub(super) fn job<'j>(
        &'j self,
        replicate: u64,
        run: &'j M::Run,
        regions: &'j [Vec<Region>],
    ) -> Job<'j, M> {
        Job {
            known: &self.known,
            run,
            looks: &self.cell.looks,
            masks: &self.typed.masks,
            regions,
            estimators: &self.typed.estimators,
            stream: self.stream.numbered(replicate),
        }
    }

    /// The truth of an estimand in a region of a run, at the look with this index.
    pub(super) fn truth(
        &self,
        run: &RunAndTruths<M>,
        look: usize,
        region: &Region,
        estimand: &str,
    ) -> Option<f64> {
        match &self.process {
            Some(process) => {
                M::truth_in_run(process, &run.run, self.cell.looks[look], region, estimand)
            }
            None => run.truth(&self.known, self.cell.looks[look], region, estimand),
        }
    }
}

impl<M: Codec + Tabular> Worker<'_, M> {
    /// The first of these replicates, and as many of the next as come with it, from whichever
    /// simulator or file the study has. Without `calls`, a user's simulator is not started.
    pub(super) fn obtain(
        &self,
        replicates: Range<u64>,
        calls: Option<&Calls>,
    ) -> Result<Vec<RunAndTruths<M>>> {
        let Some((simulator, calls)) = self.design.simulator.as_ref().zip(calls) else {
            return self.produce(replicates);
        };
        calls.simulate(&Order {
            simulator,
            cell: self.cell,
            label: &self.design.label(self.cell),
            parameters: &self.typed.parameters[self.index],
            stream: self.stream,
            replicates,
        })
    }
}
