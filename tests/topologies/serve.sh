# shellcheck shell=bash
# How a topology is handed over, once its servers are up.

# shellcheck source-path=SCRIPTDIR source=servers.sh
source "$(dirname "${BASH_SOURCE[0]}")/servers.sh"

offered=()

# offer NAME VALUE: a variable for whoever uses the topology.
offer() {
  offered+=("$1=$2")
}

# serve [COMMAND...]: runs COMMAND with the offered variables. With no command, it prints them and
# "ready", and then obeys the orders on stdin until that ends. An order is a function `order_WORD`
# of the topology and its arguments, and is answered by "ready".
serve() {
  local order
  if (($#)); then
    env "${offered[@]}" "$@"
    return
  fi
  printf '%s\n' "${offered[@]}" ready
  while read -ra order; do
    "order_${order[0]:-}" "${order[@]:1}" </dev/null >&2
    echo ready
  done
}
