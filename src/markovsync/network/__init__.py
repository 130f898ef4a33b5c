"""The transitions that this rank owns, and the generator W built from them."""

from .absorbing import lacks_absorbing, squared
from .annotations import Annotations, Axis, Column, note_if_at_edge, note_if_noisier
from .arguments import require_network
from .axes import Axes, is_total, match_axes, names_in_common, totals_among
from .columns import KNOB, REVERSE, channel_numbers, first_fault, is_knob
from .components import component_advice, strong_components
from .directions import directed_role, paired_roles, reverse_columns
from .estimation import estimated
from .export import STATES, TRANSITIONS, Columns, beside, labelled
from .generator import Generator
from .knob_settings import knob_settings
from .lumping import lumped
from .matrix_reading import Reading, by_source, is_noise, transitions_of
from .network import Network, internals, subnetwork
from .orientation import TOTALS
from .paths import Paths
from .result import NO_NETWORK, Result, detached, engine_of, numbers_of, tables_of
from .reverses import Values, both_ways, with_reverses
from .roles import likely_role, plain_name, usual_role
from .search import depth_and_width, forest, reaching
from .sections import section_turns
from .start import start_set, start_vector, state_set, states_named
