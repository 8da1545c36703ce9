"""The tuned constants of the search for a goal. An ablation runs with a changed copy of them."""

from dataclasses import dataclass, field

from sasckt.search.goal_search import SearchDefaults
from sasckt.surrogates.flexible_fit import Prior


@dataclass(frozen=True)
class GoalDefaults:
    search: SearchDefaults = field(default_factory=SearchDefaults)
    prior: Prior = field(default_factory=Prior)
    most_points: int = 200  # In a model, which bounds the time of a step.
    refit_growth: float = 0.15  # Scales and hyperparameters are due after this much more data.
    log_parameters: bool = True  # Whether a model may take positive parameters by their logs,
    log_metrics: bool = True  # and its metric.
    design_extra: int = 3
    local_share: float = 0.0
    local_count: int = 4
