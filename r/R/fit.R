# Fitting one's own data.

# Writes data that are no file, and gives the flags that say how they were written.
write_data <- function(model, data, path) {
  if (inherits(data, "table") && length(dim(data)) == 1) {
    data <- data.frame(time = names(data), cases = as.vector(data))
  }
  if (!is.data.frame(data)) {
    if (!is.numeric(data) && !is.logical(data)) {
      fail("Give the data as a path, a data frame, or a vector or an array of numbers.")
    }
    if (model == "branching") {
      if (length(dim(data)) > 1) fail("Give counts as a vector or a data frame, not as a matrix.")
      data <- data.frame(cases = as.vector(data))
    } else if (model == "contact" && length(dim(data)) == 3) {
      axis <- function(index) as.vector(slice.index(data, index))
      data <- data.frame(x = axis(3), y = axis(2), z = axis(1), state = as.numeric(data))
    } else {
      write_array(as.array(data), path)
      return(list())
    }
  }
  write_table(data, path)
  list(decimal = "point", delimiter = ",", encoding = "utf-8")
}

fit <- function(model, data, ...) {
  options <- list(...)
  if (is.numeric(options[["serial_interval"]])) {
    weights <- as.vector(options$serial_interval)
    options$serial_interval <- tempfile("serial_interval", fileext = ".csv")
    on.exit(unlink(options$serial_interval))
    write_table(data.frame(lag = seq_along(weights) - 1, weight = weights), options$serial_interval)
  }
  input <- nullfile()
  if (is.character(data) && is.null(dim(data))) {
    paths <- path.expand(data)
  } else {
    paths <- "-"
    input <- tempfile()
    on.exit(unlink(input), add = TRUE)
    written <- write_data(model, data, input)
    options <- c(options, written[setdiff(names(written), names(options))])
  }
  reply <- call_program(c("fit", model), c(as_flags(options), "--", paths), input)
  lapply(reply$warnings, warn, "spreadlab_data_warning")
  structure(
    list(
      estimates = as_frame(reply$estimates),
      checks = as_checks(reply$checks),
      risks = as_frame(reply$risks),
      quantiles = as_frame(reply$quantiles),
      notes = as.character(reply$notes),
      text = reply$text,
      figure = reply$figure,
      page = reply$page
    ),
    class = "spreadlab_fit"
  )
}

write_report <- function(fit, path) {
  if (!inherits(fit, "spreadlab_fit")) fail("Give the result of spreadlab::fit().")
  writeLines(fit$page, path, sep = "", useBytes = TRUE)
  invisible(path)
}

print.spreadlab_fit <- function(x, ...) {
  cat(x$text)
  # RStudio sets this option, and shows only files under tempdir().
  viewer <- getOption("viewer")
  if (is.function(viewer)) viewer(write_report(x, tempfile(fileext = ".html")))
  invisible(x)
}

knit_print.spreadlab_fit <- function(x, ...) { # nolint: object_name_linter.
  path <- knitr::fig_path(".svg", number = text_digest(x$figure))
  dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
  writeLines(x$figure, path, sep = "", useBytes = TRUE)
  # Nothing in an indented block is taken for Markdown or HTML.
  block <- paste0("    ", strsplit(x$text, "\n", fixed = TRUE)[[1]], "\n", collapse = "")
  knitr::asis_output(paste0("\n", block, "\n![The data and the fit](<", path, ">)\n"))
}

text_digest <- function(text) {
  path <- tempfile()
  on.exit(unlink(path))
  writeLines(text, path, useBytes = TRUE)
  substr(unname(tools::md5sum(path)), 1, 8)
}
