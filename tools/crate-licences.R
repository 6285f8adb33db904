# Writes inst/COPYRIGHTS from Cargo.lock. From the package's folder: Rscript tools/crate-licences.R
metadata <- system2(
  "cargo", c("metadata", "--locked", "--format-version", "1", "--manifest-path", "src/rust/Cargo.toml"),
  stdout = TRUE
)
Encoding(metadata) <- "UTF-8"
crates <- jsonlite::fromJSON(metadata)$packages
crates <- crates[!is.na(crates$source), ]
crates <- crates[order(crates$name, crates$version, method = "radix"), ]
authors <- vapply(crates$authors, function(names) toString(trimws(sub("<.*", "", names))), character(1))

writeLines(useBytes = TRUE, con = "inst/COPYRIGHTS", c(
  "The sampler is built with the Rust crates below, some only on certain systems or for tests.",
  "A release holds their sources and licence texts in src/rust/vendor.tar.xz.",
  paste0(
    "\n", crates$name, " ", crates$version, "\n  Licence: ", crates$license,
    "\n  Authors: ", ifelse(nzchar(authors), authors, paste("the contributors to", crates$name))
  )
))
