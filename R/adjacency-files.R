# Text files of neighbours: INLA's graph files, GeoDa's GAL files, and maps that GeoBUGS or `dput()` wrote.

file_links <- function(path, id) {
  if (!utils::file_test("-f", path)) {
    stop_undercount(
      "argument", paste0("There is no file ", quote_value(path), "."),
      remedy = "Pass the map itself, not its name in quotes, or the path of an INLA, GAL or BUGS file."
    )
  }
  lines <- as_utf8(readLines(path, warn = FALSE, skipNul = TRUE))
  lines <- trimws(sub("#.*", "", sub("^\ufeff", "", lines)))
  lines <- lines[nzchar(lines)]
  if (!any(grepl("\\b(list|structure)\\s*\\(", lines))) {
    return(record_links(strsplit(lines, "[[:space:]]+"), id, path))
  }
  written <- tryCatch(read_literal(str2lang(paste(lines, collapse = " "))), error = function(error) NULL)
  if (!is.list(written) && !is.matrix(written)) stop_graph_file(path)
  read_links(written, id)
}

# `words` has the words of each line of an INLA or GAL file.
record_links <- function(words, id, path) {
  # A GAL file may start "0", the number of areas, and the names of their layer and their key.
  keyed <- length(unlist(words[1])) > 1 && words[[1]][1] == "0"
  if (keyed) words[[1]] <- words[[1]][2]
  records <- graph_records(unlist(words), path)
  numbers <- suppressWarnings(as.numeric(records$area))
  # INLA puts an area's neighbours on its own line, and GAL on the next.
  gal <- keyed | all(lengths(words[2]) == 2, length(words) > length(numbers) + 1)
  shuffled <- all(gal, is_numbering(numbers), is.unsorted(numbers))
  if (shuffled && !is.null(id)) check_gal_order(records$area, canonical_id(check_id_vector(id)), keyed)
  if (any(keyed, shuffled, !is_numbering(numbers))) {
    return(named_links(area_ids(records$area, length(numbers)), records$from, records$to, id))
  }
  # INLA numbers its nodes from 0 or from 1, and they may come in any order.
  position <- numbers - min(numbers) + 1
  id <- positional_ids(id, if (all(gal, !is.null(id))) records$area, length(position))
  position_links(
    position[records$from], position[match(records$to, records$area)], id,
    remedy = "In an INLA graph file, every neighbour must have a line of its own."
  )
}

# A GAL file that lists 3, 1 and 2 may be naming its areas, or giving their positions.
check_gal_order <- function(own, id, keyed) {
  if (!identical(own, id) && (!keyed || setequal(own, id))) {
    stop_undercount(
      "graph", "The areas of this GAL file could be identifiers, or positions in `id`.",
      paste0("The file starts ", list_values(own, 3), ", and `id` ", list_values(quote_value(id), 3), "."),
      c(
        "If they are the identifiers of your table, give `id` in the file's order.",
        "If they are positions, pass `spdep::read.gal(path, region.id = seq_along(id))` with `id`."
      )
    )
  }
}

# The value of R code that only spells out data. Nothing else in it is run, and any other call counts as NULL.
read_literal <- function(x) {
  makers <- c("c", "list", "structure", ":", "-", "integer", "numeric", "character", "logical")
  if (rlang::is_call(x, "<-")) {
    read_literal(x[[3]])
  } else if (rlang::is_call(x, makers, ns = "")) {
    given <- as.list(x)[-1]
    do.call(get(as.character(x[[1]]), baseenv()), lapply(given[!vapply(given, is.name, NA)], read_literal))
  } else if (is.atomic(x)) {
    x
  }
}

# Both formats give the number of areas, and then for each its label, its number of neighbours and their labels.
graph_records <- function(words, path) {
  count_at <- function(at) {
    if (!isTRUE(grepl("^[0-9]+$", words[at])) || at + as.numeric(words[at]) > length(words)) stop_graph_file(path)
    as.integer(words[at])
  }
  starts <- counts <- integer(count_at(1))
  at <- 2
  for (area in seq_along(starts)) {
    starts[area] <- at
    counts[area] <- count_at(at + 1)
    at <- at + 2 + counts[area]
  }
  if (at <= length(words) || length(starts) == 0) stop_graph_file(path)
  words <- canonical_id(words)
  list(area = words[starts], from = rep(seq_along(starts), counts), to = words[sequence(counts, starts + 2)])
}

stop_graph_file <- function(path) {
  stop_undercount(
    "graph", paste0(quote_value(path), " is not a whole INLA, GAL or BUGS file of neighbours."),
    "An INLA file gives the number of areas, then each area's number, its count of neighbours and their numbers.",
    c(
      "Read polygons with `sf::st_read()`, an edge list with `read.csv()` and a binary INLA graph with",
      "`INLA::inla.read.graph()`, and pass the result."
    )
  )
}
