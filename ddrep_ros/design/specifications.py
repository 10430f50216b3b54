"""What a design has to meet. Margins are distances from -1, and have no unit."""

# For weights that are chosen from the data.
MARGIN = 0.4  # on the model: a gain may rise by two thirds, or the phase fall by 23 degrees
VARIANT_MARGIN = 0.22  # on each variant, which has already spent some of that
DOUBT = 0.6  # the gain through what the model left unexplained; the rest is for unseen poses
WITH_OBSERVER = 0.8  # share of those three reserves that is left once the observer is added
ALONE = 0.1  # on each variant without the observer, if no law has its margins without one
NOISE = 0.025  # of half an input's range: the RMS by which noise may move it in each sample
JITTER = 0.2  # the noise on a command, as a share of what its rate and acceleration allow a sample
PID_MARGIN, PID_NOISE = 0.3, 0.04  # for the PID that the report offers, which has no filter
RATE_SHARE = 0.25  # of input_rate, for an arm's plan. A feedback that meets that limit swings up
SLIGHT = 0.1  # of half a range, that an arm's plan may lack at a limit. With more, it brakes late
UNTRACKED = 1e-4  # of its usual weight, for an output that only has to stay in bounds

# For any design.
LEAST_MARGIN = 0.03  # low, since an unstable pole near an unstable zero allows no more
GOOD_MARGIN = 0.25  # below it, the report warns
MOST_DOUBT = 1.5  # above 1, since some of the unexplained part is noise, which answers no input
LEAST_HELD = 0.1  # of a tracked output's spread in the data: how far off it must be able to rest
MOST_ERROR = 0.08  # of half an output's range: how far the experiment's own upsets may carry it

# For the data.
LEAST_FIT = 25.0  # percent, of each output: a model below it is mostly wrong
LEAST_SKILL = 20.0  # percent, of the best output: less arises by chance on ordinary logs
LEAST_RESPONSE = 5.0  # times its own scatter, where fitted noise scores 1
LEAST_FREE_SHARE = 0.01  # of an input, that the outputs do not determine: less is feedback alone
CONVINCING_SHARE = 0.7  # the same, to believe that the robot is stable: half of the variance
