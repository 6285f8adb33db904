library(testthat)
library(undercount)

test_check("undercount")
