# Runs the README's example, and rewrites its output and its figure. The package must be installed.
library(ggplot2)

readme <- grep("^#>", readLines("README.md"), invert = TRUE, value = TRUE)
opening <- match("```r", readme)
closing <- opening + match("```", readme[-seq_len(opening)])
code <- parse(text = readme[(opening + 1):(closing - 1)])
output <- capture.output(eval(code))
writeLines(append(readme, paste("#>", output), after = closing - 1), "README.md")

areas <- merge(
  true_counts(fit, by = "Identifier"),
  aggregate(True_TB ~ Identifier, simulated_study, sum)
)
missed <- rbind(
  with(areas, data.frame(Identifier, source = "Estimated from the reported counts", share = 1 - observed / median)),
  with(areas, data.frame(Identifier, source = "Simulated truth", share = 1 - observed / True_TB))
)
figure <- ggplot(merge(sf::st_as_sf(simulated_regions), missed)) +
  geom_sf(aes(fill = share), colour = NA) +
  facet_wrap(~source) +
  scale_fill_viridis_c("Cases\nmissed", labels = function(x) paste0(100 * x, "%")) +
  theme_void(base_size = 11) +
  theme(plot.margin = margin(4, 4, 4, 4))
ggsave("man/figures/README-missed.png", figure, width = 6.5, height = 2.6, dpi = 120, bg = "white")
