"""The pricing problem: legal pairings of negative reduced cost."""
