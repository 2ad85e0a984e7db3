"""Every number that decides a verdict, with its reason."""

# Noise

CLEAR = 8.0
"""An error is readable at this many times its noise. The noise then bends an order by under 0.2."""

TOLERANCE = 1e-6
"""A relative error that a right solver may keep for good: iterations stop, and penalties give."""

LAST_DIGIT = 1e-5
"""Results that agree to their last digit pass if that digit is this small: six digits are usual."""

ROUND_OFF_SHARE = 0.3
"""A nodal matrix loses at most this share of its precision times its condition number."""

SCATTER = 0.02
"""By this share an error moves between meshes that are equally fine but not alike."""

# Meshes

FEWEST_MESHES = 3
"""Two meshes give one step, and cannot show whether steps shrink."""

LEAST_REFINEMENT = 1.15
"""Between meshes that are closer than this, the scatter would decide the order."""

FEWEST_STEPS = 8
"""Fewer time levels than this, and the same in every run, are snapshots: no study keeps to so few steps."""

HORIZON_FOR_LIMIT = 0.75
"""With fewer elements than this in a horizon, a right solver may stall near another problem's solution."""

HORIZON_FOR_ORDER = 1.5
"""With fewer than this, its order wanders."""

BONDS_FOR_LIMIT = 2.9
"""With fewer spacings than three in a horizon of bonds, a right lattice's stiffness can be off by a third."""

BONDS_FOR_ORDER = 7.9
"""With fewer than eight, whole shells of bonds come and go, and decide the order."""

# The limit

FLOOR_SHARE = 0.2
"""A floor of this share of the last error bends the order by more than its slack."""

SLOWEST_ORDER = 0.25
"""Steps that shrink more slowly than this are taken to go on at this order, unless they head for zero."""

SLOWEST_STEADY_ORDER = 0.05
"""The same for those that do. A lattice sum for the fractional Laplacian has the order 2 − 2s."""

ALIGNED = 0.9
"""Two steps point the same way if the cosine between them is this large."""

STEADY_SHARE = 0.85
"""An order is steady if it keeps this share of the one before. Over a floor of its own size, a term keeps less."""

SUDDEN_SLOWING = 4.0
"""An error that loses so many orders has met a floor or a slower term, as where a rising degree meets a fault."""

SIGNED_SHARE = 0.5
"""Below this share of the error, its smooth part says nothing of where the error tends."""

USUAL_ORDER = 2.0
"""Where no order is expected, steps are trusted to go on shrinking no faster than this."""

TAIL_UNCERTAINTY = 0.15
"""An extrapolation is never trusted to better than this share of its own length."""

CLEAR_OF_ZERO = 2.5
"""A limit is not zero if it is this many times its uncertainty from it. Terms of two orders can fake up to two."""

LARGEST_UNCERTAINTY = 0.25
"""A limit that is uncertain by over this share of the field is not shown to be zero."""

BLOWN_UP = 10.0
"""An error has blown up at this many times both the field and the least error of any run."""

# Errors that cancel

CANCELLING_ORDER = 0.9
"""Terms that cancel have at least this order. Slower ones could imitate any floor."""

CANCELLING_MISFIT = 0.25
"""They explain a pause if they leave this share of what they would leave of a true floor."""

PAST_A_PAUSE = 4.0
"""After such a pause, an error falls at most of its order on a run that is this many times as fine."""

# Errors at a few points

STANDING_OUT = 3.0
"""The largest value of a smooth error is below this many times its root mean square."""

STAYING_ORDER = 0.1
"""The largest error stays if it falls more slowly. Even at a rough start, right schemes do better."""

LAYER_SHARE = 0.75
"""An error sits in a layer if this share of its square does. A fault of the model spreads further."""

LAYER_KEEPS = 0.4
"""On half the spacing a smooth field's second differences fall to a quarter. A layer keeps this share."""

# Lattices

LATTICE_RESIDUAL = 1e-3
"""An iteration's tolerance, single precision or a finite stretch may leave this share of the load at a point."""

UNEXPLAINED_SHARE = 0.2
"""A residual of over this share of the run's own error shows no lattice: any accurate result is that near one."""

CONSTANT_TOLERANCE = 1e-3
"""A right code's constant may be off by this share, as it may be typed with four digits."""

