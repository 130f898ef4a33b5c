"""The transitions that this rank owns, and the generator W built from them."""

from .arguments import require_network
from .columns import first_fault
from .components import strong_components
from .export import STATES, TRANSITIONS, Columns, labelled
from .generator import Generator
from .network import Network, internals
from .orientation import source_side
from .paths import Paths
from .result import Result, numbers_of, tables_of
from .search import depth_and_width, forest
