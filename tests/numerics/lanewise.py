"""Python cannot pass lanes in, so these kernels apply functions to arrays of them."""

from typing import Annotated

import numpy as np

from qfaray.models.paper.kernels.approximation.places import carried, same_quantile
from qfaray.numerics import special, streams
from qfaray.numerics.compiler import kernel
from qfaray.numerics.lanes import WIDTH, Lanes, fill, where
from qfaray.numerics.structs import Row, Span, Struct, aligned_zeros, span

EXP, LOG, TAIL, LOG_CDF, SINE, LOG_SUM, CARRIED, QUANTILE, ROUGH_TAIL, DECAY = range(10)
UNIFORM, NORMAL, STUDENT, STRIDE, ACCEPT, BETWEEN = range(10, 16)


class Job(Struct):
    stream: streams.Stream
    numbers: Annotated[Row[float], 5]
    first: Span[Lanes]
    second: Span[Lanes]


@kernel
def _apply(job, function):
    given, stream = job.numbers, job.stream
    mean, sd, new_mean, new_sd = fill(given[0]), fill(given[1]), fill(given[2]), fill(given[3])
    for index in range(len(job.first)):
        x = y = job.first[index]
        if function == EXP:
            x = special.exp(x)
        elif function == DECAY:
            x, y = special.decay_and_rest(x)
        elif function == LOG:
            x = special.log(x)
        elif function == TAIL:
            x = special.normal_tail(x)
        elif function == ROUGH_TAIL:
            x = special.rough_normal_tail(x)
        elif function == LOG_CDF:
            x = special.log_normal_cdf(x)
        elif function == SINE:
            x, y = special.sine_and_cosine(x)
        elif function == LOG_SUM:
            x = special.log_sum(x, mean)
        elif function == CARRIED:
            x, y = carried(x, mean, sd, new_mean, new_sd, given[4])
        elif function == QUANTILE:
            x, y = same_quantile(x, mean, sd, new_mean, new_sd, given[4], 4.5)
        elif function == UNIFORM:
            x = streams.uniform(stream)
        elif function == NORMAL:
            x, y = streams.normal_pair(stream)
        elif function == STUDENT:
            x = streams.student3(stream)
        elif function == STRIDE:
            x = streams.stride(stream)
        elif function == ACCEPT:
            x = where(streams.accept(stream, x), 1.0, 0.0)
        elif function == BETWEEN:
            x = fill(streams.normal_between(stream, given[0], given[1]))
        job.first[index], job.second[index] = x, y


def applied(function, x, *numbers, seed=1, key=(0,)):
    """The function's first and second results at each x."""
    job, results = Job.zeros(1), aligned_zeros(np.dtype(float), 2, -(-len(x) // WIDTH), WIDTH)
    results[0] = np.resize(x, results[0].shape)
    job["stream"], job["numbers"][0, : len(numbers)] = streams.new_streams(seed, [key]), numbers
    job["first"], job["second"] = span(results[0]), span(results[1])
    _apply(Job.at(job, 0), function)
    return results.reshape(2, -1)[:, : len(x)]
