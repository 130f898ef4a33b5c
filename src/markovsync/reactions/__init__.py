"""Chemical master equations: a scheme of reactions, the states that it reaches, and the box around them."""

from .boxed import UNLIMITED, BoxedNetwork, as_boxed, checked_limits, named_limits
from .building import ReactionNetwork
from .channels import Mechanism, net_turns, paired_channels
from .exploration import TooManyStatesError
from .growth import checked_box, reachable_network
from .mass_action import Reaction, mass_action
from .scheme import Law, Scheme
from .sizing import Sizing
