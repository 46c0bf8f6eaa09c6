"""One node, and a scripted peer that writes and reads its bytes without the codec."""

import struct
from typing import NamedTuple

from nodes.lmp.node import LmpNode
from nodes.lmp.outputs import Send, SendTest
from nodes.lmp.settings import DataLinkSpec, Settings, Signal, TeLink
from nodes.reports import Notice, Transition
from tests.lmp.auditor import Auditor
from tests.lmp.samples import MESSAGES

NAMES = list(MESSAGES)
# The node's ids, and the peer's. The node's port n leads to the peer's n + 10.
NODE, CC, LINK = 0x0A000005, 101, 201
FAR_NODE, FAR_CC, FAR_LINK = 0x0A000009, 7, 77
ADDRESS = "10.9.9.9", 701
DOWN_FLAG, RESTART_FLAG = 1, 2
IPV4, IPV6, UNNUMBERED = 1, 2, 3
ACTIVE, TRANSMIT = 1 << 31, 1 << 30
OK, DEGRADE, FAIL = 1, 2, 3
PORT, ALLOCATED, FAILED = 1, 2, 4
# Classes
CCID, NODE_ID, LINK_ID, INTERFACE_ID, MESSAGE_ID, CONFIG, HELLO = range(1, 8)
BEGIN_VERIFY, BEGIN_VERIFY_ACK, VERIFY_ID, TE_LINK, DATA_LINK, STATUS, STATUS_REQUEST = range(8, 15)
ERROR = 20


def words(*values):
    return b"".join(v if isinstance(v, bytes) else v.to_bytes(4, "big") for v in values)


def obj(object_class, c_type, *values, n=0):
    body = words(*values)
    return struct.pack("!BBH", n << 7 | c_type, object_class, 4 + len(body)) + body


def wide(number, form):
    return number.to_bytes(16 if form == IPV6 else 4, "big")


def id_object(object_class, number, form=UNNUMBERED, remote=False):
    return obj(object_class, 2 * form - 1 + remote, wide(number, form))


def timers(hello=150, dead=500, n=1):
    return obj(CONFIG, 1, hello << 16 | dead, n=n)


def switching(least=125e6, most=125e6, kind=51, encoding=2):
    return struct.pack("!BBBBff", 1, 12, kind, encoding, least, most)


def wavelength(number):
    return struct.pack("!BB2xI", 2, 8, number)


def configured(*ports, far_link=FAR_LINK):
    """The keys of a TeLink whose operator has typed in where these ports lead."""
    links = tuple(DataLinkSpec(port, port + 10) for port in ports)
    return {"remote_link_id": far_link, "data_links": links}


def data_link(local, remote, flags=1, tail=b"", form=UNNUMBERED, n=0):
    return obj(DATA_LINK, form, flags << 24, wide(local, form), wide(remote, form), tail, n=n)


def te_link(local=FAR_LINK, remote=LINK, flags=3, form=UNNUMBERED):
    return obj(TE_LINK, form, flags << 24, wide(local, form), wide(remote, form))


def message(name, *objects, flags=0):
    body = b"".join(objects)
    return struct.pack("!BxBBH2x", 0x10, flags, NAMES.index(name) + 1, 8 + len(body)) + body


class Heard(NamedTuple):
    """A message from the node. `via` is the CC_Id, or for a Test the Interface_Id."""

    time: float
    via: int
    dst: tuple | None
    name: str
    flags: int
    objects: list

    def all(self, object_class):
        return [found for found in self.objects if found[1] == object_class]

    def words(self, object_class):
        body = self.all(object_class)[0][4:]
        return list(struct.unpack(f"!{len(body) // 4}I", body))

    def number(self, object_class):
        return self.words(object_class)[-1]

    @property
    def id(self):
        return self.number(MESSAGE_ID)

    @property
    def error(self):
        return self.number(ERROR)

    @property
    def link_flags(self):
        return [link[4] for link in self.all(DATA_LINK)]

    @property
    def n_bits(self):
        return {found[0] >> 7 for found in self.all(DATA_LINK)}

    @property
    def entries(self):
        values = self.words(STATUS)
        return list(zip(values[::2], values[1::2], strict=True))


