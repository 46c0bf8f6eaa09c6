"""The rules of RFC 1953, section 3, each as a script for the far end of a peer's link.

Run in a node as `main COMMAND`, it prints a verdict for each. Every trial has a fresh copy of
the program, so that one missing row of a table does not fail the rest.
"""

import json
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from labctl.lessons.peer_harness import (
    EXAMINER,
    PATIENCE,
    PEER,
    START,
    STRANGER,
    PeerHarness,
    TrialError,
    describe,
    harness_for,
)
from nodes.errors import DecodeError
from nodes.ifmp import codec
from nodes.ifmp.codec import Op
from nodes.ifmp.flows import dotted
from switches.headers import BROADCAST

# The examiner's instance number, its next one, and one that belongs to nobody.
OURS, NEXT, WRONG = 1111, 2222, 9999
# A message that comes this long after another was not already on its way.
IN_FLIGHT = 0.5
Script = Callable[[PeerHarness], object]


class Trial(NamedTuple):
    name: str
    hint: str
    script: Script


TRIALS: list[Trial] = []


def trial(name: str, hint: str) -> Callable[[Script], None]:
    return lambda script: TRIALS.append(Trial(name, hint, script))


def right(instance: int) -> dict[str, Any]:
    """The examiner's fields, such that A, B and C all hold."""
    return {"sender_instance": OURS, "peer_instance": instance, "peer_identity": PEER}


def knows(instance: int, ours: int = OURS) -> dict[str, Any]:
    """The peer's fields, once it has updated its peer verifier."""
    return {"sender_instance": instance, "peer_instance": ours, "peer_identity": EXAMINER}


def in_synsent(harness: PeerHarness) -> int:
    return harness.expect(Op.SYN, START).sender_instance


def in_synrcvd(harness: PeerHarness) -> int:
    instance = in_synsent(harness)
    harness.send(Op.SYN, sender_instance=OURS)
    harness.expect(Op.SYNACK, **knows(instance))
    return instance


def in_estab(harness: PeerHarness) -> int:
    instance = in_synsent(harness)
    harness.send(Op.SYNACK, **right(instance))
    harness.expect(Op.ACK, **knows(instance))
    return instance


def stays(harness: PeerHarness, op: Op, **fields: int) -> None:
    """The state shows in what the timer sends."""
    settled = time.monotonic() + IN_FLIGHT
    for message in harness.listen(IN_FLIGHT + PATIENCE):
        if message.op != op or any(getattr(message, k) != v for k, v in fields.items()):
            break
        if time.monotonic() > settled:
            return
    raise harness.failure(f"no change, so that the timer sends {describe(op.name, fields)}")


def refuses(harness: PeerHarness, op: Op, fields: dict[str, Any], src: int = EXAMINER) -> None:
    harness.send(op, src, **fields)
    mirrored = {"sender_instance": fields["peer_instance"], "peer_identity": src}
    harness.expect(Op.RSTACK, peer_instance=fields["sender_instance"], **mirrored)


def not_c(instance: int) -> list[dict[str, Any]]:
    return [
        right(instance) | {"peer_instance": WRONG},
        right(instance) | {"peer_identity": STRANGER},
    ]


def refuses_wrong_acks(harness: PeerHarness, instance: int) -> None:
    for fields in [right(instance) | {"sender_instance": WRONG}, *not_c(instance)]:
        refuses(harness, Op.ACK, fields)
    refuses(harness, Op.ACK, right(instance), STRANGER)


def resets(harness: PeerHarness, instance: int) -> None:
    fresh = harness.expect(Op.SYN, peer_instance=0, peer_identity=0).sender_instance
    if fresh in (0, instance):
        raise harness.failure("a new instance number, which is not zero")
    stays(harness, Op.SYN, sender_instance=fresh)


