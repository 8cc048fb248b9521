"""Trains a cost model with SPO+ in plain NumPy, then picks a checkpoint by the paper's oracle and by `compare`."""

import time

import numpy as np
from common import save
from matplotlib.figure import Figure

import covregret

SIDE, FEATURES, EPOCHS, BATCH, RATE = 4, 10, 20, 16, 5e-3
EDGES = [(node, node + 1) for node in range(SIDE**2) if node % SIDE < SIDE - 1]
EDGES += [(node, node + SIDE) for node in range(SIDE**2 - SIDE)]
GRID = covregret.ShortestPath(edges=EDGES, source=0, target=SIDE**2 - 1)


def predict(features, weights):
    return np.maximum(features @ weights, 0)


def train(features, costs, random):
    """The weights after each epoch of Adam."""
    weights = random.normal(0, 0.1, (FEATURES, len(EDGES)))
    momentum, energy, steps = 0, 0, 0
    for _ in range(EPOCHS):
        for batch in np.split(random.permutation(len(costs)), range(BATCH, len(costs), BATCH)):
            predicted = predict(features[batch], weights)
            reply = covregret.compare(
                costs[batch], {"model": {"predicted_costs": predicted}}, problem=GRID, return_gradient=True
            )
            gradient = features[batch].T @ (np.array(reply.policies[0].gradient) * (predicted > 0)) / len(batch)
            steps += 1
            momentum, energy = 0.9 * momentum + 0.1 * gradient, 0.999 * energy + 0.001 * gradient**2
            weights = weights - RATE * momentum / (1 - 0.9**steps) / (np.sqrt(energy / (1 - 0.999**steps)) + 1e-8)
        yield weights


def timed(call):
    call()
    started = time.perf_counter()
    results = [call() for _ in range(20)]
    return results[0], (time.perf_counter() - started) / 20 * 1000


def main():
    random = np.random.default_rng(0)
    features = random.normal(size=(400, FEATURES))
    signal = 1 / (1 + np.exp(-features @ random.normal(size=(FEATURES, len(EDGES)))))
    costs = np.maximum(0.01, signal + random.normal(0, 0.3, signal.shape))
    validation, test = slice(200, 300), slice(300, 400)
    checkpoints = list(train(features[:200], costs[:200], random))

    def score(rows):
        policies = {
            str(epoch): {"predicted_costs": predict(features[rows], weights)}
            for epoch, weights in enumerate(checkpoints, 1)
        }
        return covregret.compare(costs[rows], policies, problem=GRID)

    # The paper's oracle takes no model, so every checkpoint ties and the first is kept.
    best_paths = np.array(covregret.from_problem(GRID, costs[validation], return_decisions=True).decisions)
    oracle, oracle_ms = timed(lambda: covregret.from_archive(costs[validation], best_paths).covariance.estimate)
    chosen, compare_ms = timed(lambda: score(validation))
    tested = [policy.regret.estimate for policy in score(test).policies]
    kept = [policy.name for policy in chosen.policies if policy.in_best_set]
    print(
        f"Covariance oracle: {oracle:.3f} at every epoch, so epoch 1; "
        f"test regret {tested[0]:.3f}; {oracle_ms:.1f} ms a call"
    )
    print(
        f"compare: epoch {chosen.best}; test regret {tested[int(chosen.best) - 1]:.3f}; {compare_ms:.1f} ms a call "
        f"for all {EPOCHS} checkpoints; in the best set: {', '.join(kept)}"
    )

    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes, epochs = figure.subplots(), range(1, EPOCHS + 1)
    axes.plot(epochs, [policy.regret.estimate for policy in chosen.policies], label="validation regret")
    axes.fill_between(epochs, *np.transpose([policy.regret.interval for policy in chosen.policies]), alpha=0.15)
    axes.plot(epochs, tested, "--", label="test regret")
    axes.axhline(oracle, color="black", linestyle=":", label="covariance oracle")
    axes.set(title="SPO+ on a 4 × 4 grid", xlabel="epoch", ylabel="per period", xticks=[1, 5, 10, 15, 20])
    axes.legend(loc="center right")
    save(figure, "training")


if __name__ == "__main__":
    main()
