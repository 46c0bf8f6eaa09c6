"""Runs in a switch of a real lab, in place of its agent: gives the bridge requests and frames.

Arguments: a pickled list of rounds, and the file for the results.
"""

import json
import os
import pickle
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path

from labctl.backends import pcap
from labctl.backends.mininet import linux
from labctl.backends.mininet.wires import recorder
from labctl.lab_folder import AGENTS, NODES
from switches import requests
from switches.framing import Deframer, frame
from switches.ovs import Ovs
from switches.pipeline import Entry

PACKET_IGNORE_OUTGOING = 23
LOCAL_EXPERIMENT = 0x88B5
# It follows the frames of a round through each port, so that a drop needs no waiting for.
LAST = bytes(12) + LOCAL_EXPERIMENT.to_bytes(2, "big") + bytes(46)
CATCH_LAST = Entry(0, 999, (("eth_type", LOCAL_EXPERIMENT),), (("output", "controller"),))


class Bridge:
    def __init__(self, datapath_id, ends):
        """`ends` has, for each OpenFlow port, the node and the device at its far side."""
        self.ovs = Ovs(Path(os.environ["OVS_RUNDIR"]))
        os.chdir(self.ovs.folder.parents[1])
        holders, self.ports = json.loads(Path(NODES).read_text()), {}
        for port, (node, device) in ends.items():
            with linux.network_of(holders[node]):
                self.ports[port] = recorder.open_wire(device)
            self.ports[port].setsockopt(recorder.SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.controller = socket.socket(socket.AF_UNIX)
        self.controller.settimeout(60)
        self.controller.connect(AGENTS)
        self.controller.sendall(frame(requests.Attach(datapath_id)))
        self.replies = self._replies()
        assert next(self.replies) == requests.Connected(True)
        self.ask(list(map(requests.Sweep, self.counters())))
        self.ask([requests.Add(CATCH_LAST, requests.MARK, 0, True)])

    def _replies(self):
        deframer = Deframer()
        while data := self.controller.recv(1 << 16):
            yield from (r for r in deframer.feed(data) if not isinstance(r, requests.Forwarding))

    def ask(self, batch):
        self.controller.sendall(frame([*batch, requests.Barrier(7)]))
        assert (reply := next(self.replies)) == requests.Barrier(7), reply
        self.empty_cache()

    def empty_cache(self):
        """That also brings the counters up to date."""
        (control,) = self.ovs.folder.glob("ovs-vswitchd.*.ctl")
        subprocess.run(["ovs-appctl", "-t", control, "revalidator/purge"], check=True)

    def counters(self):
        self.controller.sendall(frame([requests.ReadCounters()]))
        return next(self.replies).readings

    def send(self, frames):
        outputs = Counter()
        for batch in frames, []:  # The second pass gives the first one's output time to leave.
            for port, data in [*batch, *((port, LAST) for port in self.ports)]:
                self.ports[port].send(data)
            awaited = len(self.ports)
            while awaited:
                if (data := next(self.replies).data) == LAST:
                    awaited -= 1
                else:
                    outputs["controller", data] += 1
        for port, sock in self.ports.items():
            while records := list(recorder.read_frames(sock)):
                outputs.update((port, record[pcap.RECORD.size :]) for *_, record in records)
        self.empty_cache()
        return outputs


def main(job, results):
    datapath_id, ends, rounds = pickle.loads(Path(job).read_bytes())
    Path("/proc/sys/net/ipv4/ip_forward").write_text("0")
    bridge, found = Bridge(datapath_id, ends), []
    for batch, frames in rounds:
        bridge.ask(batch)
        outputs, counters = bridge.send(frames), bridge.counters()
        del counters[requests.MARK]
        rows = [row for row in bridge.ovs.entries() if row["priority"] != CATCH_LAST.priority]
        found.append((outputs, counters, rows))
    Path(results).write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
