"""Chemical master equations: a scheme of reactions, the states that it reaches, and the box around them."""

from .boxed import UNLIMITED, BoxedNetwork, as_boxed, checked_limits, named_limits
from .building import ReactionNetwork
from .channels import Mechanism, net_turns, paired_channels
from .exploration import TooManyStatesError
from .flow import Flow, IntegrationError, quietly, steps_of
from .growth import checked_box, reachable_network, states_in_memory
from .kinetics import Kinetics, independent_species
from .machine_code import MachineCode
from .mass_action import Reaction, mass_action
from .model import Parts, Reactions, model_of, parts_of
from .scheme import Law, Scheme
from .sizing import Sizing
from .tape import Tape
