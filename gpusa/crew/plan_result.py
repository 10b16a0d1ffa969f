"""Plans that were pickled with 0.2.0 look for their classes here."""

from gpusa.crew.plans.result import Changes, Pairing, Plan, Unflyable

__all__ = ["Changes", "Pairing", "Plan", "Unflyable"]
