# Remakes the README's picture of the report on its example. It needs the installed package, sf, and Chromium or
# Chrome on the PATH or in the variable CHROMIUM.
readme <- readLines("README.md")
opening <- match("```r", readme)
closing <- opening + match("```", readme[-seq_len(opening)])
eval(parse(text = readme[(opening + 1):(closing - 1)]))

folder <- tempfile()
dir.create(folder)
write_report(
  fit, file.path(folder, "report.html"),
  polygons = simulated_regions, title = "Tuberculosis in a simulated country", stress = FALSE,
  labels = c(Identifier = "Region")
)

# Two windows on the report stand side by side: its opening, and its maps.
frame <- "<iframe src='report.html%s' width='760' height='1000' scrolling='no' style='border: 1px solid #aaa'></iframe>"
writeLines(
  c("<!DOCTYPE html><body style='margin: 0; display: flex; gap: 16px'>", sprintf(frame, c("", "#maps"))),
  file.path(folder, "picture.html")
)

browsers <- Sys.which(c(Sys.getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"))
if (!any(nzchar(browsers))) stop("Install Chromium, or set CHROMIUM to its path.")
picture <- file.path(folder, "picture.png")
system2(browsers[nzchar(browsers)][1], stderr = FALSE, shQuote(c(
  "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
  "--disable-component-update", "--disable-sync", "--hide-scrollbars", "--window-size=1540,1002",
  # Chromium will not start as root with its sandbox.
  if (Sys.info()[["effective_user"]] == "root") "--no-sandbox",
  paste0("--user-data-dir=", file.path(folder, "profile")), paste0("--screenshot=", picture),
  paste0("file://", file.path(folder, "picture.html"))
)))
stopifnot(file.copy(picture, "man/figures/README-report.png", overwrite = TRUE))
