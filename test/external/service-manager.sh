#!/usr/bin/env bash
# Stands in for systemctl. It runs the commands of the unit in $UNIT, and keeps each instance's process id in $SERVICES.
set -eu
setting() { sed -n "s/^$1=//p" "$UNIT" | sed "s/%i/$role/g"; }

start() {
  (
    set -a
    . "$(setting EnvironmentFile)"
    exec $(setting ExecStart) </dev/null >>"$SERVICES/$role.log" 2>&1
  ) &
  echo $! >"$SERVICES/$role.pid"
}

stop() {
  local pid=$(cat "$SERVICES/$role.pid")
  kill "$pid"
  # The process is no child of this one, and stays a zombie where nothing reaps orphans.
  while grep -qs '^State:.[^Z]' "/proc/$pid/status"; do sleep 0.05; done
  rm "$SERVICES/$role.pid"
}

verb=$1
shift
[ "$1" != --now ] || shift
[ "$1" != 'sherd@*' ] || set -- $(basename -s .pid "$SERVICES"/*.pid)
for instance; do
  role=${instance#sherd@}
  case $verb in
    start | enable) start ;;
    stop | disable) stop ;;
    restart) stop && start ;;
    reload) MAINPID=$(cat "$SERVICES/$role.pid") bash -c "$(setting ExecReload)" ;;
    *) exit 1 ;;
  esac
done
