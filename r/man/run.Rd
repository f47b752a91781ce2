\name{run}
\alias{run}
\alias{submit}
\alias{open_study}
\alias{print.spreadlab_study}
\title{Run, Submit or Open a Study}
\description{
\code{run} does what is missing of a study or a backtest, as \code{spreadlab run} does. An interrupt
keeps the finished parts. \code{submit} queues the same work on Slurm. \code{open_study} opens a
study's folder, and changes nothing there.
}
\usage{
run(config, out = NULL, estimators = NULL, simulator = NULL, forecasters = NULL,
    set = NULL, overwrite = FALSE, threads = NULL, progress = TRUE)

submit(config, shards, out = NULL, estimators = NULL, simulator = NULL,
       forecasters = NULL, set = NULL, overwrite = FALSE, sbatch = character(), ...)

open_study(folder)
}
\arguments{
\item{config}{A YAML file, the folder of a study that was begun, or a list with a config's keys.}
\item{out}{The study's folder; \file{results/NAME} by default.}
\item{estimators, forecasters}{Named lists of functions to score. Each comes after the config's, or
  in the place of one with its name, whose other keys it takes, such as \code{cost}.}
\item{simulator}{A function in place of the model's simulator.}
\item{set}{Changes to the config, as a list with dotted keys for names.}
\item{overwrite}{Whether stored runs, and estimates that the config no longer has, may be discarded.}
\item{threads}{All the CPUs by default.}
\item{progress}{Whether to show notes and progress as messages.}
\item{shards}{The number of jobs among which the work is divided.}
\item{sbatch}{Flags for \command{sbatch}, such as \code{"--time=30"}.}
\item{...}{Other flags of \code{spreadlab submit}, with \code{_} for \code{-}.}
\item{folder}{The folder of a study, or of a pipeline.}
}
\value{
\code{run} and \code{open_study} give a study, or for a pipeline a named list of them. With
\code{$}, a study gives its \code{name}, \code{folder} and the path of its \code{report}; and reads
the data frames \code{summary}, \code{estimates}, \code{masks} and \code{checks}, or for a backtest
\code{scores} and \code{forecasts}. Millions of estimates are better read from the folder's Parquet
files, with \pkg{arrow} or \pkg{duckdb}.

\code{submit} gives a list of the study's \code{folder}, the ids \code{array_job} and
\code{report_job}, and with \code{dry_run = TRUE} the \code{calls} of \command{sbatch}.
}
\section{Functions}{
An \strong{estimator} takes one observation: a list of \code{mask}, \code{known} and \code{seed},
with \code{counts}, \code{history}, \code{imported}, \code{reported}, \code{report_steps} and
\code{share} for counts, or else \code{state}. That is \code{[step, y, x]} for maps, \code{[y, x]}
for a snapshot, and \code{[step, host]} for hosts, which add \code{places} and \code{covariates}.
It returns a number, \code{NULL} to decline, or a list or data frame of \code{estimate} and any of
\code{parameter}, \code{std_error}, \code{ci_low}, \code{ci_high} and \code{status}.

A \strong{simulator} takes a cell's parameters, as a list, and a seed. It returns one run: a vector
of a history and then the counts, an array like \code{state}, or the columns that a command would
write, as a list or a data frame.

A \strong{forecaster} takes a data frame of \code{location}, \code{date}, \code{report_date} and
\code{count} as known at one origin, and any of the arguments \code{origin}, \code{horizons},
\code{dates}, \code{levels} and \code{total}. It returns a data frame of \code{location},
\code{horizon}, \code{level} and \code{value}, or \code{NULL}.

R's random numbers are seeded before each call.
}
\section{How a function travels}{
It is saved under \file{.functions} in \code{out}, or else in \file{results}, and is called in other
R processes, from your working folder. With it go the variables and functions that it uses, and the
S3 methods of your workspace. The packages that it uses are attached, and must be installed there.

Its results are redone when any of those changes, or the version of R or of such a package, or a file
whose whole path is a string in them. Not seen are files whose paths it computes, names that it
computes for \code{get}, and \code{options}: read those outside the function.
}
\examples{
\dontshow{if (nzchar(Sys.which("spreadlab"))) withAutoprint(\{}
last_ratio <- function(observation) {
  counts <- tail(observation$counts, 2)
  if (counts[1] > 0) counts[2] / counts[1]
}
config <- list(
  model = "branching", replicates = 100,
  parameters = list(a = 1, theta = 1.1, initial = 50, steps = 20)
)
study <- run(config, out = tempfile(), estimators = list(last = last_ratio), progress = FALSE)
open_study(study$folder)$summary[c("estimator", "bias", "relative_efficiency")]
\dontshow{\})}
}
