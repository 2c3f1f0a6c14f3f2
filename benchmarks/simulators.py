"""The cellular kernel against plain Python, and the Ricardian equilibrium at several sizes."""

import random

import numpy as np

import panelspill as ps
from benchmarks.harness import Row, agree, peak_mb, seconds, show


def plain_python(model, seed):
    """The paper's rules as it writes them, on a full map; returns the last CV."""
    rng = random.Random(seed)
    size, uniform, power = model.size, rng.random, 1 + model.increasing_returns
    distance, threshold, share = model.distance_factor, model.threshold, model.diffusion_factor
    grid = [[float(rng.randint(1, 9)) for _ in range(size)] for _ in range(size)]
    for step in range(1, model.steps + 1):
        while True:
            row, column = int(size * uniform()), int(size * uniform())
            down = int(size * (1 - uniform() ** distance))
            across = int(size * (1 - uniform() ** distance))
            far_row = row + down if uniform() < 0.5 else row - down
            far_column = column + across if uniform() < 0.5 else column - across
            if 0 <= far_row < size and 0 <= far_column < size and (down or across):
                break
        own, other = grid[row][column], grid[far_row][far_column]
        if (own / other if own > other else other / own) < threshold:
            grid[row][column] = own + share * other
            grid[far_row][far_column] = other + share * own
        if step % model.innovation_every == 0:
            grid = [[level**power for level in line] for line in grid]
    return np.std(grid) / np.mean(grid)


def larger_world(count, route):
    """Countries drawn from the paper's 31, with their size and openness nudged apart."""
    paper, rng = ps.RicardianDiffusion.li2010(), np.random.default_rng(0)
    drawn = rng.integers(31, size=count)
    size = paper.technology.to_numpy()[drawn] * rng.lognormal(0, 0.3, count)
    openness = {
        name: getattr(paper, name).to_numpy()[drawn] * rng.uniform(0.9, 1.1, count)
        for name in ("trade_openness", "diffusion_openness")
    }
    return ps.RicardianDiffusion(labor=size, technology=size, route=route, **openness)


def rows():
    model = ps.CellularCatchup(size=40)
    ours = np.mean([model.simulate(seed=seed).cv for seed in range(20)])
    theirs = np.mean([plain_python(model, seed) for seed in range(10)])
    agree(ours, theirs, "mean CV", tolerance=0.02)  # about four standard errors in all
    yield Row(
        "Cellular run, 40 x 40, 100,000 steps",
        seconds(lambda: model.simulate(seed=0)),
        "plain Python",
        seconds(lambda: plain_python(model, 0)),
        target=10,
        peak_mb=peak_mb(lambda: model.simulate(seed=0)),
    )
    for route in ("cheapest", "origin"):
        worlds = [ps.RicardianDiffusion.li2010(route=route)]
        for world in worlds + [larger_world(count, route) for count in (50, 100)]:
            yield Row(
                f"Equilibrium, {len(world.countries)} countries, {route} routes",
                seconds(world.solve),
                peak_mb=peak_mb(world.solve),
                note=f"residual {world.solve().residual:.0e}",
            )


if __name__ == "__main__":
    show(rows())
