"""The tuned constants of the default transfer. An ablation runs with a changed copy of them."""

from dataclasses import dataclass

from sasckt.surrogates.score_process import ScorePrior

_SCORES = ScorePrior()


@dataclass(frozen=True)
class TransferDefaults:
    # Who gets a trial. Bids are rewards, as in `Rewards`.
    free_trials: int = 4  # Results that it takes before similarity says anything.
    sources_prior: float = 0.4  # What is expected of a side that has had no trial lately:
    backbone_prior: float = 0.15  # of the backbone,
    design_prior: float = 0.05  # and of the initial design.
    most_evidence: int = 12  # Points cluster as a run goes on, so more count as this many.
    distrust: bool = True  # Whether the sources' bid falls where their similarity may be chance.
    strange_regret: float = 0.2  # The sources' regret at the best trial that halves their trust.
    optima_as_design: bool = True  # Whether past optima replace design points that they beat.
    outdone: int = 8  # Design points and past optima that are tried before the design gives way.
    context: bool = True  # Whether the tasks' descriptors weigh the sources.

    # What the sources offer.
    consensus: bool = True  # The mean of related sources' best points.
    shape: bool = True  # A search in the related sources' curvature.
    worthwhile: float = 0.35  # The expected fall in log regret for which another optimum is tried.
    least_kin: float = 1.25  # Relatives of a source, for a first batch to probe around them,
    probe: float = 0.07  # and how far, as a share of each range.
    reach: float = 0.1  # Of the search in that curvature, as a share of each range.

    # The blend. Its variances are in units of the sources' own, over the domain.
    blend: bool = True
    stands_in: bool = True  # For the backbone, where there is no slope to follow.
    pooling: bool = True  # Whether the sources are modelled together, or each alone.
    panel: int = 48  # How many sources take part.
    portfolio: int = 3  # How many first trials in a list each serve other sources than the last.
    evidence: float = 0.2  # The power on the evidence for a source; the model weighs it again.
    scale_variance: float = 0.2  # Of the factor on the sources' mean.
    mix_variance: float = 0.7  # Of the mix, in units of the sources' scatter.
    scores: ScorePrior = _SCORES  # Of what no source has.
    margin: float = 1.0  # The least gain in score that counts, in a free space.

    # With outcome constraints or several objectives.
    shortlist: int = 12  # How many of the most similar tasks are compared by their values.
    goal_free_trials: int = 3  # Results that it takes before their values say anything.
    goal_fading: float = 3.0  # The sources' share falls after this many results for each parameter.
