# The first chunk of every chapter runs this.
knitr::opts_chunk$set(collapse = TRUE, comment = "#>", fig.width = 5, fig.height = 3, dpi = 144, out.width = "550px")
options(mc.cores = 2, width = 100, digits = 3)
