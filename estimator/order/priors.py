"""The priors of a cell's model, each with its unit and its reason. docs/methods.md has the
model."""

POWER_RANGE_NATS = 10.0
"""A source's SNR, and a level of noise or clutter, is log-uniform over about 43 dB."""

NEXT_SOURCE, CROWDING = 0.3, 1.3
"""The k-th source has prior odds of 0.3·(k − 1)^1.3 at the default false-alarm rate: they grow, as
any of k could be the k-th, and a cell with several is likely to hold more. The first source's odds
are those that give `false_alarm_rate`."""
DEFAULT_FALSE_ALARM_RATE = 0.01
IN_A_SCENE = 6.0
"""Those odds are set low, so that noise is seldom listed. In a cell that a CFAR or an operator has
picked, each source is about this many times likelier, and its confidence allows for that."""
IN_UNKNOWN_NOISE = 10.0
"""The same for a candidate in one snapshot of unknown noise, which hides more real sources."""
SMALL_CROWD = 3
"""In one snapshot of unknown noise, each of several sources looks like noise until the last is
fitted. So up to this order the odds are raised by `IN_A_SCENE`, unless a lower order is proven."""
GIVEN_COUNT = 15.0
"""A given count multiplies the odds of each source up to it by this, and divides those beyond."""

ALIKE_SHARE, ALIKE_NATS = 0.85, 2.5
"""This share of the further sources lie below the strongest by an exponential amount with this
mean, as one cell's scatterers do. The others have any power."""

OWN_WAVEFORM = 0.2
"""Beside strong sources, how much rarer a faint one with a waveform of its own is than an echo."""

UNCORRELATED = 0.8
"""The chance that two sources with waveforms of their own are uncorrelated, as transmitters are.
Otherwise any correlation is as likely as another."""

NO_CLUTTER = 0.5
"""The chance that the sources leave only the known noise: no clutter, and no error of the array."""
CLUTTER_ALONE = 0.05
"""How much rarer clutter is in a cell with no source: what scatters most has a direction."""

SMOOTH_GHOSTS, SMOOTH_CEILING = 0.4, 1.0
"""Errors that vary smoothly along the array make so many ghosts in each beamwidth beside a source,
of up to this many times `calibration_error`² of its energy. With two angles, each axis has half."""
SMOOTH_BEAMWIDTHS = 2.0
"""Beyond this distance their ceiling falls with its square."""
PERIODIC_GHOSTS, PERIODIC_CEILING = 2.0, 0.5
"""The same, anywhere in the view, for errors that repeat with each transmitter or receiver. Four
receivers' errors share their energy between three ghosts and the source itself."""
GHOST_RANGE_NATS = 4.0
"""Under its ceiling a ghost's energy is log-uniform, with a density of one over this."""
NO_GHOSTS = 0.3
"""The share of arrays that are better than `calibration_error` says, and so the least chance that a
clear but weak peak is no ghost. It sets a candidate's confidence, and never makes a source."""
NO_GHOSTS_IF_CLEAN = 0.9
"""The same where a fit leaves so little that no error of the array shows."""
INDEPENDENT_SHARE = 0.15
"""Of an array's errors, at least about this share is independent, and shows in the residual."""
GOOD_ARRAY = 0.45
"""Where the residual is less than that, the errors' variance is taken to be less in proportion,
down to this share of `calibration_error`²."""
GHOST_ALONE = 0.2
"""The chance that an array's errors make one ghost and leave nothing else."""

FOLD_NATS = 2.0
"""Against each fold of the Doppler: a chirp is chosen so that three targets in four need none."""
FOLD_NATS_IN_CLUTTER = 5.0
"""The same in a cluttered scene, of which under one cell in a hundred is so fast."""
