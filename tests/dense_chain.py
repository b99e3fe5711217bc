"""A network's whole chain as a dense matrix, solved without subtraction: the truth for small networks."""

import numpy as np


def jump_rates(network):
    """The rate from each state to each other."""
    links, size = network.links.toarray(), network.n_patches
    states = np.arange(1 << size)
    occupied = states[:, None] >> np.arange(size) & 1
    rates = np.zeros((states.size, states.size))
    flips = np.where(occupied, network.extinction, occupied @ links)
    rates[states[:, None], states[:, None] ^ (1 << np.arange(size))] = flips
    return rates


def state_chances(start):
    occupied = np.arange(1 << start.size)[:, None] >> np.arange(start.size) & 1
    return np.where(occupied, start, 1 - start).prod(axis=1)


def mean_time(network, start):
    """By eliminating one state after another (Grassmann, Taksar and Heyman)."""
    rates = jump_rates(network)
    waits = np.ones(len(rates))
    for state in range(len(rates) - 1, 0, -1):
        leaving = rates[state, :state].sum()
        rates[state, :state] /= leaving
        waits[state] /= leaving
        waits[:state] += rates[:state, state] * waits[state]
        rates[:state, :state] += np.outer(rates[:state, state], rates[state, :state])
    times = np.zeros(len(rates))
    for state in range(1, len(rates)):
        times[state] = waits[state] + rates[state, :state] @ times[:state]
    return state_chances(start) @ times


def risk(network, start, years):
    """By squaring a short step whose series has only positive terms."""
    rates = jump_rates(network)
    leaving = rates.sum(axis=1)
    squarings = max(8, int(np.log2(leaving.max() * years)) + 4)
    jumps = (rates + np.diag(leaving.max() - leaving)) * years / 2**squarings
    step = term = np.eye(len(rates))
    for order in range(1, 13):
        term = term @ jumps / order
        step = step + term
    for _ in range(squarings):
        step /= step.sum(axis=1, keepdims=True)
        step = step @ step
    return state_chances(start) @ step[:, 0]
