"""Other ways to use the past. They need the extra `bench`."""

from collections.abc import Callable
from dataclasses import dataclass

from sasckt_bench.defaults.case import Recorder
from sasckt_bench.real.cases import FORMS, RealCase
from sasckt_bench.real.peers.optima import optima_then_gp
from sasckt_bench.real.peers.quantile import quantile_search
from sasckt_bench.real.peers.rgpe import rgpe


@dataclass(frozen=True)
class Peer:
    title: str
    run: Callable[[RealCase, int], Recorder]
    packages: tuple[str, ...] = ()
    forms: tuple[str, ...] = FORMS


PEERS = {
    "optima-gp": Peer("Past optima, then GPSampler", optima_then_gp, ("torch",)),
    "rgpe": Peer("RGPE", rgpe),
    "quantile": Peer("Quantile search", quantile_search, ("xgboost",), ("table",)),
}
