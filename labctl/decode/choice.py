"""Chooses messages by protocol and name, for `labctl decode` and `labctl events`."""

from collections.abc import Iterable
from dataclasses import dataclass

from labctl.errors import InputError
from labctl.protocols import message_named, protocol_named


def _names(words: Iterable[str], option: str) -> frozenset[str]:
    try:
        return frozenset(message_named(word)[1] for word in words)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


@dataclass(frozen=True)
class MessageChoice:
    """No `names`, or no `protocol`, means any."""

    protocol: str | None
    names: frozenset[str]
    excluded: frozenset[str]

    @classmethod
    def of(
        cls, protocol: str | None, names: Iterable[str], excluded: Iterable[str]
    ) -> "MessageChoice":
        wanted = None if protocol is None else protocol_named(protocol).name
        return cls(wanted, _names(names, "--message"), _names(excluded, "--exclude"))

    def takes(self, protocol: str | None, name: str | None) -> bool:
        """What is no message has neither, and passes unless messages were asked for."""
        return (
            self.protocol in (None, protocol)
            and (not self.names or name in self.names)
            and name not in self.excluded
        )
