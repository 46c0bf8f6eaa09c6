"""The rows of LMP's tables: its reports, with what is configured and what the receivers see."""

from nodes.agent.optics import Spectrum
from nodes.lmp.outputs import ChannelReport, DataLinkReport, TeLinkReport
from nodes.lmp.settings import ENCODING_TYPES, SWITCHING_TYPES, LmpConfig
from nodes.reports import Row

SWITCHING_NAMES = {number: name for name, number in SWITCHING_TYPES.items()}
ENCODING_NAMES = {number: name for name, number in ENCODING_TYPES.items()}


class LmpRows:
    def __init__(self, config: LmpConfig) -> None:
        self._channels = {channel.cc_id: channel for channel in config.channels}
        self._te_links = {te_link.link_id: te_link for te_link in config.te_links}
        self._wavelengths = {
            spec.interface_id: spec.wavelengths for te in config.te_links for spec in te.data_links
        }

    def channel(self, report: ChannelReport) -> Row:
        channel = self._channels[report.cc_id]
        return report.row() | {
            "interface": channel.device,
            "unicast": channel.peer_address is not None,
            "address": channel.address,
            "peer_address": channel.peer_address or report.address,
            "ttl": channel.ttl,
        }

    def te_link(self, report: TeLinkReport) -> Row:
        spec = self._te_links[report.link_id]
        return report.row() | {
            "switching": SWITCHING_NAMES[spec.switching_type],
            "encoding": ENCODING_NAMES[spec.encoding_type],
            "component": spec.component,
            "summary": report.summary.value,
            "refusal": report.refusal,
        }

    def data_link(self, report: DataLinkReport, spectrum: Spectrum) -> Row:
        return report.row() | {
            "link_id": report.link_id,
            "mapped": report.mapped and report.mapped.value,
            "configured_id": report.configured_id,
            "barred": report.barred,
            "wavelengths": list(self._wavelengths.get(report.local_id, ())),
            "lit": list(spectrum.lit),
            "dark": list(spectrum.dark),
        }
