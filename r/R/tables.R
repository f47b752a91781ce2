# Data frames and arrays on their way to the program, and its tables on their way back.

write_table <- function(frame, path) {
  quoted <- function(text) paste0('"', gsub('"', '""', text, fixed = TRUE), '"')
  cells <- function(column) {
    text <- as_text(column)
    ifelse(is.na(text), "NA", if (is.numeric(column)) text else quoted(text))
  }
  # tapply() and scale() give arrays of one column. Lists and wider matrices are left out.
  is_flat <- function(column) {
    inherits(column, "POSIXlt") || is.atomic(column) && length(column) == NROW(column)
  }
  frame <- Filter(is_flat, as.list(frame))
  rows <- do.call(paste, c(unname(lapply(frame, cells)), sep = ","))
  writeLines(c(paste(quoted(enc2utf8(names(frame))), collapse = ","), rows), path, useBytes = TRUE)
}

# An array in NumPy's .npy format, in which the last index runs fastest.
write_array <- function(values, path) {
  shape <- paste(dim(values), collapse = ", ")
  header <- sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s,), }", shape)
  header <- sprintf("%-117s\n", header)
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(1, 0, nchar(header), 0))), file)
  writeBin(charToRaw(header), file)
  writeBin(as.double(aperm(values)), file, endian = "little")
}

# A table of the program's reply: the `types` of its columns, and their values.
as_frame <- function(table) {
  if (is.null(table)) {
    return(NULL)
  }
  column <- function(type, values) {
    switch(type,
      date = as.Date(as.character(values)),
      number = as.numeric(values),
      text = as.character(values),
      logical = as.logical(values),
      as.list(values)
    )
  }
  list2DF(Map(column, table$types, table$columns))
}

# The checks of the data, of which there may be none.
as_checks <- function(checks) {
  field <- function(name, type) as.vector(if (length(checks)) checks[[name]], type)
  types <- c(
    check = "character", statistic = "numeric", p_value = "numeric", passed = "logical",
    message = "character", source = "character", mask_id = "character"
  )
  list2DF(Map(field, names(types), types))
}
