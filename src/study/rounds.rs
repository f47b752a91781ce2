//! Does the parts of a study, round after round while cells are short of their target precision.

use super::load::Item;
use super::{Event, Runner, Shard};
use crate::config::{Design, Segment};
use crate::error::{Result, fail};
use crate::own::Calls;
use crate::stages::{Plan, execute};
use crate::store::gate::Gate;
use crate::store::{Folder, Reader, Row};
use crate::text::{counted, duration, some_of};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

fn segments(plan: &Plan) -> Vec<Segment> {
    plan.tasks.iter().flat_map(|task| task.segments()).cloned().collect()
}

impl Runner {
    /// Simulates, masks and estimates, and tells how that goes. Gives the replicates simulated.
    /// Unless this is a shard, `plan` then has the folder as it stands.
    pub(super) fn run_parts(
        &self,
        item: &mut Item,
        gate: &Gate,
        plan: &mut Plan,
        shard: Option<Shard>,
        replan: &dyn Fn(&mut Item) -> Result<Plan>,
    ) -> Result<u64> {
        let start = Instant::now();
        let may_grow = item.design.cells.iter().any(|cell| cell.rule.has_target());
        let (mut simulated, mut done) = (0, 0);
        let note = |text: &str| self.note(text);
        let calls = &Calls::new(&self.functions, gate.folder, &note);
        loop {
            simulated += self.run_round(&item.design, gate, plan, calls)?;
            done += plan.tasks.len();
            if plan.tasks.is_empty() || (shard.is_some() && !may_grow) {
                break;
            }
            let written = segments(plan);
            *plan = replan(item)?;
            if plan.tasks.is_empty() {
                break;
            } else if segments(plan) == written {
                fail!(
                    "the files just written to {} are gone or damaged; check the disk, and run again",
                    item.folder.root.display()
                );
            }
        }
        let Item { design, scope, .. } = item;
        let mut parts = design.parts();
        parts.retain(|part| scope.as_ref().is_none_or(|scope| scope[part.share]));
        let parts = counted(parts.len(), "part");
        let name = match shard {
            Some(Shard { index, count }) => format!("{}, shard {index}/{count}", design.name),
            None => design.name.clone(),
        };
        self.note(match done {
            0 => format!("{name}: nothing to do ({parts} up to date)"),
            _ => format!(
                "{name}: {done} of {parts} done in {} on {} ({} {})",
                duration(start.elapsed().as_secs_f64()),
                counted(rayon::current_num_threads(), "thread"),
                counted(simulated, "replicate"),
                if design.observed().is_some() { "read" } else { "simulated" },
            ),
        });
        for own in design.own().iter().filter(|own| done == 0 && !own.keys.files.is_empty()) {
            self.note(format!(
                "{}: only a change in {} redoes it; list any other file that it uses under `files`",
                own.keys.name,
                some_of(&own.keys.files)
            ));
        }
        Ok(simulated)
    }

    fn run_round(&self, design: &Design, gate: &Gate, plan: &Plan, calls: &Calls) -> Result<u64> {
        let total = design.cost(&segments(plan));
        let progress = |done: f64| self.emit(Event::Progress { study: &design.name, done });
        let finished = Mutex::new(0.0);
        progress(0.0);
        let simulated = execute(design, gate, &plan.inventory, &plan.tasks, calls, &|work| {
            let mut finished = finished.lock().unwrap_or_else(PoisonError::into_inner);
            *finished += work;
            // The files have yet to land.
            progress((*finished / total).min(0.999));
        })?;
        progress(1.0);
        Ok(simulated)
    }

    /// Names the cells that the summary shows to have stopped without reaching their target.
    pub(super) fn warn_of_missed_targets(&self, design: &Design, folder: &Folder) -> Result<()> {
        if !design.cells.iter().any(|cell| cell.rule.has_target()) {
            return Ok(());
        }
        let labels = design.labels();
        let mut reader = Reader::open(&folder.summary())?.select(&["cell_id", "stopped_by"]);
        let (mut at_max, mut unmeasured) = (Vec::new(), Vec::new());
        while let Some(batch) = reader.next_batch()? {
            for row in Row::all(batch) {
                let cells: &mut Vec<usize> = match row.text("stopped_by") {
                    Some("max") => &mut at_max,
                    Some("unmeasured") => &mut unmeasured,
                    _ => continue,
                };
                let cell = row.text("cell_id").and_then(|id| design.cell_index(id));
                cells.extend(cell.filter(|cell| cells.last() != Some(cell)));
            }
        }
        for (cells, what) in [
            (at_max, "reached `max` short of the target precision; raise it to go on"),
            (
                unmeasured,
                "stopped with no value of a measure in `until`, as without intervals or a truth",
            ),
        ] {
            if !cells.is_empty() {
                let named: Vec<String> =
                    cells.iter().map(|cell| format!("({})", labels[*cell])).collect();
                self.warn(format!(
                    "{}: {} {what}: {}. See the column `stopped_by`",
                    design.name,
                    counted(cells.len(), "cell"),
                    some_of(&named)
                ));
            }
        }
        Ok(())
    }
}
