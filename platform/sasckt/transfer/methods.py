"""The transfer methods, by name."""

from sasckt.transfer.auto import AutoTransfer
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.competition import TransferMethod
from sasckt.transfer.options import Transfer
from sasckt.transfer.paper.ckt import Ckt
from sasckt.transfer.sources.pool import Sources


def make_transfer_method(
    transfer: Transfer, sources: Sources | None, constants: TransferDefaults | None = None
) -> TransferMethod | None:
    if sources is None or transfer.method == "none":
        return None
    return (
        AutoTransfer(sources, constants or TransferDefaults())
        if transfer.method == "auto"
        else Ckt(transfer, sources)
    )
