"""Reading and writing networks and results."""

from .model_reading import read_model
from .reading import read
from .results import write_result
from .saved import SavedResult, read_result
from .writing import write
