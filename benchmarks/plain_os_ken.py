"""A plain os-ken application, run in a switch whose agent is dead: ENTRIES AT_ONCE.

It installs entries that receive labels, so many to each barrier, and prints the median seconds
of a batch.
"""

import os
import queue
import subprocess
import sys
import time
from statistics import median
from typing import Any

from os_ken.base.app_manager import AppManager, OSKenApp  # isort: skip
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls

from switches import openflow, pipeline, requests

PORT = pipeline.RouterPort(1, "02:00:00:00:00:01", vlan_labels=False)


class Plain(OSKenApp):  # type: ignore[misc]
    OFP_VERSIONS = (4,)
    arrivals: "queue.Queue[Any]" = queue.Queue()

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def on_bridge(self, event: Any) -> None:
        self.arrivals.put(event.datapath)

    @set_ev_cls(ofp_event.EventOFPBarrierReply, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def on_barrier(self, event: Any) -> None:
        self.arrivals.put(None)


def main(entries: int, at_once: int) -> None:
    manager = AppManager.get_instance()
    manager.load_apps(["os_ken.controller.ofp_handler"])
    manager.applications_cls["plain"] = Plain
    manager.instantiate_apps()
    subprocess.run(["ovs-vsctl", "set", "controller", "br0", 'target="tcp:127.0.0.1"'], check=True)
    datapath, times = Plain.arrivals.get(timeout=30), []
    for first in range(16, 16 + entries, at_once):
        began = time.perf_counter()
        for label in range(first, first + at_once):
            entry = pipeline.receive(PORT, label, 63, classify=False)
            datapath.send_msg(openflow.message(requests.Add(entry, label, 60, True)))
        datapath.send_barrier()
        Plain.arrivals.get(timeout=60)
        times.append(time.perf_counter() - began)
    print(median(times), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
