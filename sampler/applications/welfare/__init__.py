"""Submodular welfare with little reallocation: one allocation for each scenario of a market."""

from sampler.applications.programs import StoppedEarly
from sampler.applications.welfare.market import Allocation, Market
from sampler.applications.welfare.relaxation import Relaxation, relax
from sampler.applications.welfare.valuations import Coverage

__all__ = ["Allocation", "Coverage", "Market", "Relaxation", "StoppedEarly", "relax"]