class Peer:
    """Answers the node's Hellos on the channels in `alive`, and does nothing else unbidden.

    `link` holds further keys of the node's TeLink, and `more` its other TeLinks.
    """

    def __init__(
        self,
        stage="channel",
        ports=1,
        channels=1,
        restarted=False,
        first_id=1,
        link=None,
        more=(),
        **settings,
    ):
        self.now, self.last_id = 0.0, 0
        self.link_form = self.form = UNNUMBERED
        self.outputs, self.log, self._unread, self.alive = [], [], [], {}
        self.ports, cc_ids = tuple(range(1, ports + 1)), tuple(range(CC, CC + channels))
        spec = TeLink(LINK, self.ports, cc_ids, Settings(**settings), **link or {})
        self.node = LmpNode(NODE, [spec, *more], restarted, first_id)
        self._auditor = Auditor(self.node)
        self.call("start")
        for cc_id in cc_ids if stage != "silent" else ():
            self.open(via=cc_id)
        if stage == "link":
            self.listen()
            self.test()
            self.answer(self.heard("LinkSummary")[-1], "LinkSummaryAck")
            self.summary()
            self.heard()

    def call(self, method, *arguments):
        getattr(self.node, method)(*arguments, self.now)
        outputs = self.node.drain()
        self._auditor.check(outputs)
        self.outputs += outputs
        heard = [self._hear(each) for each in outputs if isinstance(each, Send | SendTest)]
        for hello in heard:
            if hello.name == "Hello" and hello.via in self.alive and not hello.flags & DOWN_FLAG:
                self.alive[hello.via] += 1
                self.hello(self.alive[hello.via], hello.words(HELLO)[0], via=hello.via)

    def _hear(self, output):
        data, objects = output.payload, []
        first, zero, flags, kind, length, more_zero = struct.unpack_from("!BBBBHH", data)
        assert (first, zero, length, more_zero) == (0x10, 0, len(data), 0)
        rest = data[8:]
        while rest:
            objects.append(rest[: int.from_bytes(rest[2:4], "big")])
            rest = rest[len(objects[-1]) :]
        assert isinstance(output, SendTest) == (NAMES[kind - 1] == "Test")
        dst = getattr(output, "dst", None)
        port = output.interface_id if isinstance(output, SendTest) else output.cc_id
        heard = Heard(self.now, port, dst, NAMES[kind - 1], flags, objects)
        self.log.append(heard)
        self._unread.append(heard)
        return heard

    def heard(self, *names):
        """The unread messages with these names, or all."""
        chosen = [each for each in self._unread if not names or each.name in names]
        self._unread = [each for each in self._unread if names and each.name not in names]
        return chosen

    def one(self, name):
        [only] = self.heard(name)
        return only

    def wait(self, seconds):
        end = self.now + seconds
        while (deadline := self.node.next_deadline()) is not None and deadline <= end:
            self.now = max(self.now, deadline)
            self.call("tick")
        self.now = end

    def rows(self, table):
        return [row.row() for row in self.node.reports() if row.table == table]

    def report(self, table, key):
        return next(r for r in self.node.reports() if (r.table, r.key) == (table, str(key)))

    def remote_ids(self):
        return [row["remote_id"] for row in self.rows("data-links")]

    def states(self, table):
        return [row["state"] for row in self.rows(table)]

    def notices(self):
        return [output.cause for output in self.outputs if isinstance(output, Notice)]

    def changes(self, machine):
        return [t.new for t in self.outputs if isinstance(t, Transition) and t.machine == machine]

    def send(self, name, *objects, flags=0, via=CC, source=ADDRESS):
        self.call("receive", via, source, message(name, *objects, flags=flags))

    def ask(self, name, *objects, number=None, **options):
        """Adds a MESSAGE_ID, and returns the node's answer to it, if any."""
        self.last_id = self.last_id + 1 if number is None else number
        start, ack = len(self.log), obj(MESSAGE_ID, 2, self.last_id)
        self.send(name, obj(MESSAGE_ID, 1, self.last_id), *objects, **options)
        return next((each for each in self.log[start:] if ack in each.objects), None)

    def answer(self, heard, name, *objects, **options):
        self.send(name, obj(MESSAGE_ID, 2, heard.id), *objects, via=heard.via, **options)

    def config(self, *configs, node_id=FAR_NODE, via=CC, **options):
        ids = obj(CCID, 1, FAR_CC + via - CC), obj(NODE_ID, 1, node_id)
        return self.ask("Config", *ids, *(configs or [timers()]), via=via, **options)

    def answer_config(self, config, name="ConfigAck", *more, **options):
        ids = obj(CCID, 1, FAR_CC), obj(NODE_ID, 1, FAR_NODE), obj(CCID, 2, config.number(CCID))
        self.answer(config, name, *ids, obj(NODE_ID, 2, config.number(NODE_ID)), *more, **options)

    def hello(self, tx, rcv, via=CC, **options):
        self.send(
            "Hello", obj(CCID, 1, FAR_CC + via - CC), obj(HELLO, 1, tx, rcv), via=via, **options
        )

    def open(self, *configs, via=CC, **options):
        self.alive[via] = 0
        return self.config(*configs, via=via, **options)

    @property
    def link_id(self):
        return id_object(LINK_ID, FAR_LINK, self.link_form)

    def begin(self, *more, count=None, flags=3, transport=0x8000, link_id=None, **options):
        fields = flags << 16 | 50, count or len(self.ports), 2 << 24 | transport, 0, 0
        begin = obj(BEGIN_VERIFY, 1, *fields)
        return self.ask("BeginVerify", link_id or self.link_id, *more, begin, **options)

    def send_test(self, port, verify_id, far_port=None):
        own = id_object(INTERFACE_ID, port + 10 if far_port is None else far_port, self.form)
        self.call("receive_test", port, message("Test", own, obj(VERIFY_ID, 1, verify_id)))

    def test(self):
        """Verifies the peer's direction of every data link."""
        verify_id = self.begin().number(VERIFY_ID)
        for port in self.ports:
            self.send_test(port, verify_id)
            self.answer(
                self.one("TestStatusSuccess"), "TestStatusAck", obj(VERIFY_ID, 1, verify_id)
            )
        self.ask("EndVerify", obj(VERIFY_ID, 1, verify_id))

    def accept_begin(self, transport=0x8000):
        ready = obj(BEGIN_VERIFY_ACK, 1, 1000 << 16 | transport)
        begin = self.heard("BeginVerify")[-1]
        self.answer(begin, "BeginVerifyAck", self.link_id, ready, obj(VERIFY_ID, 1, 42))

    def success(self, test, verify_id=42, **options):
        [theirs] = test.all(INTERFACE_ID)
        ids = id_object(INTERFACE_ID, test.via + 10, self.form), bytes([theirs[0] + 1]) + theirs[1:]
        return self.ask(
            "TestStatusSuccess", self.link_id, *ids, obj(VERIFY_ID, 1, verify_id), **options
        )

    def failure(self, **options):
        return self.ask("TestStatusFailure", obj(VERIFY_ID, 1, 42), **options)

    def listen(self, deaf=()):
        """Serves the node's BeginVerify, failing the `deaf` ports, and returns those tested."""
        self.accept_begin()
        tested = []
        while tests := self.heard("Test"):
            tested.append(tests[-1].via)
            self.failure() if tested[-1] in deaf else self.success(tests[-1])
        self.answer(self.one("EndVerify"), "EndVerifyAck", obj(VERIFY_ID, 1, 42))
        return tested

    def summary(self, *links, te=None, **options):
        links = links or [data_link(port + 10, port, form=self.form) for port in self.ports]
        return self.ask("LinkSummary", te or te_link(form=self.link_form), *links, **options)

    def agree(self):
        """Acknowledges the node's last LinkSummary, and returns it."""
        summary = self.heard("LinkSummary")[-1]
        self.answer(summary, "LinkSummaryAck")
        return summary

    def refuse(self, code, *links):
        self.answer(self.heard("LinkSummary")[-1], "LinkSummaryNack", obj(ERROR, 2, code), *links)

    def status(self, *entries, link_id=None, **options):
        status = obj(STATUS, self.form, *(wide(own, self.form) + words(w) for own, w in entries))
        return self.ask("ChannelStatus", link_id or self.link_id, status, **options)

    def told(self):
        """Acknowledges the node's last ChannelStatus, and returns its entries."""
        status = self.heard("ChannelStatus")[-1]
        self.answer(status, "ChannelStatusAck")
        return status.entries

    def light(self, signals, starved=()):
        self.call("set_light", {port: Signal(code) for port, code in signals.items()}, starved)
