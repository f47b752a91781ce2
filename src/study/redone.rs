//! Decides whether a function's stored estimates still hold, and says why own estimates are redone.

use super::Runner;
use super::load::Item;
use crate::config::own::Own;
use crate::error::Result;
use crate::stages::{Plan, Request, Stage, prepare, spot_check};
use crate::text::some_of;

impl Runner {
    /// Gives each function that is known only by a digest the edition whose stored estimates it
    /// still gives, or else a new one. The folder is not changed.
    pub(super) fn check_functions(&self, item: &mut Item, stage: Stage) -> Result<()> {
        if self.spot_checked.is_empty() {
            return Ok(());
        }
        let mut design = item.design.clone();
        let request = Request { stage, scope: None, overwrite: self.overwrite, verify: false };
        let inventory = prepare(&mut design, &item.folder, request)?.inventory;
        for function in item.design.own().to_vec() {
            let name = &function.keys.name;
            let Some(former_digest) = self.spot_checked.get(name) else { continue };
            let stored = inventory.own_versions(name);
            let mut difference = None;
            let mut still_holds = |candidate: &Own| -> Result<bool> {
                design.revise(candidate);
                let found =
                    spot_check(&design, &item.folder, &inventory, candidate, &self.functions)?;
                let holds = found.is_none();
                difference = difference.take().or(found);
                Ok(holds)
            };
            let mut editions: Vec<Own> =
                stored.iter().filter_map(|version| function.edition_with(version)).collect();
            editions.sort_by_key(|edition| edition.keys.edition);
            let unused = editions.last().map(|last| last.keys.edition.map_or(1, |last| last + 1));
            let mut chosen = function.revised(function.keys.digest.clone(), unused);
            for edition in editions.into_iter().rev() {
                if still_holds(&edition)? {
                    chosen = edition;
                    break;
                }
            }
            let former = function.revised(Some(former_digest.clone()), None);
            if stored.contains(former.version.as_str()) && still_holds(&former)? {
                chosen.former_version = Some(former.version);
            }
            if let Some(replicate) = difference {
                self.note(format!(
                    "{name}: its estimates are redone, as it no longer gives the stored one for {replicate}. \
                     Something that it uses has changed, or it is random: a random function must use the observation's `seed`"
                ));
                item.changed_functions.push(name.clone());
            }
            item.design.revise(&chosen);
        }
        Ok(())
    }

    /// Says why, for each own estimator that has stored estimates of which none can be used.
    pub(super) fn explain_redoing(&self, item: &Item, plan: &Plan) {
        let previous =
            plan.manifest.as_ref().and_then(|manifest| manifest.design(&item.folder).ok());
        for own in item.design.own() {
            let name = &own.keys.name;
            let pieces = plan.inventory.replaceable.iter().flatten();
            let stored: Vec<_> =
                pieces.filter_map(|piece| piece.file.own_versions.get(name)).collect();
            if stored.is_empty()
                || item.changed_functions.contains(name)
                || plan.inventory.own_versions(name).iter().any(|version| own.accepts(version))
            {
                continue;
            }
            let mut earlier = previous.iter().flat_map(|design| design.own());
            let reason = match earlier.find(|earlier| earlier.keys.name == *name) {
                _ if stored.iter().any(|version| own.accepts(version)) => {
                    "the study's name, seed, looks or data have changed".into()
                }
                Some(earlier) => self.change_between(earlier, own),
                None => "it has changed since they were stored".into(),
            };
            self.note(format!("{name}: its estimates are redone, as {reason}"));
        }
    }

    /// What has changed in an estimator, as a clause.
    fn change_between(&self, earlier: &Own, own: &Own) -> String {
        let (old, new) = (&earlier.keys, &own.keys);
        let keys = [
            ("command", old.command != new.command),
            ("format", old.format != new.format),
            ("level", old.level != new.level),
            ("parameters", earlier.parameters != own.parameters),
        ];
        match keys.into_iter().find(|(_, differs)| *differs) {
            Some((key, _)) => format!("its key `{key}` has changed"),
            None if old.files != new.files => "its key `files` has changed".into(),
            None if !new.function => format!("a file has changed, among {}", some_of(&new.files)),
            None if self.spot_checked.contains_key(&new.name) => {
                "its code has changed, or a function or value that it uses".into()
            }
            None => "its `version` has changed".into(),
        }
    }
}
