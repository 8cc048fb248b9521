"""PyEPO with its OR-Tools models. It runs in a process of its own, since ortools and highspy clash."""

import json
import os
import subprocess
import sys
import time

import numpy as np


def run(problem, costs, predicted=None):
    """PyEPO's figures, or None where PEER_PYTHON names no interpreter that has it."""
    if not (python := os.environ.get("PEER_PYTHON")):
        return None
    request = json.dumps({"problem": problem, "costs": costs, "predicted": predicted}, default=np.ndarray.tolist)
    output = subprocess.run([python, __file__], input=request, capture_output=True, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def _model(problem):
    """The model, and the order of our columns that it expects."""
    from pyepo.model import ort

    if problem["kind"] == "knapsack":
        return ort.knapsackModel(np.array([problem["weights"]]), [problem["capacity"]]), range(len(problem["weights"]))
    model = ort.shortestPathModel((round((problem["target"] + 1) ** 0.5),) * 2)
    return model, [problem["edges"].index(list(arc)) for arc in model.arcs]


def _regret(model, costs):
    started, values = time.perf_counter(), []
    for row in [*costs, costs.mean(axis=0)]:
        model.setObj(row)
        values.append(model.solve()[1])
    return {"regret": -abs(np.mean(values[:-1]) - values[-1]), "seconds": time.perf_counter() - started}


def _scores(model, costs, predicted):
    import torch
    from pyepo.data.dataset import optDataset
    from pyepo.func import SPOPlus
    from pyepo.metric import regret

    data = optDataset(model, predicted, costs)
    loader = torch.utils.data.DataLoader(data, batch_size=len(costs))
    forecasts, *truth = next(iter(loader))
    loss = SPOPlus(model, reduction="sum")(forecasts.requires_grad_(), *truth)
    loss.backward()
    normalized = float(regret(torch.nn.Identity(), model, loader))
    return {"normalized": normalized, "spo_plus": loss.item() / len(costs), "gradient": forecasts.grad.numpy()}


if __name__ == "__main__":
    sent = json.load(sys.stdin)
    model, order = _model(sent["problem"])
    costs = np.array(sent["costs"])[:, order]
    if sent["predicted"] is None:
        found = _regret(model, costs)
    else:
        found = _scores(model, costs, np.array(sent["predicted"])[:, order])
        found["gradient"] = found["gradient"][:, np.argsort(order)].tolist()
    print(json.dumps(found))
