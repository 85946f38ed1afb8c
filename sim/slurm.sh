#!/usr/bin/env bash
# Runs a command beside a private Slurm cluster: this machine alone, as one node with two CPUs.
# The daemons listen on the loopback address and check no credentials, so use it only for tests.
set -euo pipefail
PATH=$PATH:/usr/sbin
state=$(mktemp -d)
node=$(hostname -s)
port=$((30000 + RANDOM % 2000))
export SLURM_CONF=$state/slurm.conf

settings=(
  ClusterName=cubepress "SlurmUser=$(id -un)" "SlurmdUser=$(id -un)"
  AuthType=auth/none CredType=cred/none MpiDefault=none
  "SlurmctldHost=$node(127.0.0.1)" "SlurmctldPort=$port" "SlurmdPort=$((port + 1))"
  "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny"
  "StateSaveLocation=$state" "SlurmdSpoolDir=$state"
  "SlurmctldPidFile=$state/slurmctld.pid" "SlurmdPidFile=$state/slurmd.pid"
  # A container has no control groups to give out, and may have any number of CPUs.
  ProctrackType=proctrack/linuxproc TaskPlugin=task/none SlurmdParameters=config_overrides
  SelectType=select/cons_tres SelectTypeParameters=CR_CPU
  "NodeName=$node NodeAddr=127.0.0.1 CPUs=2"
  "PartitionName=tests Nodes=$node Default=YES"
)
printf '%s\n' "${settings[@]}" >"$SLURM_CONF"

daemons=()
stop() {
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$state"
}
trap stop EXIT
for daemon in slurmctld slurmd; do
  "$daemon" -D >"$state/$daemon.log" 2>&1 &
  daemons+=($!)
done

until [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; do
  if ((SECONDS > 60)); then
    echo "Slurm did not start:" >&2
    tail "$state"/*.log >&2
    exit 1
  fi
  sleep 0.2
done
"$@"
