//! Tells the user what a handover moved, why estimates are redone, and which targets were missed.

use super::Runner;
use crate::config::Design;
use crate::config::own::OwnEstimator;
use crate::error::Result;
use crate::stages::{Handover, WorkPlan};
use crate::store::{Folder, Reader, Row};
use crate::text::{counted, some_of};

/// The most set-aside files that are named.
const TOLD_FILES: usize = 20;

impl Runner {
    /// Hands a study's folder over to its config, and says what that moved.
    pub(super) fn hand_over(&self, plan: &WorkPlan) -> Result<Handover> {
        let handover = Handover::make(plan)?;
        let name = &plan.design.name;
        if handover.outdated > 0 {
            self.note(format!(
                "{name}: the config, the data or the version changed, so {} went to {} until replaced",
                counted(handover.outdated, "outdated file"),
                plan.folder.outdated().root.display(),
            ));
        }
        if handover.kept > 0 {
            self.note(format!(
                "{name}: estimates of your own that the config no longer asks for went to {}. They come back with their estimator or mask, and only --overwrite discards them",
                plan.folder.kept().display(),
            ));
        }
        if !plan.is_adopted {
            self.explain_redoing(plan);
        }
        if handover.restored > 0 {
            self.note(format!("{name}: {} came back", counted(handover.restored, "earlier file")));
        }
        handover.set_aside.iter().take(TOLD_FILES).for_each(|sentence| self.warn(sentence));
        if let more @ 1.. = handover.set_aside.len().saturating_sub(TOLD_FILES) {
            self.warn(format!("{more} more files were set aside"));
        }
        Ok(handover)
    }

    /// Says why, for each of the user's estimators whose stored estimates are not used again.
    fn explain_redoing(&self, plan: &WorkPlan) {
        let previous =
            plan.manifest.as_ref().and_then(|manifest| manifest.design(plan.folder).ok());
        for estimator in plan.design.own_estimators() {
            if let Some(reason) = self.reason_to_redo(plan, previous.as_ref(), estimator) {
                self.note(format!(
                    "{}: its estimates are redone, as {reason}",
                    estimator.keys.name
                ));
            }
        }
    }

    /// The reason as a clause; `None` if the estimator has no stored estimates, or they are used.
    fn reason_to_redo(
        &self,
        plan: &WorkPlan,
        previous: Option<&Design>,
        estimator: &OwnEstimator,
    ) -> Option<String> {
        if let Some(replicate) = &estimator.differs_at {
            return Some(format!(
                "it no longer gives the stored one for {replicate}. Something that it uses has changed, \
                 or it is random: a random function must use the observation's `seed`"
            ));
        }
        let name = &estimator.keys.name;
        let pieces = plan.inventory.replaceable.iter().flatten();
        let stored: Vec<_> = pieces.filter_map(|piece| piece.file.own_versions.get(name)).collect();
        let usable = plan.inventory.own_versions(name);
        if stored.is_empty() || usable.iter().any(|version| estimator.accepts(version)) {
            return None;
        }
        if stored.iter().any(|version| estimator.accepts(version)) {
            return Some("the study's name, seed, looks or data have changed".into());
        }
        let mut earlier = previous.iter().flat_map(|design| design.own_estimators());
        Some(match earlier.find(|earlier| earlier.keys.name == *name) {
            Some(earlier) => self.change_between(earlier, estimator),
            None => "it has changed since they were stored".into(),
        })
    }

    /// What has changed in an estimator, as a clause.
    fn change_between(&self, earlier: &OwnEstimator, later: &OwnEstimator) -> String {
        let (old, new) = (&earlier.keys, &later.keys);
        let keys = [
            ("command", old.command != new.command),
            ("format", old.format != new.format),
            ("level", old.level != new.level),
            ("parameters", earlier.parameters != later.parameters),
        ];
        match keys.into_iter().find(|(_, differs)| *differs) {
            Some((key, _)) => format!("its key `{key}` has changed"),
            None if old.files != new.files => "its key `files` has changed".into(),
            None if !new.function => format!("a file has changed, among {}", some_of(&new.files)),
            None if self.former_digests.contains_key(&new.name) => {
                "its code has changed, or a function or value that it uses".into()
            }
            None => "its `version` has changed".into(),
        }
    }

    /// Names the cells that the summary shows to have stopped without reaching their target.
    pub(super) fn warn_of_missed_targets(&self, design: &Design, folder: &Folder) -> Result<()> {
        if !design.has_target() {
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
