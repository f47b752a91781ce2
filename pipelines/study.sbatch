#!/bin/bash
# One study as a job array, without `spreadlab submit`. Change the resources to taste, then:
#
#   array=$(sbatch --parsable pipelines/study.sbatch CONFIG OUT)
#   sbatch --dependency="afterany:${array%%;*}" --array=0 pipelines/study.sbatch CONFIG OUT report
#
# Give the whole array each time: its size is the number of shards, and finished parts are skipped.
# Unlike `submit`, this reads CONFIG when a job starts, so leave that file alone meanwhile.
#SBATCH --job-name=spreadlab
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --mem=1G
set -euo pipefail
config=${1:?give a config} out=${2:?give a folder} program=${SPREADLAB:-spreadlab}
if [ "${3:-}" = report ]; then
  exec "$program" report "$config" --out "$out"
fi
exec "$program" run "$config" --out "$out" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
