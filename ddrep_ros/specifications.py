"""The numbers that the experiment, the design and the control law share, each with its reason."""

# What counts as evidence.
CLEAR = 5.0  # standard deviations: noise goes this far once in a million samples
STEADY = 20  # samples over which a sensor's noise averages out
LASTING = 100  # samples: several periods of a usual loop, so what is left then is no transient
NEGLIGIBLE = 1e-6  # of a signal or a weight: finer than a sensor, and far above rounding

# Shares of the room that an input or an output has.
LITTLE = 0.1  # any robot bears it, though stiction may swallow it
MUCH = 0.5  # no stiction is this strong, so nothing has to try more
NEARLY_ALL = 0.8  # what is planned may count on it. The rest is for what is added later
NOISE = 0.025  # the RMS by which noise or ringing may move a command in each sample
MOST_ERROR = 0.08  # an output that is farther from its path has left it

# For weights that are chosen from the data. A margin is a distance from -1, and has no unit.
MARGIN = 0.28  # on the model: a gain may rise by 39%, or the phase fall by 16 degrees
VARIANT_MARGIN = 0.15  # on each variant, which has already spent some of that
DOUBT = 1.0  # the gain through what the model left unexplained: the small-gain theorem's bound
ALONE = 0.05  # on each variant, while the estimate of the load is held or switched off
COMMAND_NOISE = 0.036  # of half its range: the RMS of a command's step that noise may cause
JITTER = 0.2  # the same for its second difference, as a share of what input_acceleration allows
RATE_SHARE = 0.5  # of input_rate, for an arm's plan, which has to brake. The feedback has the rest

# For any design.
GOOD_MARGIN = 0.25  # below it, the report warns
MOST_DOUBT = 1.5  # above 1, since some of the unexplained part is noise, which answers no input

# For a robot that runs. Above these, it is not its model: see `Monitor`.
INNOVATION, MISMATCH = 3.0, 0.5

# For the data.
FOLLOWING = 0.7  # of its set-points' spread: a joint that errs by more is not led by them
LEAST_FIT = 25.0  # percent, of each output: a model below it is mostly wrong
LEAST_SKILL = 20.0  # percent, of the best output: less arises by chance on ordinary logs
LEAST_FREE_SHARE = 0.01  # of an input, that the outputs do not determine: less is feedback alone
CONVINCING_SHARE = 0.7  # the same, to believe that the robot is stable: half of the variance
