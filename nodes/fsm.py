"""The shape of a state table. The docs and the live page draw the machines from these."""

from collections.abc import Mapping
from typing import TypeVar

S = TypeVar("S")
E = TypeVar("E")

Transitions = Mapping[tuple[S, E], S]
