#!/usr/bin/env bash
# Runs a command beside a one-node Slurm cluster on loopback, and then stops the cluster.
# Usage, as root: scripts/local_slurm.sh COMMAND [ARGUMENT ...]
set -euo pipefail
PATH=$PATH:/usr/sbin

refuse() { echo "error: $1" >&2; exit 2; }
[ $# -gt 0 ] || refuse "give a command to run"
[ "$(id -u)" = 0 ] || refuse "Slurm's daemons need root"
for program in munged slurmctld slurmd sbatch; do
    command -v $program >/dev/null ||
        refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge"
done

# In a network of its own, which has only loopback, no port of the cluster can be reached from outside.
if [ -z "${SPARSEBENCH_OWN_NETWORK-}" ]; then
    unshare --net ip link set lo up || refuse "a private network needs unshare, ip and CAP_SYS_ADMIN"
    SPARSEBENCH_OWN_NETWORK=1 exec unshare --net "$0" "$@"
fi
ip link set lo up
# Slurm resolves no name on a machine whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

home=$(mktemp -d /tmp/sparsebench-slurm.XXXXXX)
export SLURM_CONF=$home/slurm.conf
daemons=()

stop() {
    set +e
    if [ -n "${ready-}" ]; then
        scancel --user=root
        for _ in $(seq 30); do [ -z "$(squeue --noheader)" ] && break; sleep 1; done
    fi
    for ((i = ${#daemons[@]} - 1; i >= 0; i--)); do
        kill "${daemons[i]}" && wait "${daemons[i]}"
    done 2>/dev/null
    rm -rf "$home"
}
trap stop EXIT
trap 'exit 130' INT TERM

# Tasks are bound to their cores and arrays are short, as at many sites.
# Its own key, socket and ports, so that it meets no other Slurm on this machine.
chmod 755 "$home"
mkdir "$home"/{state,spool}
install -d -o munge -g munge -m 755 "$home/munge"
head -c 128 /dev/urandom | install -o munge -g munge -m 400 /dev/stdin "$home/munge/key"
port=$((20000 + RANDOM % 10000))
cat >"$SLURM_CONF" <<CONF
ClusterName=sparsebench
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmctldPort=$port
SlurmdPort=$((port + 1))
AuthInfo=socket=$home/munge/socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
MaxArraySize=2
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=DEFAULT Nodes=localhost MaxTime=INFINITE State=UP
PartitionName=local Default=YES
PartitionName=graceful GraceTime=10
PartitionName=cancelling PreemptMode=CANCEL
PartitionName=urgent PriorityTier=2
CONF

# In sessions of their own, so that they outlive Ctrl-C and can cancel the jobs.
start() { setsid "${@:2}" >"$home/$1.log" 2>&1 & daemons+=($!); }
start munged setpriv --reuid munge --regid munge --clear-groups munged --foreground \
    --key-file "$home/munge/key" --socket "$home/munge/socket" \
    --pid-file "$home/munge/pid" --seed-file "$home/munge/seed"
for _ in $(seq 50); do [ -S "$home/munge/socket" ] && break; sleep 0.2; done
start slurmctld slurmctld -D
start slurmd slurmd -D -N localhost
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && ready=1 && break
    sleep 1
done
[ -n "${ready-}" ] || { tail "$home"/*.log >&2; refuse "the cluster did not start"; }

"$@"
