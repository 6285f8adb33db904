# Prints which of some R packages are not installed. "Imports" and "Suggests" stand for those fields of DESCRIPTION.
wanted <- commandArgs(trailingOnly = TRUE)
fields <- intersect(wanted, c("Imports", "Suggests"))
listed <- trimws(sub("\\(.*", "", unlist(strsplit(read.dcf("DESCRIPTION")[1, fields], ","))))
cat(setdiff(c(listed, setdiff(wanted, fields)), rownames(installed.packages())))
