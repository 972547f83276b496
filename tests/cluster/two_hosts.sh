#!/usr/bin/env bash
# Runs demos/team32.py on two "hosts" that talk over TCP: network namespaces with their own names,
# shared memory, temporary folders and cold caches. It needs root, iproute2 and MPICH.
#
#     ./run tests/cluster/two_hosts.sh
set -euo pipefail

# MPICH's launcher calls this script in place of ssh, as: -x HOST COMMAND...
if [ "${1:-}" = -x ]; then
  host=$2
  shift 2
  exec ip netns exec "$host" unshare --uts --ipc --mount bash -ec "
    hostname $host
    mount -t tmpfs tmpfs /dev/shm
    mount --bind '$WORK/$host' '$WORK/local'
    $*"
fi

# In namespaces of their own the hosts reach no other network, and end with this script.
if [ $$ != 1 ]; then exec unshare --net --pid --mount-proc --kill-child "$0" "$@"; fi
mount -t tmpfs tmpfs /run

script=$(realpath "$0")
cd "$(dirname "$script")/../.."
WORK=$(mktemp -d)
export WORK
trap 'if [ $? = 0 ]; then rm -rf "$WORK"; else echo "The results are in $WORK." >&2; fi' EXIT

mkdir "$WORK"/{local,one,two}
ip netns add one
ip netns add two
ip link add wire netns one type veth peer name wire netns two
ip -n one address add 192.0.2.1/24 dev wire
ip -n two address add 192.0.2.2/24 dev wire
for host in one two; do
  ip -n $host link set lo up
  ip -n $host link set wire up
done
for host in one two; do
  until ip -n $host link show wire | grep -q 'state UP'; do sleep 0.1; done
done
printf '127.0.0.1 localhost\n192.0.2.1 one\n192.0.2.2 two\n' >"$WORK/hosts"
mount --bind "$WORK/hosts" /etc/hosts

# MPICH 5.0 would choose UCX, with which PETSc hangs over TCP.
export MPIR_CVAR_CH4_NETMOD=ofi FI_PROVIDER=tcp

# The path of the local folder is the same on both hosts, and what it holds is not.
demo_on() {
  "$script" -x one env TMPDIR="$WORK/local" XDG_CACHE_HOME="$WORK/local/cache" \
    NUMBA_CACHE_DIR="$WORK/local/numba" mpiexec -launcher ssh -launcher-exec "$script" -iface wire \
    -hosts "$1" python demos/team32.py --output "$WORK/shared" "${@:2}"
}

demo_on one:1,two:1 --steps 20
demo_on two:1,one:2 --steps 30 --resume
ip netns exec one python demos/team32.py --steps 30 --output "$WORK/unbroken" >/dev/null
python tests/cluster/same_run.py "$WORK/shared" "$WORK/unbroken" --ranks 3

for host in one two; do
  [ -d "$WORK/$host/cache/fenics" ] && [ -d "$WORK/$host/numba" ] ||
    { echo "Host $host has not filled its own caches." >&2; exit 1; }
done
packets=$(ip netns exec two cat /sys/class/net/wire/statistics/rx_packets)
[ "$packets" -gt 1000 ] || { echo "The ranks did not talk over the wire." >&2; exit 1; }
echo "All is well. Host two has received $packets packets."
