# The command that stands for a function. spreadlab starts it for each batch, as
# Rscript -e 'spreadlab:::serve()' BUNDLE INPUT OUTPUT

serve <- function(paths = commandArgs(trailingOnly = TRUE)) {
  saved <- readRDS(paths[1])
  for (package in saved$attached) library(package, character.only = TRUE)
  list2env(saved$globals, globalenv())
  variable <- if (saved$role == "simulator") "SPREADLAB_PARAMETERS" else "SPREADLAB_KNOWN"
  told <- jsonlite::parse_json(Sys.getenv(variable), simplifyVector = TRUE)
  input <- utils::read.csv(
    paths[2],
    check.names = FALSE, na.strings = character(), encoding = "UTF-8",
    colClasses = if (saved$role == "forecaster") c(location = "character") else NA
  )
  answer <- switch(saved$role,
    estimator = estimate_batch,
    simulator = simulate_batch,
    forecaster = forecast_origin
  )
  write_table(answer(saved$fun, input, told), paths[3])
}

# Tables as lists of equally long columns, one below the other. A column that one lacks is NA there.
stack_tables <- function(tables) {
  names <- unique(unlist(lapply(tables, names)))
  of_table <- function(table, name) {
    column <- table[[name]]
    if (is.null(column)) rep(NA, length(table[[1]])) else as.vector(column)
  }
  sapply(names, function(name) unlist(lapply(tables, of_table, name)), simplify = FALSE)
}

# A list of columns in which a single value stands for a whole column.
recycled <- function(columns) {
  columns <- Filter(length, as.list(columns))
  rows <- max(lengths(columns))
  if (!all(lengths(columns) %in% c(1, rows))) stop("it returned columns of different lengths")
  lapply(columns, rep_len, rows)
}

# Values whose last index runs fastest, as an array.
by_rows <- function(values, shape) {
  if (length(shape) == 1) values else aperm(array(values, rev(shape)))
}

counts_observed <- function(rows) {
  steps <- rows$step > 0
  or_ones <- function(name) if (is.null(rows[[name]])) rep(1, sum(steps)) else rows[[name]][steps]
  list(
    mask = rows$in_mask[steps] == 1,
    counts = as.numeric(rows$count[steps]),
    history = as.numeric(rows$count[!steps]),
    imported = as.numeric(rows$imported[steps]),
    reported = or_ones("reported") == 1,
    report_steps = or_ones("report_steps"),
    share = or_ones("share")
  )
}

sites_observed <- function(rows) {
  axes <- if (is.null(rows$host)) c("step", "z", "y", "x") else c("step", "host")
  shape <- vapply(rows[intersect(axes, names(rows))], function(axis) diff(range(axis)) + 1, 1)
  # With its ring, a snapshot has at least three sites along each axis that it uses.
  shape <- unname(if (is.null(rows$step)) shape[shape > 1] else shape)
  observed <- list(mask = by_rows(rows$in_mask == 1, shape), state = by_rows(rows$state, shape))
  if (!is.null(rows$host)) {
    first <- lapply(rows, `[`, seq_len(shape[2]))
    covariates <- first[startsWith(names(first), "covariate")]
    names(covariates) <- sub("^covariate:", "", names(covariates))
    observed <- c(observed, list(places = cbind(x = first$x, y = first$y), covariates = covariates))
  }
  observed
}

# What an estimator returned, as columns of the output table.
estimate_columns <- function(answer) {
  allowed <- c("parameter", "estimate", "std_error", "ci_low", "ci_high", "status")
  if (is.null(answer)) answer <- NA
  if (!is.list(answer) && length(answer) == 1) answer <- list(estimate = unname(answer))
  if (is.list(answer) && is.null(names(answer)) && all(vapply(answer, is.list, TRUE))) {
    return(stack_tables(lapply(answer, estimate_columns)))
  }
  if (is.null(names(answer)) || !all(names(answer) %in% allowed)) {
    stop("it must return a number, NULL, or a list with some of ", toString(allowed))
  }
  recycled(utils::modifyList(list(parameter = NA, estimate = NA), Filter(length, as.list(answer))))
}

estimate_batch <- function(fun, input, known) {
  estimate <- function(indices) {
    rows <- lapply(input, `[`, indices)
    observed <- if (is.null(rows$count)) sites_observed(rows) else counts_observed(rows)
    set.seed(rows$seed[1])
    columns <- tryCatch(
      estimate_columns(fun(c(observed, list(known = known, seed = rows$seed[1])))),
      error = function(error) {
        list(parameter = NA, estimate = NA, exception = conditionMessage(error))
      }
    )
    recycled(c(list(id = rows$id[1]), columns))
  }
  stack_tables(lapply(split(seq_len(nrow(input)), input$id), estimate))
}

# A run that is a vector or an array, as columns. The parameters show which model it is of.
run_columns <- function(run, parameters) {
  if (!is.null(parameters[["a"]])) {
    if (length(dim(run)) > 1 || length(run) < parameters$steps) {
      stop("it must return a history and then ", parameters$steps, " counts")
    }
    return(list(step = seq(to = parameters$steps, along.with = run), count = run))
  }
  is_maps <- !is.null(parameters[["boundary"]])
  dimension <- c(parameters[["dimension"]], 0)[1]
  axes <- if (is_maps) c("step", "y", "x") else utils::tail(c("z", "y", "x"), dimension)
  run <- as.array(run)
  if (length(dim(run)) != length(axes)) {
    stop("it must return a data frame", if (length(axes)) c(", or an array [", toString(axes), "]"))
  }
  places <- lapply(seq_along(axes), function(axis) slice.index(run, axis) - 1)
  c(structure(places, names = axes), list(state = as.numeric(run)))
}

simulate_batch <- function(fun, input, parameters) {
  simulate <- function(id, seed) {
    set.seed(seed)
    run <- fun(parameters, seed)
    columns <- if (is.list(run)) as.list(run) else run_columns(run, parameters)
    recycled(c(list(id = id), lapply(columns, as.numeric)))
  }
  stack_tables(Map(simulate, input$id, input$seed))
}

forecast_origin <- function(fun, input, known) {
  if (is.character(known$origin)) {
    dated <- c("date", "report_date")
    input[dated] <- lapply(input[dated], as.Date)
    known[c("origin", "dates")] <- lapply(known[c("origin", "dates")], as.Date)
  }
  # An argument gets the key of its name. One of another name, with no default, gets them all.
  wanted <- formals(fun)[-1]
  arguments <- known[intersect(names(wanted), names(known))]
  others <- setdiff(names(wanted)[!nzchar(as.character(wanted))], c(names(known), "..."))
  if (length(others)) arguments[[others[1]]] <- known
  set.seed(c(input$seed, 0)[1])
  answer <- do.call(fun, c(list(input), arguments))
  if (!length(answer)) {
    return(list(location = character(), horizon = numeric(), level = numeric(), value = numeric()))
  }
  if (is.data.frame(answer)) {
    return(answer)
  }
  if (is.null(names(answer))) stack_tables(answer) else recycled(answer)
}
