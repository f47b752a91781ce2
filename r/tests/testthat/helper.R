# Runs the rest of a test in an empty folder that has the bundled examples.
in_scratch <- function(test = parent.frame()) {
  folder <- tempfile("a folder's $name ")
  dir.create(folder)
  before <- setwd(folder)
  do.call(on.exit, list(bquote(setwd(.(before))), add = TRUE), envir = test)
  shell_out("init examples")
}

# What the program prints for a command line.
shell_out <- function(line) system(paste("spreadlab", line), intern = TRUE, ignore.stderr = TRUE)

example_file <- function(name) paste0("data/examples/simulated-", name, ".csv")

quiet_run <- function(...) run(..., progress = FALSE)

counts_config <- list(
  model = "branching", replicates = 12,
  parameters = list(a = 1, theta = 1.1, initial = 50, steps = 10)
)

estimates_by <- function(study, name) {
  rows <- study$estimates
  rows <- rows[rows$estimator == name, ]
  rows$estimate[order(rows$cell_id, rows$replicate)]
}

# When each file of estimates was written.
written <- function(study) file.mtime(Sys.glob(file.path(study$folder, "estimates", "*")))

# With a = 1, this is what `clse` gives.
ratio <- function(observation) {
  sum(observation$counts) / sum(observation$history, utils::head(observation$counts, -1))
}
