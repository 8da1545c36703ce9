"""The transfer methods, by name."""

from sasckt.transfer.auto.by_metric import MetricTransfer
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.context import context_prior
from sasckt.transfer.auto.plain import AutoTransfer
from sasckt.transfer.competition import TransferMethod
from sasckt.transfer.options import Transfer
from sasckt.transfer.paper.ckt import Ckt
from sasckt.transfer.sources.pool import Sources


def make_transfer_method(
    transfer: Transfer,
    sources: Sources | None,
    constants: TransferDefaults | None = None,
) -> TransferMethod | None:
    if sources is None or transfer.method == "none":
        return None
    if transfer.method != "auto":
        return Ckt(transfer, sources)
    constants = constants or TransferDefaults()
    prior = context_prior(sources.spec.context if constants.context else {}, sources)
    return (MetricTransfer if sources.spec.by_metric else AutoTransfer)(sources, prior, constants)
