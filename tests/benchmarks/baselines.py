"""What gtlib's speed is compared with."""

import numpy as np

from gtlib.populations import block_size, draw_replicates


def numpy_table_1(mean_risks, replicates):
    """The paper's recursion, vectorised over the last pool's start. A row for each population."""
    rows = []
    for mean in mean_risks:
        for p in np.sort(_populations(mean, replicates)):
            q = 1 - p
            entropy = -(p * np.log2(p) + q * np.log2(q)).sum()
            costs = (_dorfman, _modified_dorfman, _published_sterrett, _sterrett)
            rows.append([*(_recursion(q, cost) for cost in costs), entropy])
    return np.array(rows)


def _populations(mean, replicates):
    size = block_size(100)
    blocks = [range(at, min(at + size, replicates)) for at in range(0, replicates, size)]
    return np.concatenate([draw_replicates(mean, 100, 1.0, 0, rows) for rows in blocks])


def _recursion(q, procedure):
    """Running products and sums are made once, so that a step is a few array operations."""
    n, values, costs = len(q), np.zeros(len(q) + 1), procedure(q)
    sizes = np.arange(n, 0, -1.0)
    for k in range(1, n + 1):
        pools = costs(k, sizes[n - k :])
        pools[-1] = 1
        values[k] = (values[:k] + pools).min()
    return values[-1]


def _products(q):
    return np.concatenate([[1], np.cumprod(q)])


def _sums(values):
    return np.concatenate([[0], np.cumsum(values)])


def _dorfman(q):
    product = _products(q)
    return lambda k, size: 1 + size - size * (product[k] / product[:k])


def _modified_dorfman(q):
    product = _products(q)
    return lambda k, size: (
        1 + size - (size * product[k] + (product[k - 1] - product[k])) / product[:k]
    )


def _published_sterrett(q):
    product, total = _products(q), _sums(q)
    later = np.cumsum(product[::-1])[::-1]  # product[j] + product[j + 1] + ...

    def costs(k, size):
        chain = (later[1 : k + 1] - later[k]) / product[:k]
        return 2 * size + total[:k] - (1 + total[k - 1]) - q[k - 1] * chain

    return costs


def _sterrett(q):
    """The third safest goes last, as in every pool of three or more that is worth forming."""
    product, total = _products(q), _sums(q)
    later = np.append(np.cumsum(product[::-1])[::-1], 0)
    a, c = q[:-2], q[2:]
    fixed = total[:-3] + c - a * c - 1

    def costs(k, size):
        pools, m = np.empty(k), max(k - 2, 0)
        pools[m] = 3 - q[m] - q[m] * q[k - 1]
        pools[:m] = (
            2 * size[:m] + fixed[:m] - total[k] - (later[3 : m + 3] - later[k + 1]) / product[:m]
        )
        return pools

    return costs
