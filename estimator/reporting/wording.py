"""The compiled pass's notes, as warnings in the user's terms."""

from estimator.detection import notes as kinds
from estimator.impairments.catalogue import FAULTS
from estimator.impairments.hypotheses import MOST_FAULTS
from estimator.result import Wording

_CHECK = "Check the calibration, the channel order and the positions."
_NARROW = "Narrow field_of_view_deg to where sources can be."

WORDINGS = {
    **{kind: fault.wording for kind, fault in enumerate(FAULTS)},
    kinds.RIVAL_IN_DOUBT: Wording(
        "ambiguous_angle",
        "rival_explanation",
        "A fault ({rival}) would explain the data as well; the error bars allow for it.",
        "More SNR, or a calibration, would tell.",
        "A fault of the array would explain the data as well; the error bars allow for it.",
    ),
    kinds.CONJUGATE_IMAGE: Wording(
        "weak_source",
        "conjugate_image",
        "The source at {here} lies just opposite a far stronger one, and may be its image.",
        "Check the balance of I and Q.",
        "A source lies just opposite a far stronger one, and may be its image.",
    ),
    kinds.OTHER_DOPPLER: Wording(
        "ambiguous_angle",
        "doppler_alias",
        "A doppler of {value:.3f} would fit about as well, with other angles.",
        "Fire the transmitters in another order than that of their positions.",
        "Another alias of the doppler would fit about as well, with other angles.",
    ),
    kinds.MIXED_DOPPLERS: Wording(
        "ambiguous_angle",
        "mixed_dopplers",
        "The sources may differ in Doppler by more than could be told, and then some are ghosts.",
        "Send more loops, or a detection for each Doppler bin.",
    ),
    kinds.UNDERSTATED_NOISE: Wording(
        "option_ignored",
        "noise_understated",
        "The data hold far more noise than noise_std says, so it was estimated.",
        "Check its unit.",
    ),
    kinds.OVERSTATED_NOISE: Wording(
        "weak_source",
        "noise_overstated",
        "noise_std is far above the data themselves, so no source could be found.",
        "Give it in the units of the data after their division by calibration.",
    ),
    kinds.TOO_CLOSE: Wording(
        "sources_too_close",
        "close_pair",
        "The sources at {here} and {there} are {value:.2f} of a beamwidth apart, too close to "
        "trust: they may be one source.",
        "A longer or better calibrated array, or a higher SNR, would tell.",
        "Two sources are too close to trust: they may be one.",
    ),
    kinds.UNPROVEN: Wording(
        "weak_source",
        "count_given",
        "The source at {here} cannot be told from noise or calibration error, and is reported "
        "because the count was given.",
        "Check sources, or leave it out.",
        "A source is reported only because the count was given.",
    ),
    kinds.OTHER_LOBE: Wording(
        "ambiguous_angle",
        "sidelobe",
        "The source at {here} could be at {there}, which is {odds} as likely.",
        "More SNR or snapshots, or a narrower field of view, would tell.",
        "A source could be on another lobe.",
    ),
    kinds.METHOD_ASTRAY: Wording(
        "ambiguous_angle",
        "unrefined",
        "The method's source at {here} is on another lobe than the best fit's nearest, at {there}.",
        "Set refine to true.",
        "The method put a source on another lobe than the best fit does.",
    ),
    kinds.TOO_MANY_COHERENT: Wording(
        "ambiguous_angle",
        "too_many_sources",
        "{value:.0f} coherent sources are too many for this array, so other angles may fit too.",
        "Add sensors.",
        "There are too many coherent sources for this array.",
    ),
    kinds.MORE_THAN_GIVEN: Wording(
        "more_sources",
        "count_given",
        "The data hold {value:.0f} sources, not {sources}, and those left out can pull the angles "
        "aside.",
        "Raise sources, or use max_sources to keep the strongest.",
        "The data hold more sources than were asked for, which can pull the angles aside.",
    ),
    kinds.COULD_BE_NOISE: Wording(
        "weak_source",
        "noise_unknown",
        "The candidates would explain {value:.0%} of the data, but with so few samples noise "
        "could too.",
        "Give noise_std or sources.",
        "The candidates would explain most of the data, but with so few samples noise could too.",
    ),
    kinds.NO_NOISE_SUBSPACE: Wording(
        "more_sources",
        "too_many_sources",
        "What passes for noise may be as many sources as there are sensors, or more; then these "
        "angles are wrong.",
        "Give noise_std, or add sensors.",
    ),
    kinds.HIDDEN_BY_FLOOR: Wording(
        "sources_too_close",
        "calibration_floor",
        "Sources at {here} fit better, but calibration errors could do the same.",
        "If the array is accurate, lower calibration_error.",
        "More sources fit better, but calibration errors could do the same.",
    ),
    kinds.BEYOND_NOISE: Wording(
        "poor_fit",
        "misfit",
        "The fit leaves {value:.0%} of the energy unexplained, far more than the noise accounts "
        "for.",
        f"{_CHECK} The cell may also be crowded, or the noise coloured.",
        "The fit leaves far more than the noise accounts for.",
    ),
    kinds.NO_CLEAR_SOURCE: Wording(
        "poor_fit",
        "noise_or_misfit",
        "There is more here than noise, but no direction is sure enough to be a source.",
        f"See the candidates, or lower min_confidence. {_CHECK}",
    ),
    kinds.CORRELATED_CROWD: Wording(
        "poor_fit",
        "too_many_sources",
        "Only uncorrelated sources can be found in such numbers, and that model fits badly.",
        _CHECK,
    ),
    kinds.NOT_POSITIVE: Wording(
        "positive_model_mismatch",
        "signal_model",
        "The amplitudes are not real and positive at position 0, as signal_model 'positive' "
        "assumes, so the angles may be wrong.",
        "Use signal_model 'complex'.",
    ),
    kinds.ALIAS: Wording(
        "aliasing",
        "grating_lobe",
        "This array cannot tell the source at {here} from its alias at {there}.",
        _NARROW,
        "This array cannot tell a source from an alias in view.",
    ),
    kinds.MIRROR_IMAGE: Wording(
        "aliasing",
        "mirror_image",
        "A flat array cannot tell the source at {here} from its mirror image at {there}.",
        "Narrow field_of_view_deg or elevation_view_deg to one side of it.",
        "A flat array cannot tell a source from its mirror image.",
    ),
    kinds.OUTSIDE_VIEW: Wording(
        "outside_field_of_view",
        "outside_view",
        "Signal from {here} was fitted but lies outside the view.",
        "Widen field_of_view_deg to see it.",
        "A source was fitted but lies outside the view.",
    ),
    kinds.CAPPED: Wording(
        "more_sources",
        "capped",
        "The data hold {value:.0f} sources; the strongest are reported.",
        "Raise max_sources to see all.",
        "Only the strongest sources are reported.",
    ),
    kinds.FEWER_THAN_GIVEN: Wording(
        "fewer_sources",
        "count_given",
        "Only {value:.0f} of the {sources} sources were found.",
        "Check sources, or leave it out.",
        "Fewer sources were found than were asked for.",
    ),
    kinds.UNSOLVED: Wording(
        "not_converged",
        "solver",
        "The sparse program was not solved to its tolerance.",
        "Try a larger mu.",
    ),
    kinds.OUT_OF_WORK: Wording(
        "not_converged",
        "budget",
        "The search used up its budget of work, so this is only the best fit so far.",
        "Ask for fewer sources or a narrower view, give noise_std, or submit it as a job.",
    ),
}

CANDIDATE_CAUSES = {
    kinds.UNDER_FLOOR: "calibration_floor",
    kinds.IN_A_CROWD: "crowded",
    kinds.MAYBE_NOISE: "noise_unknown",
    kinds.IN_A_MISFIT: "misfit",
    kinds.ON_A_CROSSED_PATH: "crossed_paths",
    kinds.FAINT: "faint",
    kinds.ON_ANOTHER_LOBE: "sidelobe",
    kinds.UNDER_A_FAULT: "rival_explanation",
    kinds.UNDER_ANOTHER_DOPPLER: "doppler_alias",
}


def is_cured(kind: int, value: float) -> bool:
    """Whether the answer stands in spite of a note."""
    return value == 1 if kind < MOST_FAULTS else kind in (kinds.UNDERSTATED_NOISE, kinds.CAPPED)


def odds_in_words(odds: float) -> str:
    """What goes before "as likely"."""
    return f"{odds:.1%}" if odds < 2 else f"{odds:,.0f} times"


def having(channels: tuple[int, ...] | None) -> str:
    names = ", ".join(map(str, channels or ()))
    return f"Channels {names} have" if "," in names else f"Channel {names} has"
