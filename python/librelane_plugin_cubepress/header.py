"""LibreLane's JSON header. It is made from the RTL, so it lacks the ports that scan adds."""

from itertools import count
from typing import Any

from .yosys import Netlist


def update_ports(module: dict[str, Any], before: Netlist, after: Netlist) -> None:
    """Gives the header's top module the ports of `after`, and keeps its power connections."""
    old, nets = module["ports"], module.setdefault("netnames", {})
    used = [bit for net in (*old.values(), *nets.values()) for bit in net["bits"]]
    # The nets of macros' power pins are looked up by these numbers, so none may be used again.
    unused = count(max((bit for bit in used if isinstance(bit, int)), default=1) + 1)

    ports = {name: port for name, port in old.items() if name not in before.ports}
    for name, port in after.ports.items():
        if name in old and name in before.ports and _shape(port) == _shape(before.ports[name]):
            ports[name] = old[name]
        else:
            ports[name] = port | {"bits": [next(unused) for _ in port["bits"]]}
            nets[name] = {"hide_name": 0, "bits": ports[name]["bits"], "attributes": {}}
    module["ports"] = ports


def _shape(port: dict[str, Any]) -> dict[str, Any]:
    return port | {"bits": len(port["bits"])}
