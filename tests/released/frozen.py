"""A release's folder of fixtures. See README.md."""

import gzip
import json
import shutil
from functools import cached_property
from pathlib import Path

import yaml

FILES, OFFERS, ANSWERS = "files.yaml", "offers.json", "answers.json.gz"
LOG, CAPTURE = "events.jsonl.gz", "wires.pcap.gz"
HAND_INS, MARKS = "hand-ins.zip", "marks.json"


def write_files(files, folder):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


class Release:
    def __init__(self, folder):
        self.folder, self.name = folder, folder.name

    @cached_property
    def files(self):
        return yaml.safe_load((self.folder / FILES).read_bytes())

    @cached_property
    def offers(self):
        return json.loads((self.folder / OFFERS).read_bytes())

    @cached_property
    def answers(self):
        return json.loads(self._unzipped(ANSWERS))

    @cached_property
    def marks(self):
        """Empty if the release was frozen without hand-ins."""
        path = self.folder / MARKS
        return json.loads(path.read_bytes()) if path.exists() else {}

    @cached_property
    def log(self):
        return self._unzipped(LOG)

    def _unzipped(self, name):
        return gzip.decompress((self.folder / name).read_bytes())

    def unpack(self, folder):
        write_files(self.files, folder)
        (folder / "events.jsonl").write_bytes(self.log)
        (folder / "wires.pcap").write_bytes(self._unzipped(CAPTURE))
        if self.marks:
            shutil.unpack_archive(self.folder / HAND_INS, folder / "hand-ins")


RELEASES = [Release(path.parent) for path in sorted(Path(__file__).parent.glob(f"*/{OFFERS}"))]