SHARP_FIT = 0.01
"""A fit that leaves the constant more uncertain than this shows no more than the error does."""

OTHER_SCHEMES = 2.0
"""Linear collocation fits a lattice whose constant is off by up to 1.5 times (h/δ)². This leaves a margin."""

HORIZON_SHIFT = 0.15
"""Counting four sub-cells along a cell may look like a horizon that is off by this many spacings."""

SATISFIED_SHARE = 0.2
"""A run is a lattice with some broken points if this share of them satisfy its equations exactly."""

CLEARLY_BROKEN = 30.0
"""The worst must then be off by this many times what is allowed. Less may be an iteration's tolerance."""

MOST_RESPONSE = 3.0
"""A share of stiffness moves a field by at most this many such shares, as waves gather it."""

FAR_BEYOND_SPREAD = 8.0
"""Waves and time steps may make a right lattice's error a few times that of its stiffness, but not this many."""

# The order

ORDER_SLACK = 0.25
"""An order this little below the expected one holds: on practical meshes, right ones are that far off."""

ORDER_GAP = 0.3
"""An order is broken only this far below the expected one, so that no small change turns a pass to a fail."""

CLOSING_SHARE = 0.7
"""A rising order may be closing once it has this share of the expected one. Below, it may stop an order short."""

SINKING_SHARE = 0.5
"""A sinking order is expected to lose this share of its last loss again."""

UNEVEN_SWING = 0.5
"""Orders are uneven if their last swing undoes one before it that was at least this share as large."""

CONVERGING_ORDER = 0.5
"""An error that falls this fast is on its way, even unevenly. A slower one must fall steadily."""

FIELD_GAIN = 0.5
"""Linear elements gain an order in the fields over the energy. Corners and kernels may cost half of it."""

# Theorems

BOUND_TOLERANCE = 0.01
"""By this share the energy error may pass the best one: the quadrature of the norms is that good."""

UNSYMMETRIC_MARGIN = 1.25
"""The bound where the form gives no best approximation. It is a choice, and not a theorem."""

NOISE_MARGIN = 3.0
"""A bound is broken only beyond this many times the noise, which is a typical size and no bound."""

ILL_POSED_GAIN = 1000.0
"""An ill-posed model magnifies noise by up to this on practical meshes."""

COARSE_QUADRATURE = 2.0
"""Up to this many times the bound on a coarse mesh may come from quadrature that is not quite exact."""

QUADRATURE_ORDER = 3.5
"""The error of a quadrature falls by at most this many orders faster than the squared energy error."""

FAR_OFF = 30.0
"""No quadrature makes the energy error this many times the best one."""

FAR_OFF_HELD = 0.01
"""The same where the elements hold the field, so that the best error is zero."""

FAR_OFF_FIELD = 0.3
"""A field that is off by this share, where the elements could be far nearer, is not on its way."""

FAR_OFF_CLAIMED = 0.5
"""The same for a scheme of its own order, whose error the elements say nothing of."""

HELD_EXACTLY = 1e-9
"""Below this best error the elements hold the field, and the interpolant shows no order."""

FAR_OFF_EIGENVALUE = 0.3
"""An eigenvalue that is off by this share, and by far more than ffem's on that mesh, is wrong."""

# Eigenvalues

RIGID_SHARE = 0.01
"""A value below this share of the first that deforms is a rigid mode's round-off."""

RIGID_SCALE = 100.0
"""A rigid mode comes out as the root of round-off, so it is measured against this many times the largest value."""

UNFIT_REFERENCE = 1e-3
"""Our own values are no reference if they are uncertain by this share."""

# Sensitivity

LARGEST_FAULT = 50.0
"""Meshes that cannot expose even this relative error have tested nothing."""

FAULT_STEP = 1.2
"""Trial faults shrink by this factor. The answer is raised by it too, as the response is linearised."""

LEAST_LOADED = 1e-6
"""If the load causes less than this share of the solution, the supports prescribe all of it."""

# Matrices

ASSEMBLY = 1e-9
"""What sums of many rounded terms, and the exact side's own quadrature, may leave of a zero."""

SPURIOUS_MODE = 1000.0
"""Reduced integration may lower the least eigenvalue, but not to the noise from this far above it."""
