"""The transfer methods, by name."""

from sasckt.study.settings import Settings
from sasckt.transfer.auto import AutoTransfer
from sasckt.transfer.competition import TransferMethod
from sasckt.transfer.options import Transfer
from sasckt.transfer.paper.ckt import Ckt
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.source import SourceSpec


def source_spec(settings: Settings) -> SourceSpec:
    model = "auto" if settings.transfer.method == "auto" else "paper"
    return SourceSpec(settings.space, settings.align, model, settings.transfer.surrogate)


def make_transfer_method(transfer: Transfer, sources: Sources | None) -> TransferMethod | None:
    if sources is None or transfer.method == "none":
        return None
    return AutoTransfer(sources) if transfer.method == "auto" else Ckt(transfer, sources)
