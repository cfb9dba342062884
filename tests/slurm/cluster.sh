# shellcheck shell=bash
# Starts a Slurm of one node in the present folder. Sourced by run, in a network that has only loopback.

ip link set lo up
# Slurm resolves no IPv4 address unless the machine has one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost

# Without this variable, every Slurm command would look for its configuration in DNS.
export SLURM_CONF=$PWD/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
# A requeued job waits until its old credential has expired.
AuthInfo=socket=$PWD/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=200
SchedulerParameters=sched_interval=1,batch_sched_delay=0
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
# The node claims these resources, whatever the machine has.
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000 Gres=gpu:1
PartitionName=all Nodes=ALL Default=YES
CONF
echo 'Name=gpu File=/dev/null' >gres.conf
mkdir state spool
(umask 077 && head -c 128 /dev/urandom >munge.key)

munged --foreground --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" \
    --pid-file="$PWD/munged.pid" --seed-file="$PWD/munge.seed" >munged.log 2>&1 &
wait_for "munge's socket" test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
wait_for "the node" node_is_idle
