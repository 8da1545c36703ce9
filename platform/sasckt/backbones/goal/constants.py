"""The tuned constants of the search for a goal. An ablation runs with a changed copy of them."""

from dataclasses import dataclass, field

from sasckt.search.goal_search import SearchDefaults


@dataclass(frozen=True)
class GoalDefaults:
    search: SearchDefaults = field(default_factory=SearchDefaults)
    most_points: int = 160  # In a model, which bounds the time of a step.
    refit_growth: float = 0.15  # Scales and hyperparameters are due after this much more data.
    scale_parameters: bool = True  # Whether a model may take the logs of positive parameters,
    scale_metrics: bool = True  # and of its metric.
