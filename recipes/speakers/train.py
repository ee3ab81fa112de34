"""Train the speaker network on what prepare.py stored.

    python recipes/speakers/train.py WORK OUTPUT.npz

From a short, degraded crop the network learns to give the teacher's embedding of the whole voice,
and to tell that voice from the batch's others. It also learns where one and two people speak.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F  # noqa: N812

from examples import TARGET_SIZE, WITHOUT_SPEECH, Batch, Examples
from lvcsr.recording.speakers.embedders.network import BOTTLENECK, DELAYS, FIRST, HIDDEN, WIDE
from lvcsr.recording.speakers.embedders.spectrum import BANDS

OUTPUTS = 192  # the first TARGET_SIZE imitate the teacher
SCALE, MARGIN = 18.0, 0.1  # of the cosines in the contrastive loss
SAME_COSINE = 0.7  # of targets, above which two voices may be one person's
IMITATION, CONTRAST, ACTIVITY, GENDER = 4.0, 0.35, 1.5, 0.4  # the weights of the losses
GENDER_SCALE = 8.0  # of its layer's output, whose inputs have length 1
RATE, WARM_STEPS = 4e-3, 30


class Layer(nn.Module):
    """A product, batch normalization and a rectifier."""

    def __init__(self, inputs, outputs):
        super().__init__()
        self.linear, self.norm = nn.Linear(inputs, outputs, bias=False), nn.BatchNorm1d(outputs)

    def forward(self, x):
        return self.norm(self.linear(x)).relu_()

    def matrix(self):
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        bias = self.norm.bias - self.norm.running_mean * scale
        return torch.vstack([self.linear.weight.T * scale, bias])


class Network(nn.ModuleDict):
    """The same as `run_network`."""

    def __init__(self):
        layers = {"first": Layer(4 * BANDS, FIRST), "second": Layer(2 * FIRST, HIDDEN)}
        for block in range(len(DELAYS)):
            layers[f"narrow{block}"] = nn.Linear(HIDDEN, BOTTLENECK)
            layers[f"widen{block}"] = Layer(3 * BOTTLENECK, HIDDEN)
            nn.init.constant_(layers[f"widen{block}"].norm.weight, 0.5)
        layers |= {"wide": Layer(HIDDEN, WIDE), "embedding": nn.Linear(WIDE, OUTPUTS)}
        super().__init__(layers | {"activity": nn.Linear(WIDE, 2), "gender": nn.Linear(OUTPUTS, 1)})

    def forward(self, spectrogram, crops):
        """The mean vector of each crop, and the log-odds of each frame."""
        with torch.autocast("cpu", torch.bfloat16):
            pairs = F.pad(spectrogram.bfloat16(), (0, 0, 1, 1)).reshape(-1, 2 * BANDS)
            x = self["first"](torch.hstack([pairs[:-1], pairs[1:]]))
            x = self["second"](x.reshape(-1, 2 * FIRST))
            for block, delay in enumerate(DELAYS):
                narrow = F.pad(self[f"narrow{block}"](x), (0, 0, delay, delay))
                spliced = torch.hstack([narrow[at : at + len(x)] for at in (0, delay, 2 * delay)])
                x = x + self[f"widen{block}"](spliced)
            x = self["wide"](x)
            activity, means = self["activity"](x), x.reshape(crops, -1, WIDE).mean(dim=1)
        return self["embedding"](means.float()), activity.float()

    @torch.no_grad()
    def matrices(self):
        return {
            name: (
                layer.matrix()
                if isinstance(layer, Layer)
                else torch.vstack([layer.weight.T, layer.bias])
            ).numpy()
            for name, layer in self.items()
        }


def losses(network: Network, batch: Batch):
    count = len(batch.targets)
    vectors, activity = network(batch.inputs, count + WITHOUT_SPEECH)
    imitated, vectors = F.normalize(vectors[:count, :TARGET_SIZE]), F.normalize(vectors[:count])
    partners = torch.arange(count).roll(count // 2)
    is_partner = F.one_hot(partners, count).bool()
    is_alike = batch.targets @ batch.targets.T > SAME_COSINE
    is_alike.fill_diagonal_(True)
    scores = SCALE * (vectors @ vectors.T - MARGIN * is_partner)
    contrast = F.cross_entropy(scores.masked_fill(is_alike & ~is_partner, -1e4), partners)
    known = batch.male >= 0
    odds, male = GENDER_SCALE * network["gender"](vectors)[known, 0], batch.male[known].float()
    balance = 1.5 - male  # the corpora have more men
    return torch.stack(
        [
            1 - (imitated * batch.targets).sum(dim=1).mean(),
            contrast,
            F.binary_cross_entropy_with_logits(activity, batch.activity),
            F.binary_cross_entropy_with_logits(odds, male, balance),
        ]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=4700)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    examples, network = Examples(arguments.work), Network()
    inner = [
        weights
        for name, weights in network.named_parameters()
        if weights.ndim == 2 and not name.startswith(("activity", "gender", "embedding"))
    ]
    others = [each for each in network.parameters() if all(each is not x for x in inner)]
    optimizers = [
        torch.optim.Muon(inner, RATE, 0.1, 0.9, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, RATE, (0.9, 0.98), weight_decay=0.01),
    ]
    parts, first, checkpoint = [network, *optimizers], 0, arguments.work / "checkpoint.pt"
    if checkpoint.exists():
        first, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    weights, recent = torch.tensor([IMITATION, CONTRAST, ACTIVITY, GENDER]), []
    for step in range(first + 1, arguments.steps + 1):
        found = losses(network, examples.batch(np.random.default_rng(step)))
        network.zero_grad()
        (found @ weights).backward()
        rate = RATE * min(step / WARM_STEPS, 1, 0.01 + 1.6 * (1 - step / arguments.steps))
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
        recent.append(found.detach().numpy())
        if step % 50 == 0 or step == arguments.steps:
            means, recent = np.mean(recent, axis=0).round(3), []
            print(f"step {step}: losses {means}, {time.process_time():.0f} s of CPU", flush=True)
            torch.save([step, *(part.state_dict() for part in parts)], checkpoint)
            matrices = network.matrices()
            matrices["gender"] *= GENDER_SCALE
            np.savez(arguments.output, **matrices)


if __name__ == "__main__":
    main()
