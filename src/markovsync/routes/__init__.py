"""The three routes to a model's clock: its states, weak noise, and simulation."""

from .answer import CONFIRMED, CONTRADICTED, Answer, answer
from .choice import AUTO, ROUTES, SIMULATION, STATES, WEAK_NOISE
from .runs import Request
from .subject import Subject
