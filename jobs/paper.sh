#!/usr/bin/env bash
# Usage: jobs/paper.sh [FOLDER]
# Computes every result of the paper into FOLDER (default: results), and draws the figures there.
# Run it again to continue: finished decks are skipped, and an unfinished one resumes.
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"
folder=${1:-results}
mkdir -p "$folder"

for deck in "$root"/input_decks/paper_*.toml "$root/input_decks/spoof_plasmon_map.toml"; do
    result=$folder/$(basename "$deck" .toml).nc
    command=$([[ $deck == *_map.toml ]] && echo map || echo run)
    if [[ ! $result -nt $deck ]]; then
        # Status 3 means written, with a warning.
        mpiexec -n "$ranks" gratingflux "$command" "$deck" -o "$result" || [[ $? -eq 3 ]]
    fi
done
for script in "$root"/analysis/paper_*.py; do
    python "$script" "$folder"
done
