#!/usr/bin/env bash
# One tape for each task, all into one delivery:
#   ls -d /archive/isccp/* > tapes.txt
#   sbatch --array=1-$(wc -l < tapes.txt) slurm-array.sh tapes.txt /scratch/snowpex
#SBATCH --job-name=isccp2snowpex
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=00:15:00
set -euo pipefail

# -j follows the cores that Slurm binds the task to. A requeued task finishes what it began.
exec isccp2snowpex convert -q "$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$1")" -o "$2"
