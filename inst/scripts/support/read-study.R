# The three sources of a tuberculosis study. Each gives a list of `table`, `graph`, `polygons` (or NULL), the name
# of the polygons' `id` column, and a `label` for the figures.
library(undercount)

study_counts <- c("Year", "TB", "Population")
study_numbers <- c(study_counts, "Unemployment", "Urbanisation", "Density", "Indigenous", "Timeliness")

read_study <- function(path = NULL) {
  if (!is.null(path) && !file.exists(path)) halt("There is no file or folder ", path, ".")
  study <- if (is.null(path)) bundled_study() else if (dir.exists(path)) read_folder(path) else read_workspace(path)
  again <- which(duplicated(study$table[c("Identifier", "Year")]))[1]
  if (!is.na(again)) {
    halt(
      "Area ", study$table$Identifier[again], " has more than one row for ", study$table$Year[again],
      ", so its cases would be counted twice. Keep one row for each area and year."
    )
  }
  study
}

bundled_study <- function() {
  list(
    table = undercount::simulated_study, graph = adjacency(undercount::simulated_neighbours),
    polygons = undercount::simulated_regions, id = "Identifier", label = "Simulated data: the bundled study, not Brazil"
  )
}

read_folder <- function(path) {
  file <- file.path(path, "tb.csv")
  table <- read_numbers(read_cells(file, c("Identifier", study_numbers)), study_numbers, study_counts, file)
  shapes <- file.path(path, "regions.shp")
  drawable <- file.exists(shapes) && requireNamespace("sf", quietly = TRUE)
  polygons <- if (drawable) sf::st_read(shapes, quiet = TRUE)
  if (drawable && !"code" %in% names(polygons)) halt(shapes, " needs the areas' identifiers in a column named code.")
  list(
    table = table, graph = adjacency(read_cells(file.path(path, "edges.csv"), c("from", "to"))),
    polygons = polygons, id = "code", label = "Data: tb.csv, taken to be a reconstruction of the paper's table"
  )
}

read_workspace <- function(path) {
  objects <- new.env()
  unreadable <- function(e) halt(path, " is not an R workspace. Give Data.RData, or the folder that holds tb.csv.")
  tryCatch(suppressWarnings(load(path, objects)), error = unreadable)
  absent <- setdiff(c("TBdata", "brasil_micro", "neighbourhood"), names(objects))
  if (length(absent) > 0) halt(path, " lacks ", toString(absent), ". Give the paper's supplementary Data.RData.")
  check_header(names(objects$TBdata), c("Identifier", study_numbers), paste0(path, ", TBdata"))
  need_packages(c("sf", if (isS4(objects$brasil_micro)) "sp"))
  polygons <- sf::st_as_sf(objects$brasil_micro)
  if (!"COD_MICRO" %in% names(polygons)) halt(path, ": brasil_micro needs the areas' identifiers in COD_MICRO.")
  list(
    table = as.data.frame(objects$TBdata), graph = adjacency(objects$neighbourhood, id = polygons$COD_MICRO),
    polygons = polygons, id = "COD_MICRO", label = paste("Data:", basename(path))
  )
}
