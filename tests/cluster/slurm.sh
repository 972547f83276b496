#!/usr/bin/env bash
# Takes the job script of docs/clusters.md through a one-node Slurm: submission, time limit,
# requeue and resume. It needs root, two cores, and Debian's slurmctld, slurmd, slurm-client, munge
# and iproute2.
#
#     ./run tests/cluster/slurm.sh [REFINE]
set -euo pipefail
size="--refine ${1:-2} --steps 201" # the run must outlast the warning, which comes after 15 to 45 s

# In namespaces of their own the daemons reach no network, and end with this script.
if [ $$ != 1 ]; then exec unshare --net --uts --pid --mount-proc --kill-child "$0" "$@"; fi
ip link set lo up
hostname localhost
ip address add 192.0.2.1/32 dev lo # Slurm resolves no name on a host with 127.0.0.1 alone

cd "$(dirname "$0")/../.."
work=$(mktemp -d)
chmod 755 "$work" # munged asks for this
trap 'if [ $? = 0 ]; then rm -rf "$work"; else echo "The logs are in $work." >&2; fi' EXIT
export SLURM_CONF=$work/slurm.conf SCRATCH=$work

start_slurm() {
  mkdir "$work/state" "$work/spool"
  mungekey --create --keyfile "$work/munge.key"
  munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"
  cat >"$SLURM_CONF" <<EOF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
# A requeued job waits until its old credential has expired.
AuthInfo=socket=$work/munge.socket,cred_expire=10
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
EOF
  slurmctld
  slurmd
}

job_field() { scontrol show job "$job" | grep -oP "\b$1=\K\S+"; }

wait_for_restarts() {
  local deadline=$((SECONDS + 1800))
  until [[ $(job_field JobState) =~ COMPLETED|FAILED|TIMEOUT|CANCELLED ]]; do
    [ "$(job_field Restarts)" -lt "$1" ] || return 0
    [ $SECONDS -lt $deadline ] || { echo "The job has not ended." >&2; exit 1; }
    sleep 2
  done
}

start_slurm
# A job of one minute has no time to compile.
XDG_CACHE_HOME=$work/cache NUMBA_CACHE_DIR=$work/cache/numba \
  python demos/team32.py --steps 2 --output "$work/compiled" >/dev/null
# The script is the documented one on a coarser mesh. The command line overrules its sizes.
sed -n '\|^#!/bin/bash|,/^exit/p' docs/clusters.md | sed "s/--refine 5/$size/" >"$work/job.sh"
job=$(sbatch --parsable --ntasks=2 --time=1 --signal=TERM@15 --output="$work/job.log" "$work/job.sh")
wait_for_restarts 1
scontrol update JobId="$job" TimeLimit=30 || true # it may have ended, which is reported below
wait_for_restarts 2
cat "$work/job.log"
echo "Slurm says $(job_field JobState), after $(job_field Restarts) restarts."
[ "$(job_field JobState)" = COMPLETED ]
[ "$(job_field Restarts)" -gt 0 ] || { echo "The job was too short. Raise REFINE." >&2; exit 1; }

srun --mpi=pmi2 --ntasks=2 python demos/team32.py $size --output "$work/unbroken" >/dev/null
python tests/cluster/same_run.py "$work/team32" "$work/unbroken" --ranks 2

# A launcher that does not fit must be noticed.
if srun --mpi=none --ntasks=2 python demos/team32.py --output "$work/singletons" 2>"$work/singletons.log"; then
  echo "Two singletons ran without an error." >&2
  exit 1
fi
grep -m 1 InputError "$work/singletons.log"
echo "All is well."
