"""SBML, levels 2 and 3, through libSBML."""

from .kinetics import parameters_of, read, read_parts