@trial(
    "A message is broadcast with TTL 1, and has a right checksum and Address List",
    "The checksum covers the pseudo header, then the message with its Checksum field at zero.",
)
def well_formed(harness: PeerHarness) -> None:
    message = harness.expect(Op.SYN, START)
    src, dst, ttl, payload = message.packet
    if (src, dst, ttl) != (PEER, BROADCAST, 1):
        found = f"from {dotted(src)} to {dotted(dst)} with TTL {ttl}"
        raise TrialError(f"from {dotted(PEER)} to 255.255.255.255 with TTL 1", found)
    try:
        decoded = codec.decode(payload, src, dst)
    except DecodeError as error:
        raise TrialError("a message that a switch can read", f"{error}\n{payload.hex()}") from None
    assert isinstance(decoded, codec.AdjacencyMessage)
    if PEER not in decoded.addresses:
        raise TrialError("an Address List with the source address", payload.hex())


@trial(
    "SYNSENT: it starts with a SYN that names no peer, and the timer repeats it",
    "Start by resetting the link. Zero is not an instance number, and it stands for no peer.",
)
def announces(harness: PeerHarness) -> None:
    if not (instance := in_synsent(harness)):
        raise harness.failure("an instance number that is not zero")
    unknown = {"peer_instance": 0, "peer_identity": 0, "peer_next_sequence": 0}
    stays(harness, Op.SYN, sender_instance=instance, **unknown)


@trial(
    "SYNSENT: a SYN gets a SYNACK, and the timer repeats it",
    "Update the peer verifier before you send, and enter SYNRCVD.",
)
def answers_syn(harness: PeerHarness) -> None:
    stays(harness, Op.SYNACK, **knows(in_synrcvd(harness)))


@trial(
    "SYNSENT: SYNACK && C gets an ACK, and the timer repeats it",
    "C compares the message's Peer Instance and Peer Identity with your instance and address.",
)
def answers_synack(harness: PeerHarness) -> None:
    stays(harness, Op.ACK, **knows(in_estab(harness)))


@trial(
    "SYNSENT: SYNACK && !C and any ACK get an RSTACK",
    "An RSTACK's instances are those of the message that caused it, changed over.",
)
def synsent_refuses(harness: PeerHarness) -> None:
    instance = in_synsent(harness)
    for fields in not_c(instance):
        refuses(harness, Op.SYNACK, fields)
    refuses(harness, Op.ACK, right(instance))
    stays(harness, Op.SYN, sender_instance=instance, peer_instance=0)


@trial(
    "SYNRCVD: ACK && B && C leads to ESTAB",
    "B compares the message's Sender Instance and source with the peer verifier.",
)
def completes(harness: PeerHarness) -> None:
    instance = in_synrcvd(harness)
    harness.send(Op.ACK, **right(instance))
    harness.expect(Op.ACK, **knows(instance))
    stays(harness, Op.ACK, **knows(instance))


@trial(
    "SYNRCVD: a new SYN, and SYNACK && C, update the peer verifier",
    "The peer may have restarted, or both ends may have sent SYN at once.",
)
def follows_a_new_instance(harness: PeerHarness) -> None:
    instance = in_synrcvd(harness)
    harness.send(Op.SYN, sender_instance=NEXT)
    harness.expect(Op.SYNACK, **knows(instance, NEXT))
    harness.send(Op.SYNACK, **right(instance))
    harness.expect(Op.ACK, **knows(instance))
    stays(harness, Op.ACK, **knows(instance))


@trial(
    "SYNRCVD: SYNACK && !C and ACK && !(B && C) get an RSTACK",
    "B and C each compare two fields. An RSTACK's Peer Identity is the culprit's source address.",
)
def synrcvd_refuses(harness: PeerHarness) -> None:
    instance = in_synrcvd(harness)
    for fields in not_c(instance):
        refuses(harness, Op.SYNACK, fields)
    refuses_wrong_acks(harness, instance)
    stays(harness, Op.SYNACK, **knows(instance))


