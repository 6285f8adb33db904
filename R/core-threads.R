# How many threads to use. It is worked out at each use, since a saved fit may be opened on another machine.

resolve_cores <- function(cores, most) {
  limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  checking <- limited || nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))
  min(cores %||% default_cores(), most, if (checking) 2)
}

# parallelly knows the limits that containers and job schedulers set. A number that the user has asked for may exceed
# the machine's, but not a scheduler's allocation, since the other cores belong to other people's jobs.
default_cores <- function() {
  asked <- asked_cores()
  if (is.null(asked)) {
    return(as.vector(parallelly::availableCores()))
  }
  min(asked, parallelly::availableCores(methods = c("Slurm", "PBS", "SGE", "LSF", "PJM"), default = asked))
}

# R copies `MC_CORES` to the option only when the parallel package is loaded.
asked_cores <- function() {
  option <- getOption("mc.cores")
  if (!is.null(option)) {
    if (is.character(option)) option <- utils::type.convert(unname(option), as.is = TRUE)
    return(check_whole(option, name = "mc.cores"))
  }
  variable <- suppressWarnings(as.integer(Sys.getenv("MC_CORES")))
  if (isTRUE(variable >= 1)) variable
}
