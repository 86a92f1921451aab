"""Putting blocks together into the arrays of a whole study."""

import numpy as np

from bayescens.search.solution import Status
from bayescens.studies.block import BlockEstimates
from bayescens.studies.design import Task
from bayescens.studies.record import Record


def no_results(record: Record) -> BlockEstimates:
    """Give the arrays of a study of which nothing has been run."""
    return BlockEstimates(
        np.full((3, *record.shape, len(record.labels)), np.nan),
        np.full(record.shape, Status.NOT_RUN, dtype=np.int8),
        np.full(record.shape, np.nan, dtype=np.float32),
    )


def put(results: BlockEstimates, record: Record, task: Task, block: BlockEstimates) -> None:
    """Write a block into its place."""
    where = (task.truth, task.scheme, slice(None), slice(task.start, task.start + task.size))
    columns = [record.labels.index(name) for name in record.truths[task.truth].values]
    results.values[:, *where][..., columns] = block.values
    results.status[where] = block.status
    results.joint[where] = block.joint
