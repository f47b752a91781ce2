test_that("a data frame gives the command line's numbers, for each model", {
  in_scratch()
  cases <- list(
    list("branching", "cases", "--si-mean 2.6 --si-sd 1.5", list(si_mean = 2.6, si_sd = 1.5)),
    list("discrete-contact", "field", "", list()),
    list("contact", "snapshot", "", list()),
    list("hosts", "orchard", "--removed R", list(removed = "R"))
  )
  for (case in cases) {
    line <- paste("fit", case[[1]], example_file(case[[2]]), case[[3]])
    expected <- read.csv(text = shell_out(paste(line, "--format csv")))
    frame <- read.csv(example_file(case[[2]]), check.names = FALSE)
    found <- suppressWarnings(do.call(fit, c(list(case[[1]], frame), case[[4]])))
    expect_identical(names(found$estimates), names(expected))
    numbers <- c("estimate", "ci_low", "ci_high")
    # The two parsers of numbers may differ in the last bit.
    expect_equal(found$estimates[numbers], expected[numbers], tolerance = 1e-14)
    expect_identical(capture.output(print(found))[1], shell_out(line)[1])
    expect_type(found$checks$passed, "logical")
  }
  expect_true(all(found$risks$risk > 0 & found$risks$risk < 1))
})

test_that("dates go in and come out as dates", {
  in_scratch()
  cases <- read.csv(example_file("line-list"), colClasses = "Date")
  day <- as.Date("2024-04-01")
  found <- fit("branching", cases, report_time = "report_date", as_of = day, forecast = 7)
  expect_identical(max(found$estimates$date_end), day + 7)
  expect_identical(unique(found$quantiles$reference_date), day)
  counted <- fit("branching", table(cases$onset_date), to = day - 30, missing = "zero")
  expect_identical(max(counted$estimates$date_end), day - 30)
})

test_that("columns from tapply() and scale() are kept, and weights may be a vector", {
  days <- data.frame(day = 1:4, cases = c(100, 200, 300, 400))
  days$imported <- tapply(c(0, 50, 50, 50), days$day, sum)
  days$cases <- scale(days$cases, center = FALSE, scale = 1)
  theta <- function(...) {
    found <- suppressWarnings(fit("branching", ..., serial_interval = c(0, 1), estimator = "clse"))
    found$estimates$estimate
  }
  expect_equal(theta(days[1:2]), 900 / 600)
  expect_equal(theta(days, count_is = "total"), 750 / 600)
})

test_that("vectors and arrays are read along the right axes", {
  counts <- c(1e5, 2e5, 3e5, 4e5)
  found <- suppressWarnings(fit("branching", counts, a = c(0.5, 0.5), estimator = "clse"))
  expect_equal(found$estimates$estimate, 7 / 4)
  expect_identical(found$estimates$param_a, list(c(0.5, 0.5)))

  set.seed(1)
  maps <- array(rbinom(3 * 12 * 17, 1, 0.4), c(3, 12, 17))
  maps[, 5, 6] <- NA
  sites <- data.frame(expand.grid(time = 1:3, y = 1:12, x = 1:17), state = as.vector(maps))
  fits <- suppressWarnings(list(
    fit("discrete-contact", maps),
    fit("discrete-contact", sites, unsurveyed = "NA")
  ))
  expect_equal(fits[[1]]$risks[c("x", "y", "risk")], fits[[2]]$risks[c("x", "y", "risk")])
})

test_that("users' text stays text", {
  in_scratch()
  names <- c("$(touch made); `touch made`", "=1+1", "Z\u00fcrich \"a\", 'b'", "01")
  cases <- data.frame(rep(names, each = 4), day = 1:4, cases = c(10, 12, 15, 19))
  names(cases)[1] <- "the; $region"
  all <- fit("branching", cases, a = 1, by = names(cases)[1], estimator = "clse")
  expect_setequal(all$estimates$source, names)
  one <- fit("branching", cases, a = 1, where = list("the; $region" = names[1]), estimator = "clse")
  expect_equal(one$estimates$estimate, 46 / 37)
  expect_false(file.exists("made"))
})

test_that("errors and warnings are conditions", {
  expect_error(fit("branching", c(3, -1, 4), a = 1), "line 3", class = "spreadlab_input_error")
  expect_error(fit("branching", 1:9, si_maen = 1), "--si-mean", class = "spreadlab_input_error")
  expect_error(fit("branching", 1:9, 4.7), "a name", class = "spreadlab_input_error")
  expect_error(fit("branching", list("a")), "a data frame", class = "spreadlab_input_error")
  noisy <- rep(c(20, 200, 90), 4)
  expect_warning(
    fit("branching", noisy, a = 1, estimator = "clse"), "Poisson",
    class = "spreadlab_data_warning"
  )
})

test_that("a missing program, or another version, is told how to install", {
  in_scratch()
  writeLines(c("#!/bin/sh", "echo spreadlab 0.1.0"), "old")
  Sys.chmod("old")
  before <- options(spreadlab.program = "./old")
  on.exit(options(before), add = TRUE)
  expect_error(fit("branching", 1:9), "0.1.0.*cargo install", class = "spreadlab_program_error")
  options(spreadlab.program = "no-such-program")
  expect_error(fit("branching", 1:9), "not found.*pip install", class = "spreadlab_program_error")
})

test_that("RStudio's viewer and a knitted document get the figure", {
  in_scratch()
  found <- fit("branching", c(10, 12, 15, 19, 22), a = 1)
  shown <- NULL
  before <- options(viewer = function(path) shown <<- readLines(path))
  on.exit(options(before), add = TRUE)
  expect_output(print(found), "R = ")
  expect_match(shown, "<svg", all = FALSE)

  skip_if_not_installed("knitr")
  text <- knitr::knit(text = "```{r}\nfound\n```", quiet = TRUE)
  expect_match(text, "\n    R = ")
  figure <- sub(".*[(]<(.*)>[)].*", "\\1", text)
  expect_match(readLines(figure, warn = FALSE), "<svg", all = FALSE)
})
