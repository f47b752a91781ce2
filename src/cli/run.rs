//! `run`, and each stage by itself.

use super::output::{print, show};
use super::progress::{Progress, stop_on_signals};
use super::replies::Reply;
use super::target::StageArgs;
use crate::Error;
use crate::study::{Cancel, Event, Outcome, RunOptions, Stage};
use std::sync::{Arc, OnceLock};

pub fn run(args: &StageArgs, stage: Stage, reply: &Reply) -> Result<(), Error> {
    let cancel = Cancel::default();
    stop_on_signals(cancel.clone());
    let progress = Progress::default();
    // A listener cannot fail, so a failure to print waits here for the end of the run.
    let unprinted = Arc::new(OnceLock::new());
    let failure = Arc::downgrade(&unprinted);
    let runner = args.target.runner()?.cancel_with(&cancel).on_event(move |event| match event {
        Event::Progress { study, done } => progress.show(study, done),
        Event::Finished(outcome) => {
            if let (Err(error), Some(failure)) = (print(results(outcome)), failure.upgrade()) {
                _ = failure.set(error);
            }
        }
        other => show(other),
    });
    let options =
        RunOptions { stage, shard: args.shard, partial: args.partial, frozen: args.frozen };
    let run = match runner.run_with(&options) {
        // The thread that caught the signal is about to exit.
        Err(Error::Cancelled) => loop {
            std::thread::park();
        },
        run => run?,
    };
    if let Some(error) = Arc::into_inner(unprinted).and_then(OnceLock::into_inner) {
        return Err(error);
    }
    let of_pipeline = run.index.as_ref().and_then(|index| index.parent());
    let folder = of_pipeline.or(run.studies.first().map(|outcome| outcome.folder.as_path()));
    reply.send(|| Ok(serde_json::json!({"folder": folder.map(|path| path.to_string_lossy())})))?;
    run.index.map_or(Ok(()), |index| print(format!("Index: {}\n", index.display())))
}

fn results(outcome: &Outcome) -> String {
    let stem =
        outcome.summary.as_ref().and_then(|path| path.file_stem()).unwrap_or_default().display();
    match (&outcome.report, &outcome.summary) {
        (Some(report), _) => {
            let datasets: Vec<String> =
                outcome.datasets.iter().map(|dataset| format!("{}/", dataset.name())).collect();
            format!(
                "{}\nReport: {}\nBeside it: {stem}.csv, {stem}.parquet, figures/, tables/, {}\n\n",
                outcome.tables,
                report.display(),
                datasets.join(", "),
            )
        }
        (None, Some(summary)) => format!("Summary: {} and {stem}.csv\n", summary.display()),
        (None, None) => String::new(),
    }
}
