"""Every answer from a survival function alone, by grids and by simulating each unit."""

from functools import cached_property

import numpy as np
from scipy import integrate, optimize

NEVER = 1e300


class Plain:
    """A law that is known only by its survival function. Its lives are of the order of `unit`."""

    def __init__(self, sf, unit=1.0):
        self.sf = lambda x: np.asarray(sf(np.asarray(x, dtype=float)))
        self.unit = unit

    @cached_property
    def ages(self):
        return self.unit * np.geomspace(1e-9, 1e4, 400_001)

    @cached_property
    def surviving(self):
        return self.sf(self.ages)

    def reliability(self, time, survived=0.0):
        return self.sf(survived + time) / self.sf(survived)

    def quantile(self, p, survived=0.0):
        wanted = (1 - p) * self.sf(survived)
        if self.surviving[-1] >= wanted:
            return np.inf
        return optimize.brentq(lambda x: self.sf(x) - wanted, 0, self.ages[-1]) - survived

    def hazard(self, time):
        step = 1e-5 * time
        return np.log(self.sf(time - step) / self.sf(time + step)) / (2 * step)

    def mean(self, survived=0.0):
        if self.surviving[-1] > 1e-9:
            return np.inf
        return np.trapezoid(self.reliability(self.ages, survived), self.ages)

    def replacement(self, planned, failure):
        """Give the least cost for each unit of time, and a function for that at any age."""
        served = integrate.cumulative_trapezoid(self.surviving, self.ages, initial=0) + self.ages[0]
        rates = (failure - (failure - planned) * self.surviving) / served
        never = failure / self.mean()
        return min(rates.min(), never), lambda age: np.interp(age, self.ages, rates, right=never)

    def burn_in(self, mission):
        """Give the best reliability, among ages that at least one unit in 1,000 reaches."""
        ages = np.append(0, self.ages[self.surviving > 1e-3])
        return self.reliability(mission, ages).max()

    def lives(self, survived, size, rng):
        wanted = self.sf(survived) * rng.random(size)
        return np.interp(-wanted, -self.surviving, self.ages, right=NEVER)

    def failures(self, ages, horizon, runs, rng):
        """Give how many of the units of these ages fail within the horizon, in each run."""
        return sum(self.lives(age, runs, rng) <= age + horizon for age in ages)

    def outlasts(self, other):
        """Give the chance that a life exceeds one of another law."""
        middles = np.sqrt(other.ages[1:] * other.ages[:-1])
        return -np.diff(other.surviving) @ self.sf(middles)

    def share_of(self, mode, time):
        """Give the chance of failing by then, of a mode with this law of its own."""
        ages = np.append(0, self.ages[self.ages < time])
        ages = np.append(ages, min(time, self.ages[-1]))
        middles = (ages[1:] + ages[:-1]) / 2
        with np.errstate(all="ignore"):
            others = np.nan_to_num(self.sf(middles) / mode.sf(middles))
        return -np.diff(mode.sf(ages)) @ others
