"""The convolutions of the wav2vec 2.0 family, as matrix products on a second of audio at a time.

They are a third of the network's arithmetic. As `nn.Linear` layers they can run in a narrow number
type, and short blocks stay in the processor's cache, where a whole utterance takes 7 MB a second.
"""

import torch
from torch import Tensor, nn

FAMILY = (
    "data2vec-audio",
    "hubert",
    "unispeech",
    "unispeech-sat",
    "wav2vec2",
    "wav2vec2-conformer",
    "wavlm",
)
BLOCK_FRAMES = 50


class BlockedConvolutions(nn.Module):
    """Gives what the `conv_layers` of a feature encoder give, for a batch of one."""

    def __init__(self, layers: nn.ModuleList) -> None:
        super().__init__()
        self.layers = nn.ModuleList(map(_Layer, layers))
        self.stride = self.reach = 1  # in samples: from frame to frame, and under one frame
        for layer in self.layers:
            self.reach += (layer.width - 1) * self.stride
            self.stride *= layer.stride

    def forward(self, samples: Tensor) -> Tensor:
        """From (1, samples) to (1, channels, frames)."""
        first, *others = self.layers
        signal = samples.reshape(-1, 1)
        weight, bias = first.folded(signal)
        blocks, step = [], BLOCK_FRAMES * self.stride
        for start in range(0, len(signal) - self.reach + 1, step):
            block = signal[start : start + step - self.stride + self.reach]
            block = first.finish(nn.functional.linear(first.windows(block), weight, bias))
            for layer in others:
                block = layer.finish(layer.product(layer.windows(block)))
            blocks.append(block)
        return torch.cat(blocks).T[None]


class _Layer(nn.Module):
    def __init__(self, original: nn.Module) -> None:
        super().__init__()
        convolution = original.conv
        self.width, self.stride = convolution.kernel_size[0], convolution.stride[0]
        self.norm, self.activation = getattr(original, "layer_norm", None), original.activation
        weight = convolution.weight.transpose(1, 2).flatten(1)
        self.product = nn.Linear(weight.shape[1], len(weight), device="meta")
        self.product.weight, self.product.bias = nn.Parameter(weight), convolution.bias

    def windows(self, rows: Tensor) -> Tensor:
        """From (time, channels) to (outputs, width * channels), without copying."""
        channels = rows.shape[1]
        return rows.flatten().unfold(0, self.width * channels, self.stride * channels)

    def finish(self, rows: Tensor) -> Tensor:
        return self.activation(self.norm(rows) if isinstance(self.norm, nn.LayerNorm) else rows)

    def folded(self, signal: Tensor) -> tuple[Tensor, Tensor | None]:
        """The weight and bias that include any normalization of each channel over all of time.

        A linear layer's mean and variance follow from those of its input, so no block has to wait
        for the others.
        """
        if not isinstance(self.norm, nn.GroupNorm):
            return self.product.weight, self.product.bias
        windows, weight = self.windows(signal).double(), self.product.weight.double()
        variance = (weight @ torch.cov(windows.T, correction=0) * weight).sum(dim=1)
        weight = weight * (self.norm.weight / (variance + self.norm.eps).sqrt())[:, None]
        return weight.float(), (self.norm.bias - weight @ windows.mean(dim=0)).float()
