# Finding the spreadlab program, calling it, and turning what it says into R conditions.

condition <- function(message, classes) {
  structure(list(message = message, call = NULL), class = c(classes, "condition"))
}

fail <- function(..., class = "spreadlab_input_error") {
  stop(condition(paste0(...), c(class, "spreadlab_error", "error")))
}

warn <- function(message, class = NULL) {
  warning(condition(message, c(class, "spreadlab_warning", "warning")))
}

# The path of a program whose version is this package's, apart from its last number.
program <- function() {
  wanted <- utils::packageVersion("spreadlab")[, 1:2]
  advice <- paste0(
    "Install spreadlab ", wanted, " with `pip install` and its wheel, or with ",
    "`cargo install --locked --path .` in its checkout. If it is not on the PATH, ",
    "give its path with options(spreadlab.program = ...)."
  )
  name <- getOption("spreadlab.program", "spreadlab")
  path <- if (grepl("[/\\\\]", name)) path.expand(name) else unname(Sys.which(name))
  if (!utils::file_test("-x", path)) {
    fail("The program `", name, "` was not found. ", advice, class = "spreadlab_program_error")
  }
  said <- suppressWarnings(system(paste(shQuote(path), "--version"), intern = TRUE))[1]
  if (!isTRUE(startsWith(said, paste0("spreadlab ", wanted, ".")))) {
    fail("`", path, "` says that it is ", said, ". ", advice, class = "spreadlab_program_error")
  }
  path
}

# Runs a shell command, and shows its lines as they come. Gives its exit status, the lines of its
# error if it had one, and its warnings. An interrupt is passed on to it.
follow <- function(command, progress) {
  has_pid <- .Platform$OS.type == "unix"
  lines <- pipe(paste(if (has_pid) "echo $$; exec", command), "r", encoding = "UTF-8")
  pid <- if (has_pid) as.integer(readLines(lines, 1))
  on.exit({
    tools::pskill(pid, tools::SIGINT)
    close(lines)
  })
  error <- character()
  warnings <- character()
  while (length(line <- readLines(lines, 1, warn = FALSE))) {
    if (length(error) || startsWith(line, "error: ")) {
      error <- c(error, line)
    } else if (startsWith(line, "warning: ")) {
      warnings <- c(warnings, sub("^warning: ", "", line))
    } else if (progress) {
      message(line)
    }
  }
  on.exit()
  status <- close(lines)
  list(status = if (has_pid) status / 256 else status, error = error, warnings = warnings)
}

# Calls the program, and gives its reply. R starts every program through a shell, so the arguments
# go in a file, and the shell sees only the names of the program and of temporary files.
call_program <- function(command, arguments, input = nullfile(), progress = FALSE) {
  files <- c(arguments = tempfile(), reply = tempfile())
  on.exit(unlink(files))
  words <- c(command, paste0("--reply=", files[["reply"]]), arguments)
  writeBin(charToRaw(to_json(I(words))), files[["arguments"]])
  ended <- follow(
    paste(
      shQuote(program()), "--arguments-in", shQuote(files[["arguments"]]),
      "<", shQuote(input), "2>&1 >", nullfile()
    ),
    progress
  )
  lapply(ended$warnings, warn)
  if (ended$status != 0) {
    text <- sub("^error: ", "", paste(ended$error, collapse = "\n"))
    fail(
      if (nzchar(text)) text else "The spreadlab program was stopped.",
      class = if (ended$status == 2) "spreadlab_input_error"
    )
  }
  jsonlite::read_json(files[["reply"]], simplifyVector = TRUE, simplifyMatrix = FALSE)
}

# Values as they would be typed, with numbers in full.
as_text <- function(values) {
  if (inherits(values, "POSIXt")) {
    return(format(values, "%Y-%m-%d %H:%M:%S"))
  }
  if (!is.double(values) || inherits(values, "Date")) {
    return(enc2utf8(as.character(values)))
  }
  values <- as.vector(unclass(values))
  text <- rep(NA_character_, length(values))
  known <- which(!is.na(values))
  text[known] <- sprintf("%.15g", values[known])
  rounded <- known[as.numeric(text[known]) != values[known]]
  text[rounded] <- sprintf("%.17g", values[rounded])
  text
}

# JSON, with a vector of one value as that value. jsonlite alone would round numbers.
to_json <- function(value) {
  exact <- function(item) {
    if (is.data.frame(item)) {
      item <- unname(lapply(split(item, seq_len(nrow(item))), as.list))
    } else if (is.matrix(item)) {
      item <- unname(split(item, row(item)))
    }
    if (is.list(item)) {
      return(lapply(item, exact))
    }
    if (!is.numeric(item)) {
      return(item)
    }
    text <- paste(as_text(item), collapse = ",")
    is_single <- length(item) == 1 && !inherits(item, "AsIs")
    structure(if (is_single) text else paste0("[", text, "]"), class = "json")
  }
  json <- jsonlite::toJSON(exact(value), auto_unbox = TRUE, null = "null", json_verbatim = TRUE)
  enc2utf8(as.character(json))
}

# Named values as flags. TRUE is a switch, a vector repeats its flag, and names give NAME=VALUE.
as_flags <- function(options) {
  check_names(options, "the options", "as in si_mean = 4.7")
  words <- function(value) {
    if (is.null(names(value))) {
      return(unlist(lapply(if (is.list(value)) value else list(value), as_text)))
    }
    unlist(Map(function(name, item) paste0(name, "=", as_text(item)), names(value), value))
  }
  flag <- function(name, value) {
    name <- paste0("--", gsub("_", "-", sub("_$", "", name)))
    if (isTRUE(value)) {
      name
    } else if (length(value) && !isFALSE(value)) {
      paste0(name, "=", words(value))
    }
  }
  unlist(Map(flag, names(options), options), use.names = FALSE)
}

check_names <- function(items, what, example) {
  if (length(items) && (is.null(names(items)) || !all(nzchar(names(items))))) {
    fail("Give each of ", what, " a name, ", example, ".")
  }
}
