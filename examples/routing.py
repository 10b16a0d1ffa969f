"""Vehicle routing by column generation: gpusa steers, and `price` makes the routes."""

import math
import random

import gpusa

CAPACITY, BEAM = 10, 40
rng = random.Random(1)
PLACES = {f"c{k}": (rng.randrange(100), rng.randrange(100)) for k in range(1, 21)}
DEMAND = {customer: rng.randint(1, 4) for customer in PLACES}


def length(route: list[str]) -> int:
    stops = [(50, 50), *(PLACES[customer] for customer in route), (50, 50)]
    return sum(round(math.dist(stops[k], stops[k + 1])) for k in range(len(stops) - 1))


def price(duals: dict[str, float]) -> list[tuple[int, list[str]]]:
    """Routes that are shorter than their customers' duals are worth, by a beam search."""

    def reduced_cost(route: list[str]) -> float:
        return length(route) - sum(duals[customer] for customer in route)

    routes: list[list[str]] = [[]]
    found = []
    while routes:
        longer = [
            [*route, customer]
            for route in routes
            for customer in PLACES
            if customer not in route
            and sum(map(DEMAND.__getitem__, [*route, customer])) <= CAPACITY
        ]
        routes = sorted(longer, key=reduced_cost)[:BEAM]
        found += [route for route in routes if reduced_cost(route) < -1e-6]
    return [(length(route), route) for route in sorted(found, key=reduced_cost)[:50]]


def main() -> None:
    alone = [[customer] for customer in PLACES]
    problem = gpusa.Problem.from_lists(list(map(length, alone)), alone, column_names=PLACES)
    result = gpusa.solve(problem, price=price, steps=20)
    print(f"{len(result.columns)} routes of length {result.objective:.0f}:")
    print(*result.columns, sep="\n")


if __name__ == "__main__":
    main()
