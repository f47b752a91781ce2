# Running, submitting and opening studies.

# The flags that make commands of the functions, which are saved under `folder`.
function_flags <- function(estimators, simulator, forecasters, folder) {
  flag <- function(role, name, fun) {
    if (!is.function(fun)) {
      fail("The ", role, " `", name, "` is no function. A command goes in the config.")
    }
    command <- c(
      file.path(R.home("bin"), "Rscript"), "--vanilla", "-e", "spreadlab:::serve()",
      save_bundle(role, fun, folder)
    )
    keys <- list(role = role, name = name, words = command, folder = getwd())
    paste0("--own-command=", to_json(keys))
  }
  flags <- function(role, functions) {
    if (is.function(functions)) functions <- list(functions)
    check_names(functions, paste0("the ", role, "s"), "as in list(mine = f)")
    unlist(Map(flag, role, names(functions), functions), use.names = FALSE)
  }
  c(
    if (length(estimators)) flags("estimator", estimators),
    if (length(forecasters)) flags("forecaster", forecasters),
    if (!is.null(simulator)) flag("simulator", "simulator", simulator)
  )
}

# Calls `run` or `submit`, and gives the program's reply.
start <- function(command, config, out, functions, set, options, progress, last = NULL) {
  if (!is.list(config) && !(is.character(config) && length(config) == 1)) {
    fail("Give the config as a path, or as a list with a config's keys.")
  }
  files <- c(if (is.list(config)) config$observed["files"], set["observed.files"])
  if (any(vapply(files, is.data.frame, TRUE))) {
    fail("A study reads `observed` from files. Save the data with write.csv(), and give its path.")
  }
  check_names(set, "the changes in `set`", "as in list(replicates = 50)")
  config <- if (is.list(config)) c("--config-text", to_json(config)) else path.expand(config)
  out <- if (!is.null(out)) path.expand(out)
  folder <- c(out, if (isTRUE(dir.exists(config))) config, "results")[1]
  arguments <- c(
    as_flags(c(list(out = out, set = lapply(set, to_json)), options)),
    do.call(function_flags, c(functions, folder = file.path(folder, ".functions")))
  )
  # The functions' processes need the packages of this one. Slurm hands the variable on.
  libraries <- Sys.getenv("R_LIBS")
  on.exit(Sys.setenv(R_LIBS = libraries))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  call_program(command, c(arguments, config, last), progress = progress)
}

run <- function(config, out = NULL, estimators = NULL, simulator = NULL, forecasters = NULL,
                set = NULL, overwrite = FALSE, threads = NULL, progress = TRUE) {
  functions <- list(estimators, simulator, forecasters)
  options <- list(overwrite = overwrite, threads = threads)
  open_study(start("run", config, out, functions, set, options, progress)$folder)
}

submit <- function(config, shards, out = NULL, estimators = NULL, simulator = NULL,
                   forecasters = NULL, set = NULL, overwrite = FALSE, sbatch = character(), ...) {
  functions <- list(estimators, simulator, forecasters)
  options <- list(shards = shards, overwrite = overwrite, ...)
  start("submit", config, out, functions, set, options, TRUE, c("--", sbatch))
}

open_study <- function(folder) {
  folder <- normalizePath(folder, mustWork = FALSE)
  reply <- call_program("read", c("--", folder))
  study <- function(name, folder) {
    fields <- list(name = name, folder = folder, report = file.path(folder, "report.html"))
    structure(fields, class = "spreadlab_study")
  }
  studies <- Map(study, reply$names, reply$folders)
  if (reply$is_pipeline) studies else studies[[1]]
}

# A study's tables are read when they are asked for, so they are never out of date.
`$.spreadlab_study` <- function(x, name) {
  if (!name %in% c("summary", "estimates", "masks", "checks", "scores", "forecasts")) {
    return(x[[name]])
  }
  reply <- call_program("read", c("--", x[["folder"]], name))
  if (name == "checks") as_checks(reply) else as_frame(reply)
}

print.spreadlab_study <- function(x, ...) {
  cat("The study ", x$name, ", in ", x$folder, "\nReport: ", x$report, "\n", sep = "")
  invisible(x)
}
