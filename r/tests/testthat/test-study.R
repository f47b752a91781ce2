test_that("a function gets the observations of the built-in estimator, in each model", {
  in_scratch()
  study <- quiet_run(counts_config, "counts", estimators = list(mine = ratio))
  expect_equal(estimates_by(study, "mine"), estimates_by(study, "clse"))
  expect_identical(open_study("counts")$summary$estimator, c("clse", "mine"))

  # Each gives the number of its mask's sites, and fails if its axes are not as documented.
  size <- function(shape) {
    function(observation) {
      stopifnot(is.null(shape) || all(dim(observation$state) == shape))
      list(parameter = "lambda", estimate = sum(observation$mask), ci_low = -Inf, ci_high = 0)
    }
  }
  snapshot <- list(model = "contact", replicates = 3, parameters = list(lambda = 1, events = 500))
  rows <- quiet_run(snapshot, "snapshot", estimators = list(size = size(NULL)))$estimates
  rows <- rows[rows$estimator == "size", ]
  expect_identical(rows$estimate, rows$mask_size)
  expect_identical(rows$ci_low, rep(-Inf, 3))

  lattice <- list(gamma = 0.3, lambda = 0.2, size = c(9, 7), steps = 2, initial_density = 0.4)
  maps <- list(model = "discrete-contact", replicates = 2, parameters = lattice)
  study <- quiet_run(maps, "maps", estimators = list(size = size(c(3, 7, 9))))
  expect_identical(estimates_by(study, "size"), rep(3 * 7 * 9, 2))
})

test_that("a function resumes, and is redone when anything that it uses changes", {
  in_scratch()
  writeLines("1", "factor.txt")
  code <- "
    offset <- 0
    counts <- 'an unrelated global'
    weigh <- function(x) UseMethod('weigh')
    weigh.default <- function(x) x + offset
    helper <- Vectorize(function(x) do.call('weigh', list(x)))
    scaled <- function(by) function(x) by * helper(x) * scan('factor.txt', quiet = TRUE)
    tools <- list(scale = scaled(1))
    mine <- function(o) {
      counts <- o$counts
      tools$scale(counts[1]) + 0 * runif(1) + 0 * nchar(toTitleCase('a'))
    }
  "
  library(tools)
  change <- function(code) eval(parse(text = code, keep.source = TRUE), globalenv())
  on.exit(rm(list = ls(globalenv()), envir = globalenv()), add = TRUE)
  again <- function() quiet_run(counts_config, "s", estimators = list(mine = get("mine")))
  change(code)
  first <- estimates_by(again(), "mine")
  times <- written(again())
  change(paste("# A comment\n", code))
  change("counts <- 2; for (i in 1:5) mine(list(counts = 1))")
  expect_identical(written(again()), times)

  change("offset <- 1")
  expect_identical(estimates_by(again(), "mine"), first + 1)
  change("tools$scale <- scaled(2)")
  expect_identical(estimates_by(again(), "mine"), 2 * (first + 1))
  writeLines("3", "factor.txt")
  expect_identical(estimates_by(again(), "mine"), 6 * (first + 1))
  change("weigh.numeric <- function(x) -x")
  expect_identical(estimates_by(again(), "mine"), -6 * first)
})

test_that("a random function gives the same numbers however the work is divided", {
  in_scratch()
  noise <- list(noise = function(observation) stats::runif(1))
  quiet_run(counts_config, "two", estimators = noise, set = list(replicates = 5), threads = 2)
  studies <- lapply(c("one", "two"), quiet_run, config = counts_config, estimators = noise)
  expect_identical(estimates_by(studies[[1]], "noise"), estimates_by(studies[[2]], "noise"))
  expect_length(unique(estimates_by(studies[[1]], "noise")), 12)
})

test_that("a function may decline, and its error stops the run or is recorded", {
  in_scratch()
  picky <- list(picky = function(observation) {
    if (observation$seed %% 3 == 0) stop("no luck") else if (observation$seed %% 3 == 1) 1
  })
  expect_error(quiet_run(counts_config, "s", picky), "no luck", class = "spreadlab_error")
  keys <- list(estimators = list(list(name = "picky", on_error = "record")))
  study <- suppressWarnings(quiet_run(counts_config, "s", picky, set = keys))
  expect_setequal(study$estimates$status, c("ok", "declined", "error"))
  expect_error(quiet_run(counts_config, "s", ratio), "a name", class = "spreadlab_input_error")
  expect_error(open_study("nothing"), class = "spreadlab_error")
})

test_that("a function is a simulator, whose change needs overwrite", {
  in_scratch()
  config <- list(
    model = "branching", replicates = 2, simulator = list(parameters = "start"),
    parameters = list(a = 1, theta = 2, steps = 3), sweep = list(start = c(1, 5))
  )
  growth <- 2
  grow <- function(parameters, seed) parameters$start * growth^(0:parameters$steps)
  summary <- quiet_run(config, "s", simulator = grow)$summary
  expect_identical(summary[c("param_start", "bias")], data.frame(param_start = c(1, 5), bias = 0))
  growth <- 3
  expect_error(quiet_run(config, "s", simulator = grow), "overwrite")
  expect_identical(quiet_run(config, "s", simulator = grow, overwrite = TRUE)$summary$bias, c(1, 1))
})

test_that("a function is a forecaster", {
  in_scratch()
  weeks <- data.frame(place = "01", date = as.Date("2024-01-06") + 7 * 0:19, cases = 10 * 1:20)
  write.csv(weeks, "c.csv", row.names = FALSE)
  config <- list(
    model = "branching", observed = list(files = "c.csv", by = "place"),
    backtest = list(from = weeks$date[15], horizon = 2)
  )
  line <- function(counts, origin, horizons, levels) {
    stopifnot(identical(max(counts$date), origin), counts$location == "01")
    targets <- expand.grid(level = levels, horizon = horizons)
    data.frame(location = "01", targets, value = max(counts$count) + 10 * targets$horizon)
  }
  study <- suppressWarnings(quiet_run(config, "s", forecasters = list(line = line)))
  expect_identical(study$scores$wis[study$scores$forecaster == "line"], c(0, 0, 0))
  expect_identical(min(study$forecasts$origin), weeks$date[15])
  expect_setequal(study$scores$forecaster, c("flat", "learned", "line"))
  config$observed$files <- weeks
  expect_error(quiet_run(config, "s"), "write.csv", class = "spreadlab_input_error")
})

test_that("a function is scored on Slurm", {
  skip_if(Sys.getenv("SLURM_CONF") == "", "SLURM_CONF names no test cluster")
  in_scratch()
  slow <- list(estimators = list("clse", list(name = "mine", cost = 1)))
  jobs <- suppressMessages(submit(counts_config, 2, "s", list(mine = ratio), set = slow))
  expect_match(jobs$array_job, "^[0-9]+$")
  for (wait in 1:600) if (!file.exists("s/report.html")) Sys.sleep(0.5)
  study <- open_study(jobs$folder)
  expect_length(estimates_by(study, "mine"), 12)
  expect_equal(estimates_by(study, "mine"), estimates_by(study, "clse"))
})
