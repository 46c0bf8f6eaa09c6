"""The live page with its timeline, as one HTML file that needs no lab."""

import gzip
import io
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from labctl.views.annotations import Annotator, as_json
from labctl.views.document import document, script_json
from labctl.views.focus import SAVED, Focus
from labctl.views.logs import network_of
from labctl.views.scene import scene

EVENTS_AT_ONCE = 1000


@dataclass(frozen=True)
class Replay:
    """One lab's log. The header is empty if the lab never started.

    A step has `name`, `status` (passed, failed or skipped), `time` (when it began, in seconds
    since 1970, or None) and `detail`.
    """

    name: str
    header: dict[str, Any]
    events: Iterable[dict[str, Any]]
    passed: bool | None = None
    steps: list[dict[str, Any]] = field(default_factory=list)


def _packed(replay: Replay) -> dict[str, Any]:
    """Each log is compressed alone, so that the page unpacks only the one that is chosen."""
    given = Focus(replay.header, SAVED).given(replay.events) if replay.header else replay.events
    events, data, comma = map(Annotator(), given), io.BytesIO(), b""
    with gzip.GzipFile(fileobj=data, mode="wb", compresslevel=5, mtime=0) as log:
        log.write(b'{"scene":%b,"events":[' % as_json(scene(replay.header)))
        while some := list(islice(events, EVENTS_AT_ONCE)):
            log.write(comma + as_json(some)[1:-1])
            comma = b","
        log.write(b"]}")
    packed = b64encode(data.getbuffer()).decode()
    return {"name": replay.name, "passed": replay.passed, "steps": replay.steps, "log": packed}


def _summary(replays: Sequence[Replay]) -> Iterator[str]:
    for replay in replays:
        yield replay.name + {None: "", True: ": passed", False: ": failed"}[replay.passed]
        if replay.header and (simulation := network_of(replay.header).simulation):
            yield f"  {simulation}"
        for step in replay.steps:
            yield f"  {step['status']}: {step['name']}  {step.get('detail') or ''}".rstrip()


def report_html(replays: Sequence[Replay]) -> str:
    title = replays[0].name if len(replays) == 1 else f"{len(replays)} replays"
    data = script_json([_packed(replay) for replay in replays])
    return document(title, data, "\n".join(_summary(replays)))