@trial(
    "ESTAB: a SYN or a SYNACK changes nothing",
    "Your ACK still names the old instance, which makes a restarted peer send RSTACK.",
)
def estab_holds(harness: PeerHarness) -> None:
    instance = in_estab(harness)
    harness.send(Op.SYN, sender_instance=NEXT)
    for fields in [*not_c(instance), right(instance)]:
        harness.send(Op.SYNACK, **fields | {"sender_instance": NEXT})
    stays(harness, Op.ACK, **knows(instance))


@trial(
    "ESTAB: no more than one ACK goes in each period of the timer",
    "See note 1. Two peers that answer every ACK would never stop.",
)
def limits_acks(harness: PeerHarness) -> None:
    instance, began, acks = in_estab(harness), time.monotonic(), 0
    for op in [Op.ACK, Op.SYN, Op.SYNACK] * 10:
        harness.send(op, **right(instance))
        acks += sum(message.op == Op.ACK for message in harness.listen(0.04))
    # One more than a perfect timer's, for an ACK that waited to be read.
    seconds = time.monotonic() - began
    if acks > (most := int(seconds) + 2):
        raise TrialError(f"at most {most} ACKs in {seconds:.1f} s", f"{acks} ACKs")
    harness.expect(Op.ACK, **knows(instance))


@trial(
    "ESTAB: ACK && !(B && C) gets an RSTACK",
    "Send the RSTACK, and stay in ESTAB with the peer verifier as it was.",
)
def estab_refuses(harness: PeerHarness) -> None:
    instance = in_estab(harness)
    refuses_wrong_acks(harness, instance)
    stays(harness, Op.ACK, **knows(instance))


@trial(
    "RSTACK && A && C resets the link, in SYNRCVD and in ESTAB",
    "Resetting has five steps, and the first is a new instance number.",
)
def obeys_rstack(harness: PeerHarness) -> None:
    for reach in in_synrcvd, in_estab:
        instance = reach(harness)
        harness.send(Op.RSTACK, **right(instance))
        resets(harness, instance)


@trial(
    "Any other RSTACK is discarded",
    "It needs A, C, and a state other than SYNSENT. Never answer an RSTACK with another.",
)
def discards_rstack(harness: PeerHarness) -> None:
    instance = in_synsent(harness)
    # Zero is what the empty peer verifier holds, so A is true.
    harness.send(Op.RSTACK, **right(instance) | {"sender_instance": 0})
    harness.send(Op.SYNACK, **right(instance))
    harness.expect(Op.ACK, **knows(instance))
    for fields in [right(instance) | {"sender_instance": WRONG}, *not_c(instance)]:
        harness.send(Op.RSTACK, **fields)
    stays(harness, Op.ACK, **knows(instance))


@trial(
    "ESTAB: an ACK whose Peer Next Sequence Number is too high resets the link",
    "See that field in section 3.1. You send no redirection message, so above 1 is too high.",
)
def checks_sequence(harness: PeerHarness) -> None:
    instance = in_estab(harness)
    harness.send(Op.ACK, peer_next_sequence_number=50, **right(instance))
    resets(harness, instance)


@trial(
    "A message with a wrong checksum or version, or one cut short, is discarded",
    "Check the length before you unpack. A sound message's checksum, summed with it, gives zero.",
)
def discards_damage(harness: PeerHarness) -> None:
    instance = in_synsent(harness)
    for damage in {"checksum": 1}, {"version": 2}, {"truncate": 10}:
        harness.send(Op.SYN, EXAMINER, sender_instance=OURS, **damage)
    stays(harness, Op.SYN, sender_instance=instance, peer_instance=0)


def verdict(script: Script, program: list[str]) -> tuple[str, ...] | None:
    try:
        with harness_for(program) as harness:
            script(harness)
    except TrialError as error:
        return error.args
    return None


def main() -> None:
    with ThreadPoolExecutor(len(TRIALS)) as pool:
        held = {each.name: pool.submit(verdict, each.script, sys.argv[1:]) for each in TRIALS}
    print(json.dumps({name: future.result() for name, future in held.items()}))
