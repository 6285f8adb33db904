#!/bin/bash
# Sets up a Debian or Ubuntu machine, installs the package and fits the bundled study.
# shellcheck source=tools/common.sh
. "$(dirname "$0")/common.sh"

set_up Imports
# R ignores a personal library until its folder exists.
Rscript -e 'if (file.access(.libPaths()[1], 2) != 0) dir.create(Sys.getenv("R_LIBS_USER"), recursive = TRUE)'
install_package --no-multiarch
Rscript tools/demo.R
