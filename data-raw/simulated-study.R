# Makes the bundled simulated study. From the package's folder: Rscript data-raw/simulated-study.R
# It uses nothing of the package, so fitting the result is a fair check. R/undercount-data.R describes the model.

set.seed(2019)
n_areas <- 557
years <- 2012:2014

# The map ----

# Points that crowd towards the south-east, none too close to another.
scatter_seats <- function(n) {
  seats <- matrix(numeric(), 0, 2)
  while (nrow(seats) < n) {
    point <- runif(2, -1.3, 1.3)
    spacing <- 0.05 * exp(0.4 * (point[2] - point[1]))
    if (all(colSums((t(seats) - point)^2) > spacing^2)) seats <- rbind(seats, point, deparse.level = 0)
  }
  seats
}

# The part of a convex polygon that is nearer to `seat` than to `rival`.
clip_polygon <- function(corners, seat, rival) {
  side <- drop(corners %*% (rival - seat)) - (sum(rival^2) - sum(seat^2)) / 2
  following <- c(seq_along(side)[-1], 1)
  crossings <- corners + side / (side - side[following]) * (corners[following, ] - corners)
  kept <- rbind(side <= 0, side * side[following] < 0)
  matrix(rbind(t(corners), t(crossings)), ncol = 2, byrow = TRUE)[kept, ]
}

voronoi_cell <- function(seat, seats) {
  corners <- 2 * cbind(c(-1, 1, 1, -1), c(-1, -1, 1, 1))
  for (rival in order(colSums((t(seats) - seat)^2))[2:40]) corners <- clip_polygon(corners, seat, seats[rival, ])
  unique(round(1000 * corners, 1))
}

seats <- scatter_seats(1300)
angle <- atan2(seats[, 2], seats[, 1])
coast <- 1 + 0.16 * sin(3 * angle + 1) + 0.1 * cos(2 * angle) + 0.06 * sin(7 * angle)
inland <- order(sqrt(rowSums(seats^2)) / coast)[seq_len(n_areas)]
inland <- inland[order(-seats[inland, 2])]
cells <- lapply(inland, function(i) voronoi_cell(seats[i, ], seats))
seats <- seats[inland, ]
identifier <- 1000L + seq_len(n_areas)

corners <- data.frame(
  area = rep(seq_len(n_areas), vapply(cells, nrow, integer(1))),
  corner = unlist(lapply(cells, function(cell) paste(cell[, 1], cell[, 2])))
)
touching <- merge(corners, corners, by = "corner")
pairs <- unique(touching[touching$area.x < touching$area.y, c("area.x", "area.y")])
pairs <- as.matrix(pairs[order(pairs$area.x, pairs$area.y), ])

# The covariates ----

neighbours <- matrix(0, n_areas, n_areas)
neighbours[rbind(pairs, pairs[, 2:1])] <- 1
laplacian <- diag(rowSums(neighbours)) - neighbours
root <- chol(laplacian + 1 / n_areas)

# An intrinsic autoregression of unit conditional scale that sums to zero.
draw_icar <- function() {
  field <- backsolve(root, rnorm(n_areas))
  field - mean(field)
}

standardise <- function(x) (x - mean(x)) / sd(x)
draw_pattern <- function(trend = 0) standardise(trend + standardise(draw_icar()) + rnorm(n_areas, sd = 0.5))
percentage <- function(logit) round(100 * plogis(logit), 1)

remoteness <- standardise(seats[, 2] - seats[, 1])
hardship <- draw_pattern(remoteness)
towns <- draw_pattern(-0.5 * hardship)
areas <- data.frame(
  Identifier = identifier,
  Population = 25000 + exp(11.9 + 0.35 * towns + 0.65 * rt(n_areas, 7)),
  Indigenous = round(45 * plogis(-5.2 + 1.8 * draw_pattern(remoteness)), 2),
  Illiteracy = percentage(-1.9 + 0.6 * draw_pattern(2 * hardship)),
  Urbanisation = percentage(1.1 + 0.9 * towns),
  Density = round(0.4 + exp(-1.65 + 0.55 * draw_pattern(hardship)), 3),
  Poverty = percentage(-0.3 + 0.8 * hardship),
  Poor_Sanitation = percentage(-1.9 + 0.9 * draw_pattern(hardship)),
  Unemployment = percentage(-2.65 + 0.4 * draw_pattern(0.3 * hardship))
)

area <- rep(seq_len(n_areas), length(years))
study <- areas[area, ]
study$Year <- rep(years, each = n_areas)
growth <- rnorm(n_areas, 0.009, 0.006)
study$Population <- as.integer(study$Population * exp(growth[area] * (study$Year - years[1])))
study$Timeliness <- percentage(-0.1 + 0.8 * draw_pattern()[area] + rnorm(nrow(study), sd = 0.55))

# The counts ----

process <- with(study, cbind(
  poly(Unemployment, 2), poly(Urbanisation, 2), poly(Density, 2), Indigenous - mean(Indigenous)
))
spatial <- 0.6 * draw_icar() + rnorm(n_areas, sd = 0.1)
log_rate <- -8.3 + process %*% c(6, -2, 9, 2, 2, -3, 0.02) + spatial[area]
logit <- 1.8 + poly(study$Timeliness, 3) %*% c(16, 0, 4) + rnorm(nrow(study), sd = 0.4)
study$True_TB <- rpois(nrow(study), study$Population * exp(log_rate))
study$TB <- rbinom(nrow(study), study$True_TB, plogis(logit))

# The files ----

simulated_study <- data.frame(
  study[c("Identifier", "Year", "TB", names(areas)[-1], "Timeliness", "True_TB")],
  row.names = NULL
)
simulated_neighbours <- data.frame(from = identifier[pairs[, 1]], to = identifier[pairs[, 2]])
outlines <- lapply(cells, function(cell) sf::st_polygon(list(rbind(cell, cell[1, ]))))
simulated_regions <- sf::st_sf(Identifier = identifier, geometry = sf::st_sfc(outlines))

for (name in c("simulated_study", "simulated_neighbours", "simulated_regions")) {
  save(list = name, file = file.path("data", paste0(name, ".rda")), compress = "xz")
}
