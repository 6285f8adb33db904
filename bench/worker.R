# Makes one run. The arguments are the job, as an R list, and the file for its result.
for (file in c("cases.R", "measures.R", "peers/stan.R", "jobs.R")) source(file.path("bench", file))

arguments <- commandArgs(trailingOnly = TRUE)
saveRDS(run_job(eval(str2lang(arguments[1]))), arguments[2])
