"""The independent judge: violations, energy and the certificate of a schedule.

This package states the model a second time, from the Scenario's own fields. It imports nothing
from the epochs, the network, the cost laws, the limits or an engine, so that a fault in those
cannot hide itself.
"""
