# A function with all that it uses, as a file that another R process can load.
#
# The file holds copies with no bytecode and no comments, so its bytes depend only on what the
# function does. It is named by their digest. A change thus gives another command, and spreadlab
# redoes what the old one made.

# Whether an environment is a package's, which the other process can load for itself.
is_package <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv()) ||
    grepl("^(package|imports):", environmentName(env))
}

# The environment in which a name is found from `env`, or NULL.
find_home <- function(name, env) {
  while (!identical(env, emptyenv())) {
    if (exists(name, envir = env, inherits = FALSE)) {
      return(env)
    }
    env <- parent.env(env)
  }
  NULL
}

# What codetools passes over in code: strings, the names in formulas, and packages that are named.
other_words <- function(code) {
  if (is.character(code)) {
    return(list(strings = code))
  }
  if (!is.call(code) && !is.pairlist(code)) {
    return(list())
  }
  head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
  found <- if (head == "~") {
    list(names = all.names(code))
  } else if (head %in% c("::", ":::", "library", "require") && length(code) > 1) {
    list(packages = as.character(code[[2]]))
  }
  c(found, unlist(lapply(unname(as.list(code)), other_words), recursive = FALSE))
}

# The names that a function may look up outside itself. A variable that it assigns is its own,
# unless it is computed from an outer one of that name, as in `x <- x + 1`.
outer_names <- function(fun) {
  # Unlike all.vars(), this does not take the `counts` of `o$counts` for a variable.
  read_by <- function(code) suppressWarnings(codetools::findGlobals(as.function(list(code))))
  from_itself <- function(code) {
    if (!is.call(code)) {
      return(character())
    }
    is_assignment <- identical(code[[1]], quote(`<-`)) || identical(code[[1]], quote(`=`))
    target <- if (is_assignment) all.vars(code[[2]])[1]
    reads_it <- is_assignment && (is.call(code[[2]]) || target %in% read_by(code[[3]]))
    c(if (reads_it) target, unlist(lapply(as.list(code), from_itself)))
  }
  dots <- intersect("...", all.names(body(fun)))
  names <- c(suppressWarnings(codetools::findGlobals(fun)), from_itself(body(fun)), dots)
  setdiff(names, names(formals(fun)))
}

# A `state` gathers, in an environment, what the copies need: `globals`, `attached` packages, all
# `packages`, `files`, and the `originals` and `copies` of environments.

copy_environment <- function(env, state) {
  if (is_package(env) || identical(env, globalenv())) {
    if (isNamespace(env)) state$packages <- c(state$packages, getNamespaceName(env))
    return(env)
  }
  index <- Position(function(original) identical(original, env), state$originals)
  if (!is.na(index)) {
    return(state$copies[[index]])
  }
  copy <- new.env(hash = FALSE, parent = copy_environment(parent.env(env), state))
  state$originals <- c(state$originals, env)
  state$copies <- c(state$copies, copy)
  copy
}

# Copies the variable that a function in `env` means by a name, if there is one.
copy_variable <- function(name, env, state) {
  home <- find_home(name, env)
  if (is.null(home) || is_package(home)) {
    label <- if (!is.null(home)) environmentName(home) else ""
    if (startsWith(label, "package:")) state$attached <- c(state$attached, substring(label, 9))
    return(invisible())
  }
  is_global <- identical(home, globalenv()) || environmentName(home) %in% search()
  copy <- if (is_global) state$globals else copy_environment(home, state)
  if (!exists(name, envir = copy, inherits = FALSE)) {
    # The placeholder ends a recursion. An argument that was not given stays NULL.
    assign(name, NULL, envir = copy)
    value <- tryCatch(list(get(name, envir = home)), error = function(error) list(NULL))
    assign(name, copy_value(value[[1]], state), envir = copy)
  }
}

note_files <- function(strings, state) {
  strings <- strings[!is.na(strings) & nchar(strings, "bytes") < 1000]
  state$files <- c(state$files, strings[utils::file_test("-f", strings)])
}

copy_function <- function(fun, state) {
  env <- environment(fun)
  if (is_package(env)) {
    copy_environment(env, state)
    return(fun)
  }
  plain <- utils::removeSource(fun)
  words <- c(other_words(formals(plain)), other_words(body(plain)))
  of_kind <- function(kind) as.character(unlist(words[names(words) == kind]))
  # A string may name a function, as in do.call(), or a variable, as in get().
  strings <- Filter(function(text) identical(make.names(text), text), of_kind("strings"))
  calls <- all.names(body(plain))
  is_named <- function(text) "get" %in% calls || exists(text, envir = env, mode = "function")
  used <- c(outer_names(plain), of_kind("names"), Filter(is_named, strings))
  for (name in sort(unique(used), method = "radix")) copy_variable(name, env, state)
  state$packages <- c(state$packages, of_kind("packages"))
  note_files(of_kind("strings"), state)
  copy <- as.function(c(formals(plain), list(body(plain))), copy_environment(env, state))
  attributes(copy) <- copy_value(attributes(plain), state)
  copy
}

copy_value <- function(value, state) {
  if (typeof(value) == "closure" && !isS4(value)) {
    return(copy_function(value, state))
  }
  if (is.character(value) && length(value) <= 1000) note_files(value, state)
  if (typeof(value) != "list") {
    return(value)
  }
  items <- lapply(unclass(value), copy_value, state)
  attributes(items) <- attributes(value)
  items
}

# S3 methods in the workspace are found by the class of a value, and no code names them.
global_methods <- function() {
  is_method <- function(name) {
    isTRUE(suppressWarnings(try(utils::isS3method(name, envir = globalenv()), silent = TRUE)))
  }
  Filter(is_method, grep(".", as.vector(utils::lsf.str(globalenv())), fixed = TRUE, value = TRUE))
}

bundle <- function(role, fun) {
  state <- new.env()
  state$globals <- new.env()
  copy <- copy_value(fun, state)
  for (name in sort(global_methods(), method = "radix")) copy_variable(name, globalenv(), state)
  sorted <- function(names) sort(unique(as.character(names)), method = "radix")
  is_installed <- function(name) nzchar(system.file(package = name))
  packages <- Filter(is_installed, sorted(c("base", state$packages, state$attached)))
  list(
    role = role,
    fun = copy,
    globals = mget(sorted(names(state$globals)), state$globals),
    attached = intersect(rev(.packages()), state$attached),
    # These two are here only to change the digest.
    versions = vapply(packages, function(name) format(utils::packageVersion(name)), ""),
    files = tools::md5sum(sorted(state$files))
  )
}

# Gives the absolute path of the bundle.
save_bundle <- function(role, fun, folder) {
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  if (file.access(folder, 2) != 0) fail("Cannot write to ", folder, "; give another `out`.")
  draft <- tempfile(tmpdir = folder)
  on.exit(unlink(draft))
  # Version 3 would store 1:3 otherwise than c(1L, 2L, 3L), and record the locale.
  saveRDS(bundle(role, fun), draft, version = 2, compress = FALSE)
  path <- file.path(normalizePath(folder), paste0(tools::md5sum(draft), ".rds"))
  file.rename(draft, path)
  path
}
